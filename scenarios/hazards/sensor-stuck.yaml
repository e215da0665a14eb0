version: 1
category: sensor
happens: The sensor stays at one value, with a little noise.
plausible: >-
  An app that went on showing its last value was recalled as Z-1906-2025, and Zhou et al. (CHASE
  2022) class several recalls as a held value.
sizes: [1h, 3h, 6h]
basis: The lengths and the noise are assumptions.
moments: [night, after-meal, raised-basal]
faults:
  - {kind: hold, channel: cgm.glucose, noise: 1 mg/dL, for: $size}
mitigations:
  - A check for flat readings that allows for noise.
  - A limit on insulin on board.
