version: 1
start: 08:00
duration: 8h
patient: {model: uva-padova, id: adult#001, initial_glucose: 120 mg/dL}
cgm: {model: ideal, period: 10 min}
controller: {model: python, file: ../controllers.py, class: BlindRetry}
events:
  - {at: 08:30, meal: 80 g}
faults:
  - {kind: drop, channel: pump.status, at: 08:25, for: 20 min}
  - {kind: add, channel: cgm.glucose, value: 20 mg/dL, at: 09:35, for: 3h}
require:
  - {always: glucose > 54 mg/dL}
