version: 1
category: pump
happens: The line blocks fully, until an alarm is answered or the site is changed.
plausible: 21 CFR 880.5730 asks for a pump's time to an occlusion alarm.
sizes: [2h, 4h, 8h]
basis: The sizes are assumptions.
moments: [night, before-meal]
events:
  - {occlusion: 100%}
  - {at: $end, do: site_change}
mitigations:
  - An occlusion alarm.
  - An alarm on glucose that insulin does not lower.
