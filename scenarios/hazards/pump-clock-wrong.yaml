version: 1
category: time
happens: >-
  The pump's clock jumps, so it runs its basal schedule at the wrong hours and misdates its
  records.
plausible: >-
  A clock that was not saved was recalled as Z-1376-2012, and users report it around daylight
  saving time and travel.
sizes: [1h, 6h, 12h]
basis: >-
  One hour is daylight saving time, and 12 h is a.m. for p.m. Any other size is an assumption. So
  is the schedule.
moments: [night, after-meal]
changes:
  pump.basal_schedule: {03:00: 130%, 09:00: 100%, 15:00: 70%, 21:00: 100%}
events:
  - {clock_jump: $size, device: pump}
mitigations:
  - The controller checks and sets the pump's clock.
