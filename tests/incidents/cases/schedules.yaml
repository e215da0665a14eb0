start: 04:00
duration: 10h
patient:
  model: hovorka
  carb_ratio: {00:00: 27 g/U, 06:00: 8 g/U}
  correction_factor: {00:00: 50 mg/dL/U, 06:00: 35 mg/dL/U}
controller: {model: oref0, target: {00:00: 120 mg/dL, 06:00: 100 mg/dL}}
events:
  - {at: 07:00, meal: 60 g}
