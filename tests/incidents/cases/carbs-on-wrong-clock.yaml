start: 08:00
duration: 10h
seed: 1
patient: hovorka
cgm: dexcom-g6
pump: generic
controller: {model: oref0, enableSMB_with_COB: true, max_iob: 8 U, meal_bolus: false}
clocks: {cgm: {offset: -3h}, meter: {offset: -3h}, pump: {offset: -3h}, controller: {offset: -3h}}
events:
  - {at: 12:00, meal: 60 g}
