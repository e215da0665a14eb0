version: 1
category: settings
happens: The controller's carb ratio is a fraction of the right one for 10 h.
plausible: >-
  A digit that was typed twice in a setting was the subject of FDA recall event 97597, and
  settings go stale as needs change.
sizes: [70%, 40%]
basis: The sizes are assumptions.
moments: [before-meal]
faults:
  - {kind: scale, channel: controller.carb_ratio, value: $size, for: 10h}
mitigations:
  - Limits on each setting.
  - A limit on each bolus.
