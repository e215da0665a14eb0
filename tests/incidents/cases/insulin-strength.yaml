start: 08:00
duration: 10h
seed: 1
patient: hovorka
cgm: dexcom-g6
pump: {model: generic, reservoir: 200 U, occlusion_alarm: 2 U}
controller: {model: oref0, enableSMB_always: true, max_iob: 8 U}
events:
  - {at: 12:00, do: refill}
  - {at: 13:00, meal: 60 g}
faults:
  - {kind: scale, channel: pump.delivery, value: 50%, after: refill}
