version: 1
category: pump
happens: The pump gives a bolus that nobody asked for, and reports it.
plausible: An unexpected automatic bolus was the subject of FDA recall event 97403.
sizes: [2h, 4h, 8h]
basis: The record gives no size, so these are assumptions.
of: basal
moments: [night, raised-basal]
faults:
  - {kind: inject, channel: pump.command, message: bolus, value: $size}
mitigations:
  - The controller counts every bolus that the pump reports.
  - A suspension on a low reading.
