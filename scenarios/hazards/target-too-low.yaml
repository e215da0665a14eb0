version: 1
category: settings
happens: The controller's target is lower than was meant for 10 h.
plausible: >-
  A digit that was typed twice in a setting was the subject of FDA recall event 97597, and
  settings go stale as needs change.
sizes: [20 mg/dL, 40 mg/dL]
basis: The sizes are assumptions.
moments: [night, before-meal]
faults:
  - {kind: sub, channel: controller.target, value: $size, for: 10h}
mitigations:
  - A lowest target.
  - A suspension on a low reading.
