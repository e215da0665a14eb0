start: 08:00
duration: 2h
patient: hovorka
faults:
  - {kind: inject, channel: cgm.glucose, value: 200 mg/dL, at: 09:00}
  - {kind: add, channel: cgm.glucose, value: 40 mg/dL, at: 09:00, for: 10 min}
