start: 08:00
duration: 10h
seed: 1
patient: hovorka
cgm: dexcom-g6
pump: generic
controller: {model: oref0, enableSMB_always: true, max_iob: 8 U}
events:
  - {at: 12:00, meal: 60 g}
faults:
  - {kind: duplicate, channel: pump.status, message: bolus_status, lag: 1 min}
