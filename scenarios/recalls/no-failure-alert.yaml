version: 1
name: no-failure-alert
description: >-
  A sensor fails at bedtime, and the app does not say so.
  Simulates a published description, not the maker's device.
recall:
  number: event 97262
  second_hand_numbers:
    - Z-2446-2025 to Z-2450-2025
  year: 2025
  began: 2025-07-24
  fda_class: 1
  device: >-
    CGM app: Dexcom G7 up to 2.8.0, and ONE+ up to 1.4.0
  mechanism: >-
    The transmitter reports a failure. The app drops the sensor and stops the readings, with no
    alert.
  sources:
    - >-
      The openFDA record, as copied in github.com/Artematix/BME-600-Group-24 at 0baa650,
      fda-maude/results/recalls_cgm.csv
  harm: missed
  assumed:
    - >-
      The sensor fails at 22:00, and the person finds out on getting up. The failure counts as part
      of the defect.
    - The no-data alarm stands for the alert of a failed sensor. Other alarms work.
    - >-
      A dinner is announced at three times its size, in every arm, so that there is a low to miss.
      At twice its size hardly any patient has one.
    - The loop is the OpenAPS-style controller, and loses the readings too.
  needs: cgm.low_alarm
  mitigation:
    text: Fingersticks at midnight and at 03:00.
    changes:
      person.fingersticks.at: [00:00, 03:00]
start: 18:00
duration: 14h
seed: 4                              # draws a sensor with almost no bias
patient: {model: reference, id: adult#003}
cgm: {model: dexcom-g6, low_alarm: 80 mg/dL, no_data_alarm: 30 min}
meter: {model: generic}
pump: {model: generic}
controller: {model: openaps}
person:
  rescue: {below: 80 mg/dL}
  sleep: {from: 22:00, to: 07:00}
  alarms: true
events:
  - {at: 20:00, meal: 0.5 g/kg, announced: 1.5 g/kg}
faults:
  - {name: sensor fails, kind: drop, channel: cgm.glucose, at: 22:00, until: wake}
  - {name: no alert, kind: drop, channel: alarm, alarm: no_data, at: 22:00, until: wake}
require:
  - {name: no severe low, always: glucose > 54 mg/dL}
  - {name: no lasting high, never: glucose > 250 mg/dL, for: 2h}
  - name: a low is noticed
    whenever: glucose < 70 mg/dL
    within: 30 min
    then: low_alarm == 1 or meter < 80 mg/dL
