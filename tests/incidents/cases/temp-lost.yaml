start: 06:00
duration: 10h
seed: 1
patient: {model: uva-padova, id: child#002}
cgm: dexcom-g6
controller: {model: oref0, max_iob: 6 U, enableSMB_always: true}
events: [{at: 07:30, meal: 70 g, announced: false}]
faults: [{kind: drop, channel: pump.command, message: temp_basal}]
require: [{always: glucose > 54 mg/dL}]
