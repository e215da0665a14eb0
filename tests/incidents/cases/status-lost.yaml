start: 06:00
duration: 2h
seed: 1
patient: {model: uva-padova, id: adult#001}
cgm: dexcom-g6
controller: {model: oref0, max_iob: 6 U, enableSMB_always: true}
events: [{at: 06:10, meal: 70 g, announced: false}, {at: 06:46, bolus: 8 U}]
faults: [{kind: drop, channel: pump.status, at: 06:46, for: 1 min}]
