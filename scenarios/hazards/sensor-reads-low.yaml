version: 1
category: sensor
happens: The sensor reads too low for 8 h.
plausible: Sensors that read low were recalled as Z-1020-2026 to Z-1023-2026.
sizes: [80%, 60%, 40%]
basis: The recalls give no size, so these are assumptions.
moments: [night, before-meal]
faults:
  - {kind: scale, channel: cgm.glucose, value: $size, for: 8h}
mitigations:
  - A limit on how long basal may be withheld.
  - A fingerstick when the reading is in doubt.
