start: 08:00
duration: 10h
seed: 1
patient: hovorka
cgm: dexcom-g6
pump: generic
controller: {model: oref0, enableSMB_with_COB: true, max_iob: 8 U, meal_bolus: false}
events:
  - {at: 12:00, meal: 40 g}
faults:
  - {kind: duplicate, channel: user.meal}
