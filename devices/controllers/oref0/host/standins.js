// Quicker equivalents of Date, moment and lodash, as far as oref0 0.7.1 uses them, in UTC.
// Most of a plain step goes into parsing the same timestamps and making Date objects.
'use strict';

const { clock, WallDate } = require('./clock');

const UNIT_MS = { minutes: 60000 };
const DAY_MS = 86400000;
const MAX_DATE_MS = 8.64e15;

function remembered(compute) {
  const known = new Map();
  return (key) => {
    let value = known.get(key);
    if (value === undefined) {
      if (known.size > 50000) known.clear();
      known.set(key, (value = compute(key)));
    }
    return value;
  };
}

const parsed = remembered((text) => WallDate.parse(text));
const isoText = remembered((ms) => new WallDate(ms).toISOString());
const momentText = remembered((ms) => `${isoText(ms).slice(0, 19)}+00:00`);

function msOf(value) {
  if (typeof value === 'number') return Math.abs(value) <= MAX_DATE_MS ? Math.trunc(value) + 0 : NaN;
  if (typeof value === 'string') return parsed(value);
  return value instanceof QuickDate ? value.ms : new WallDate(value).getTime();
}

const sinceMidnight = (ms) => ms - Math.floor(ms / DAY_MS) * DAY_MS;

// Whatever is not done below is left to a real Date.
class AnyDate {}
for (const name of Object.getOwnPropertyNames(WallDate.prototype)) {
  if (name === 'constructor') continue;
  AnyDate.prototype[name] = function (...parts) {
    const date = new WallDate(this.ms);
    const result = date[name](...parts);
    this.ms = date.getTime();
    return result;
  };
}

class QuickDate {
  constructor(value) {
    if (arguments.length === 1) this.ms = msOf(value);
    else this.ms = arguments.length ? WallDate.UTC(...arguments) : clock.ms;
  }

  [Symbol.toPrimitive](hint) {
    return hint === 'number' ? this.ms : this.toString();
  }

  getTime() {
    return this.ms;
  }

  getHours() {
    return Math.floor(sinceMidnight(this.ms) / 3600000);
  }

  getMinutes() {
    return Math.floor(sinceMidnight(this.ms) / 60000) % 60;
  }
}
Object.setPrototypeOf(QuickDate.prototype, AnyDate.prototype);
Object.assign(QuickDate, { now: () => clock.ms, parse: WallDate.parse, UTC: WallDate.UTC });

const timezone = (value) => new QuickDate(value === undefined ? clock.ms : value);

const moment = (start) => ({
  add(count, unit) {
    if (!UNIT_MS[unit]) throw new Error(`the fast path cannot add ${unit}; set 'fast: false'`);
    return { format: () => momentText(msOf(msOf(start) + count * UNIT_MS[unit])) };
  },
});

function lodash(real) {
  return Object.assign(Object.create(real), {
    cloneDeep(record) {
      if (!record || record.constructor !== Object) return real.cloneDeep(record);
      const copy = { ...record };
      for (const key in copy) {
        const value = copy[key];
        if (value instanceof QuickDate) copy[key] = new QuickDate(value.ms);
        else if (typeof value === 'object') copy[key] = real.cloneDeep(value);
      }
      return copy;
    },

    sortBy(list, by) {
      if (!Array.isArray(list) || arguments.length !== 2) return real.sortBy(...arguments);
      const keyOf = typeof by === 'function' ? by : (item) => item[by];
      let sorted = true;
      for (let i = 0, last = -Infinity; i < list.length; i++) {
        const key = keyOf(list[i]);
        if (!Number.isFinite(key)) return real.sortBy(list, by);
        sorted = sorted && last <= key;
        last = key;
      }
      return sorted ? list.slice() : list.slice().sort((a, b) => keyOf(a) - keyOf(b));
    },

    forEach(list, visit) {
      if (!Array.isArray(list)) return real.forEach(list, visit);
      for (let i = 0, count = list.length; i < count && visit(list[i], i, list) !== false; i++);
      return list;
    },

    isEmpty: (value) => (Array.isArray(value) ? !value.length : real.isEmpty(value)),
  });
}

module.exports = { QuickDate, isoText, lodash, moment, timezone };
