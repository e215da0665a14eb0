version: 1
category: settings
happens: The pump's scheduled basal is set too high, and stays so.
plausible: >-
  A digit that was typed twice in a setting was the subject of FDA recall event 97597, and
  settings go stale as needs change.
sizes: [130%, 200%]
basis: The sizes are assumptions.
of: basal
moments: [night, before-meal]
events:
  - {basal: $size}
mitigations:
  - A suspension on a low reading.
  - A limit on how far a setting may move at once.
