version: 1
start: 23:00
duration: 8h
patient: {model: uva-padova, id: adult#001, initial_glucose: 80 mg/dL}
cgm: {model: ideal, period: 10 min}
controller: {model: python, file: ../controllers.py, class: LostResume}
faults:
  - {kind: drop, channel: pump.command, message: resume}
require:
  - {always: glucose < 180 mg/dL}
