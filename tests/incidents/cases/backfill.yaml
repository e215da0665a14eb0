start: 08:00
duration: 3h
patient: {model: hovorka, initial_glucose: 200 mg/dL}
pump: generic
controller: {model: oref0, enableSMB_always: true, max_iob: 8 U}
events:
  - {at: 08:00, meal: 40 g, announced: false}
  - {at: 08:40, compression: 30 min, depth: 75%}
faults:
  - {kind: stall, channel: cgm.glucose, at: 08:05, until: 08:50}
