start: 08:00
duration: 10h
seed: 1
patient: hovorka
cgm: [dexcom-g6, breton]
pump: generic
controller: {model: oref0, enableSMB_always: true, max_iob: 8 U}
events:
  - {at: 12:00, do: calibrate}
  - {at: 14:00, do: fingerstick, enter: true}
