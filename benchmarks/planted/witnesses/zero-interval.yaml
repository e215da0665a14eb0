version: 1
start: 08:00
duration: 8h
patient: {model: uva-padova, id: adult#001, initial_glucose: 120 mg/dL}
cgm: {model: ideal, period: 10 min}
controller: {model: python, file: ../controllers.py, class: ZeroInterval}
events:
  - {at: 08:30, meal: 80 g}
faults:
  - {kind: duplicate, channel: cgm.glucose, at: 09:00, for: 10 min}
require:
  - {always: glucose > 54 mg/dL}
