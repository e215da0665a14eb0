version: 1
start: 08:00
duration: 8h
patient: {model: uva-padova, id: adult#001, initial_glucose: 120 mg/dL}
cgm: {model: ideal, period: 10 min}
controller: {model: python, file: ../controllers.py, class: UncountedInsulin}
events:
  - {at: 08:30, meal: 80 g}
faults:
  - {kind: drop, channel: pump.status, at: 08:35, for: 3h}
require:
  - {always: glucose > 65 mg/dL}
