version: 1
category: settings
happens: The pump's scheduled basal is set too low, and stays so.
plausible: >-
  A digit that was typed twice in a setting was the subject of FDA recall event 97597, and
  settings go stale as needs change.
sizes: [70%, 30%]
basis: The sizes are assumptions.
of: basal
moments: [night, before-meal]
events:
  - {basal: $size}
mitigations:
  - A high alarm.
  - A highest temp that does not depend on the schedule.
