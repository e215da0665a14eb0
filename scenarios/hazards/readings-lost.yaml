version: 1
category: link
happens: No reading reaches the controller.
plausible: >-
  21 CFR 862.1356 asks a controller to behave safely when communication is lost. Apps that stopped
  their readings were recalled as FDA event 97262.
sizes: [1h, 3h, 8h]
basis: The sizes are assumptions.
moments: [night, after-meal, raised-basal]
faults:
  - {kind: drop, channel: cgm.glucose, for: $size}
mitigations:
  - Temps that expire by themselves.
  - No dose on an old reading.
  - An alarm when readings stop.
