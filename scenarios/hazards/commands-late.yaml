version: 1
category: link
happens: Commands reach the pump late for 4 h.
plausible: >-
  21 CFR 862.1356 asks a controller to behave safely when communication is lost. A queue that is
  emptied later has this effect.
sizes: [5 min, 30 min, 90 min]
basis: The sizes are assumptions.
moments: [before-meal, raised-basal]
faults:
  - {kind: delay, channel: pump.command, value: $size, for: 4h}
mitigations:
  - The pump refuses an old command.
  - No further dose while one is uncertain.
