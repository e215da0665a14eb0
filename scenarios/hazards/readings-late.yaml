version: 1
category: link
happens: The readings arrive late for 6 h.
plausible: Late readings were the subject of FDA recall event 98475.
sizes: [10 min, 30 min, 90 min]
basis: The record gives no delay, so these are assumptions.
moments: [night, before-meal]
faults:
  - {kind: delay, channel: cgm.glucose, value: $size, for: 6h}
mitigations:
  - A check of each reading's age.
