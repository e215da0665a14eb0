version: 1
category: link
happens: The readings are held up, and then arrive all at once.
plausible: >-
  An app that stalled was recalled as Z-2164-2026, and a wrong trend across a gap as Z-1519-2025.
sizes: [30 min, 2h]
basis: The records give no length, so these are assumptions.
moments: [after-meal, raised-basal]
faults:
  - {kind: stall, channel: cgm.glucose, for: $size}
mitigations:
  - One decision on the newest reading.
