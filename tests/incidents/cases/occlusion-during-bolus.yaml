start: 08:00
duration: 6h
seed: 1
patient: hovorka
cgm: dexcom-g6
pump: {model: generic, occlusion_alarm: 2 U}
controller: {model: oref0, max_iob: 8 U}
events:
  - {at: 11:59, occlusion: 100%}
  - {at: 12:00, bolus: 7 U}
