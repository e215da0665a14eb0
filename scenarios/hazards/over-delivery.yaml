version: 1
category: pump
happens: The pump gives more than it reports for 8 h.
plausible: >-
  Zhou et al. (CHASE 2022) class several recalls as added insulin, and U-200 in a pump for U-100
  doubles every dose.
sizes: [130%, 200%]
basis: 200% follows from U-200. The other size and the length are assumptions.
moments: [night, before-meal]
faults:
  - {kind: scale, channel: pump.delivery, value: $size, for: 8h}
mitigations:
  - A suspension on a low reading.
  - A low alarm.
