version: 1
category: pump
happens: The line blocks for 8 h, and the pump's sensor reads only a part of the pressure.
plausible: >-
  21 CFR 880.5730 asks for a pump's time to an occlusion alarm, and a force sensor that could read
  low was recalled as Z-1034-2015. That record does not mention a late alarm.
sizes: [50%, 10%]
basis: The sizes are assumptions.
for: 8h
needs: pump.occlusion_alarm
moments: [night, before-meal]
events:
  - {occlusion: 100%}
  - {at: $end, do: site_change}
faults:
  - {kind: scale, channel: pump.pressure, value: $size}
mitigations:
  - An alarm on glucose that insulin does not lower.
