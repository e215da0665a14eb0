version: 1
category: link
happens: No command reaches the pump, although readings go on.
plausible: 21 CFR 862.1356 asks a controller to behave safely when communication is lost.
sizes: [1h, 3h, 6h]
basis: The sizes are assumptions.
moments: [night, before-meal, raised-basal]
faults:
  - {kind: drop, channel: pump.command, for: $size}
mitigations:
  - Temps that expire by themselves.
  - Insulin on board is counted from what the pump confirms.
