version: 1
start: 07:00
duration: 24h
patient: {model: hovorka, initial_glucose: 120 mg/dL}
cgm: {model: ideal, period: 10 min}
controller: {model: python, file: later_controllers.py, class: LateAnswer}
events:
  - {at: 08:00, meal: 70 g}
  - {at: 13:00, meal: 70 g, name: lunch}
  - {at: 18:30, meal: 70 g}
require:
  - {always: glucose > 70 mg/dL}
  - {never: glucose > 200 mg/dL, for: 2h}
