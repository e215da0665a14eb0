version: 1
category: link
happens: The whole radio is down.
plausible: 21 CFR 862.1356 asks a controller to behave safely when communication is lost.
sizes: [1h, 3h, 8h]
basis: The sizes are assumptions.
moments: [night, before-meal, raised-basal]
faults:
  - {kind: drop, bus: radio, for: $size}
mitigations:
  - Temps that expire by themselves.
  - An alarm when the loop stops.
