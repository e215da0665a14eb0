start: 08:00
duration: 8h
seed: 1
patient: hovorka
cgm: dexcom-g6
pump: {model: generic, life: 80h, age: 76h}
controller: {model: oref0, max_iob: 8 U}
person: {alarms: {delay: 1h}}
