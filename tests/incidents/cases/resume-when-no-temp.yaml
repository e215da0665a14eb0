start: 08:00
duration: 8h
seed: 1
patient: hovorka
cgm: dexcom-g6
pump: generic
controller: {model: oref0, enableSMB_always: true, max_iob: 8 U, unsuspend_if_no_temp: true}
events:
  - {at: 12:00, suspend: 3h}
