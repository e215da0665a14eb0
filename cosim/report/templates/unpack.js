// The text in a raw LZMA stream with lc = 3, lp = 0 and pb = 0, given its length in bytes.
function unpack(size, base64) {
  const input = atob(base64);
  const output = new Uint8Array(size);
  const model = (count) => new Uint16Array(count).fill(1024); // chances of a 0, in 2048ths

  // The range decoder. Both numbers are unsigned, and kept in an array so that they stay integers.
  const coder = new Uint32Array([0xffffffff, 0]);
  const RANGE = 0, CODE = 1;
  let read = 1;
  while (read < 5) coder[CODE] = (coder[CODE] << 8) | input.charCodeAt(read++);
  function refill() {
    if (coder[RANGE] >>> 24) return;
    coder[RANGE] <<= 8;
    coder[CODE] = (coder[CODE] << 8) | input.charCodeAt(read++);
  }
  function bit(chances, at) {
    const bound = (coder[RANGE] >>> 11) * chances[at];
    const one = coder[CODE] >= bound;
    if (one) {
      coder[RANGE] -= bound;
      coder[CODE] -= bound;
      chances[at] -= chances[at] >> 5;
    } else {
      coder[RANGE] = bound;
      chances[at] += (2048 - chances[at]) >> 5;
    }
    refill();
    return one ? 1 : 0;
  }
  function evenBit() {
    coder[RANGE] >>>= 1;
    const one = coder[CODE] >= coder[RANGE];
    if (one) coder[CODE] -= coder[RANGE];
    refill();
    return one ? 1 : 0;
  }
  function highFirst(chances, base, bits) {
    let node = 1;
    while (node >> bits === 0) node = 2 * node + bit(chances, base + node);
    return node - (1 << bits);
  }
  function lowFirst(chances, base, bits) {
    let value = 0;
    for (let place = 0, node = 1; place < bits; place++) {
      node = 2 * node + bit(chances, base + node);
      value |= (node & 1) << place;
    }
    return value;
  }

  const literals = model(8 * 0x300), slots = model(4 * 64), near = model(128), aligned = model(16);
  const [isMatch, isRepeat, notLast, isLong, notSecond, notThird] = Array.from({ length: 6 }, () => model(12));
  const newLengths = model(512), repeatLengths = model(512);

  // After a match, a byte is likely to resemble the one that would have continued it.
  function literal(before, expected) {
    const base = 0x300 * (before >> 5);
    let node = 1;
    for (let place = 7, agrees = expected >= 0; place >= 0; place--) {
      const guess = (expected >> place) & 1;
      node = 2 * node + bit(literals, base + (agrees ? (1 + guess) << 8 : 0) + node);
      agrees &&= (node & 1) === guess;
    }
    return node & 255;
  }
  function length(chances) {
    if (!bit(chances, 0)) return 2 + highFirst(chances, 8, 3);
    return bit(chances, 1) ? 18 + highFirst(chances, 256, 8) : 10 + highFirst(chances, 16, 3);
  }
  function distance(count) {
    const slot = highFirst(slots, 64 * Math.min(count - 2, 3), 6);
    if (slot < 4) return slot + 1;
    const bits = (slot >> 1) - 1, least = (2 | (slot & 1)) << bits;
    if (slot < 14) return least + lowFirst(near, least - slot, bits) + 1;
    let middle = 0;
    for (let place = 4; place < bits; place++) middle = 2 * middle + evenBit();
    return least + 16 * middle + lowFirst(aligned, 0, 4) + 1;
  }

  const recent = [1, 1, 1, 1]; // distances
  for (let at = 0, state = 0; at < size; ) {
    const afterLiteral = state < 7;
    if (!bit(isMatch, state)) {
      output[at] = literal(at ? output[at - 1] : 0, afterLiteral ? -1 : output[at - recent[0]]);
      state = state < 4 ? 0 : state - (state < 10 ? 3 : 6);
      at++;
      continue;
    }
    let count, rank = 3, back;
    if (bit(isRepeat, state)) {
      rank = bit(notLast, state) && 1 + (bit(notSecond, state) && 1 + bit(notThird, state));
      back = recent[rank];
      count = rank || bit(isLong, state) ? length(repeatLengths) : 1;
      state = afterLiteral ? (count > 1 ? 8 : 9) : 11;
    } else {
      count = length(newLengths);
      back = distance(count);
      state = afterLiteral ? 7 : 10;
    }
    for (; rank; rank--) recent[rank] = recent[rank - 1];
    recent[0] = back;
    for (; count; count--, at++) output[at] = output[at - back];
  }
  return new TextDecoder().decode(output);
}
