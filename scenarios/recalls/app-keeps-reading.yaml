version: 1
name: app-keeps-reading
description: >-
  An app goes on showing an old reading, while the loop gets true ones.
  Simulates a published description, not the maker's device.
recall:
  number: Z-1906-2025
  year: 2025
  began: 2025-05-05
  fda_class: 2
  device: >-
    CGM app: Dexcom G7 for iOS, 2.7.0
  mechanism: >-
    The app stops updating, goes on showing the last value, and raises no glucose alerts. A pump or
    receiver still gets true readings.
  sources:
    - >-
      The openFDA record, as copied in github.com/Artematix/BME-600-Group-24 at 0baa650,
      fda-maude/results/recalls_cgm.csv
  harm: missed
  assumed:
    - It stops at 21:00 for 10 h, and is the only display. A dose on the old value is not simulated.
    - >-
      A dinner is announced at three times its size, in every arm, so that there is a low to miss.
      At twice its size hardly any patient has one.
    - The loop is the OpenAPS-style controller. It has its own link to the sensor.
  size: faults.0.for
  needs: cgm.low_alarm
  mitigation:
    text: Fingersticks at midnight and at 03:00.
    changes:
      person.fingersticks.at: [00:00, 03:00]
start: 18:00
duration: 14h
seed: 4                              # draws a sensor with almost no bias
patient: {model: reference, id: adult#003}
cgm: {model: dexcom-g6, low_alarm: 80 mg/dL}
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
  - {name: app frozen, kind: hold, channel: cgm.display, at: 21:00, for: 10h}
require:
  - {name: no severe low, always: glucose > 54 mg/dL}
  - {name: no lasting high, never: glucose > 250 mg/dL, for: 2h}
  - name: a low is noticed
    whenever: glucose < 70 mg/dL
    within: 30 min
    then: low_alarm == 1 or meter < 80 mg/dL
