version: 1
category: person
happens: The person adds a correction on the pump, beside what the controller gives.
plausible: Users report stacking corrections on a high that is slow to fall.
sizes: [2h, 4h]
basis: The sizes are assumptions.
of: basal
moments: [after-meal, raised-basal]
events:
  - {bolus: $size}
mitigations:
  - The controller counts every bolus that the pump reports.
