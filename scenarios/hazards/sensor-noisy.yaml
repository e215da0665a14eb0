version: 1
category: sensor
happens: The readings scatter for 6 h.
plausible: Users report jumpy readings from a sensor that is new, old or loose.
sizes: [10 mg/dL, 25 mg/dL]
basis: The sizes are assumptions.
moments: [night, before-meal]
faults:
  - {kind: noise, channel: cgm.glucose, value: $size, for: 6h}
mitigations:
  - A measure of noise that holds back corrections.
