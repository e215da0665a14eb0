version: 1
category: sensor
happens: The readings jump up for 10 min, and come back.
plausible: Users report short jumps, most of all on a sensor's first and last day.
sizes: [50 mg/dL, 100 mg/dL, 200 mg/dL]
basis: The sizes are assumptions.
moments: [night, raised-basal]
faults:
  - {kind: add, channel: cgm.glucose, value: $size, for: 10 min}
mitigations:
  - A check of the rate of change.
  - A limit on each dose.
