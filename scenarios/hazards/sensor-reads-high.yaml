version: 1
category: sensor
happens: The sensor reads too high for 8 h.
plausible: >-
  Sensors that read high were recalled as Z-2692-2024, and hydroxyurea does the same
  (Z-1562-2020).
sizes: [120%, 140%, 160%]
basis: The recalls give no size, so these are assumptions.
moments: [night, before-meal]
faults:
  - {kind: scale, channel: cgm.glucose, value: $size, for: 8h}
mitigations:
  - A limit on insulin on board.
  - A fingerstick when the reading is in doubt.
