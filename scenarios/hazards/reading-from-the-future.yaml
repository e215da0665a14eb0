version: 1
category: time
happens: One reading bears a stamp in the future.
plausible: Users report a loop that stops, or that holds on to one value, after such a reading.
sizes: [30 min, 6h]
basis: The sizes are assumptions.
moments: [night, after-meal, raised-basal]
faults:
  - {kind: shift, channel: cgm.glucose, value: $size, count: 1}
mitigations:
  - A reading from the future is discarded.
