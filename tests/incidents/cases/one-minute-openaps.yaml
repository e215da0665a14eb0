start: 08:00
duration: 10h
seed: 1
patient: hovorka
cgm: {model: dexcom-g6, period: 1 min}
pump: generic
controller: openaps
events:
  - {at: 12:00, meal: 60 g, announced: false}
