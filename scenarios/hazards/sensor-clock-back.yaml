version: 1
category: time
happens: The sensor's clock jumps back, so every reading looks old.
plausible: >-
  A clock that was not saved was recalled as Z-1376-2012, and users report it around daylight
  saving time and travel.
sizes: [-10 min, -1h]
basis: >-
  One hour is daylight saving time, and 12 h is a.m. for p.m. Any other size is an assumption.
moments: [night, raised-basal]
events:
  - {clock_jump: $size, device: cgm}
mitigations:
  - Readings are dated by the receiver.
  - An alarm when the loop stops.
