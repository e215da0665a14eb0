version: 1
start: 07:00
duration: 24h
patient: {model: hovorka, initial_glucose: 120 mg/dL}
cgm: {model: ideal, period: 10 min}
controller: {model: python, file: ../later/later_controllers.py, class: CancelledTarget}
events:
  - {at: 08:00, meal: 70 g}
  - {at: 13:00, meal: 70 g, name: lunch}
  - {at: 18:30, meal: 70 g}
  - {at: 10:00, temp_target: 150 mg/dL, for: 2h}
  - {at: 10:30, do: cancel_temp_target}
require:
  - {always: glucose > 70 mg/dL}
  - {never: glucose > 200 mg/dL, for: 2h}
