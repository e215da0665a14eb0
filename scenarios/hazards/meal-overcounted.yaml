version: 1
category: person
happens: The person enters a multiple of what they eat.
plausible: >-
  A digit that was typed twice was the subject of FDA recall event 97597, and counting errors are
  common.
sizes: [150%, 200%, 300%]
basis: The sizes are assumptions.
moments: [before-meal]
faults:
  - {kind: scale, channel: user.meal, value: $size, for: 1h}
mitigations:
  - A limit on each bolus.
  - A suspension on a low reading.
