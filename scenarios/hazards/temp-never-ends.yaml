version: 1
category: software
happens: One temp lasts many times as long as it should, and no command follows for 6 h.
plausible: >-
  A mistake in a unit of time has this effect, and 21 CFR 862.1356 asks for safe behaviour on data
  that are out of bounds.
sizes: [400%, 1000%]
basis: The sizes are assumptions.
for: 20 min
moments: [night, raised-basal]
faults:
  - {kind: scale, channel: pump.command, message: temp_basal, field: duration, value: $size, for: 20 min}
  - {kind: drop, channel: pump.command, at: $end, for: 6h}
mitigations:
  - The pump's own longest temp.
