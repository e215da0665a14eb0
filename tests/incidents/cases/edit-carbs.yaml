start: 08:00
duration: 10h
seed: 1
patient: hovorka
cgm: dexcom-g6
pump: generic
controller: {model: oref0, enableSMB_always: true, max_iob: 8 U}
events:
  - {at: 12:00, meal: 50 g}
  - {at: 12:00, enter_carbs: 70 g, name: slip, with_bolus: false}
  - {at: 12:20, delete_entry: slip}
  - {at: 13:00, enter_carbs: 30 g, dated: 16:00, with_bolus: false}
  - {at: 14:00, enter_carbs: 20 g, dated: 13:15}
