start: 20:00
duration: 6h
seed: 1
patient: {model: hovorka, parameters: {BW: 12 kg}, basal: 0.175 U/h}
cgm: dexcom-g6
pump: {model: generic, basal_step: 0.025 U/h, bolus_step: 0.025 U}
controller: oref0
