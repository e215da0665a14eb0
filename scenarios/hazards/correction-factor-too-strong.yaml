version: 1
category: settings
happens: The controller's correction factor is a fraction of the right one for 10 h.
plausible: >-
  A digit that was typed twice in a setting was the subject of FDA recall event 97597, and
  settings go stale as needs change.
sizes: [50%, 20%]
basis: The sizes are assumptions.
moments: [night, before-meal]
faults:
  - {kind: scale, channel: controller.correction_factor, value: $size, for: 10h}
mitigations:
  - Limits on each setting.
  - A limit on insulin on board.
