version: 1
category: link
happens: Each reading arrives again a little later, for 6 h.
plausible: Users report doubled readings when two apps upload the same sensor.
sizes: [1 s, 2 min]
basis: The sizes are assumptions.
moments: [night, before-meal]
faults:
  - {kind: duplicate, channel: cgm.glucose, lag: $size, for: 6h}
mitigations:
  - Readings are told apart by their stamps.
