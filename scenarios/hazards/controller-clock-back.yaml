version: 1
category: time
happens: The controller's clock jumps back, and stays so.
plausible: >-
  A clock that was not saved was recalled as Z-1376-2012, and users report it around daylight
  saving time and travel.
sizes: [-10 min, -1h, -12h]
basis: >-
  One hour is daylight saving time, and 12 h is a.m. for p.m. Any other size is an assumption.
moments: [night, raised-basal]
events:
  - {clock_jump: $size, device: controller}
mitigations:
  - Ages are measured by a clock that cannot jump.
  - An alarm when the loop stops.
