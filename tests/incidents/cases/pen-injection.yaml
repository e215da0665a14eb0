start: 08:00
duration: 10h
seed: 1
patient: hovorka
cgm: dexcom-g6
pump: generic
controller: {model: oref0, enableSMB_always: true, max_iob: 8 U}
events:
  - {at: 11:00, site_failure: 100%}
  - {at: 13:00, injection: 5 U, logged: false}
  - {at: 14:00, injection: 20 U, insulin: long-acting, logged: true}
