start: 08:00
duration: 10h
seed: 1
patient: hovorka
cgm: dexcom-g6
pump: generic
controller: {model: oref0, enableSMB_always: true, max_iob: 8 U}
events:
  - {at: 10:00, override: 150%, for: 4h}
  - {at: 11:00, do: cancel_temp_target}
  - {at: 15:00, temp_basal: 0 U/h, for: 1h}
  - {at: 16:00, open_loop: 1h}
