version: 1
category: link
happens: The pump carries out its commands, but its answers are lost.
plausible: >-
  21 CFR 862.1356 asks a controller to behave safely when communication is lost. Users report
  doses that were given and never recorded.
sizes: [30 min, 2h, 4h]
basis: The sizes are assumptions.
moments: [before-meal, raised-basal]
faults:
  - {kind: drop, channel: pump.status, for: $size}
mitigations:
  - The pump's history is read before the next dose.
  - The pump refuses a command's id that it has seen.
