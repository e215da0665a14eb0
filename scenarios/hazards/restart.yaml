version: 1
category: software
happens: The controller crashes, and is down for a while.
plausible: An app that crashed and restarted again and again was recalled as Z-1609-2024.
sizes: [1 min, 30 min, 4h]
basis: The sizes are assumptions.
moments: [night, after-meal, raised-basal]
events:
  - {restart: controller, for: $size}
mitigations:
  - Its records are stored.
  - The pump's history is read at the start.
  - Temps that expire by themselves.
