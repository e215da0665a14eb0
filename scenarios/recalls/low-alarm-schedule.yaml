version: 1
name: low-alarm-schedule
description: >-
  Under an alert schedule the low alarm is silent, while the others work.
  Simulates a published description, not the maker's device.
recall:
  number: Z-1104-2020
  year: 2019
  began: 2019-11-19
  fda_class: 2
  device: >-
    CGM app: Dexcom G6 for iOS, from 1.4.0, and fixed in 1.4.4
  mechanism: >-
    When the user turns on the alert schedule over 30 days after installing, the low alarm does not
    alert properly.
  sources:
    - >-
      The openFDA record, as copied in github.com/Artematix/BME-600-Group-24 at 0baa650,
      fda-maude/results/recalls_cgm.csv
  harm: missed
  assumed:
    - The low alarm does not sound at all, and there is no second alarm for an urgent low.
    - >-
      A dinner is announced at three times its size, in every arm, so that there is a low to miss.
      At twice its size hardly any patient has one.
    - The loop is the OpenAPS-style controller. It has its own link to the sensor.
  needs: cgm.low_alarm
  mitigation:
    text: Fingersticks at midnight and at 03:00.
    changes:
      person.fingersticks.at: [00:00, 03:00]
start: 18:00
duration: 14h
seed: 4                              # draws a sensor with almost no bias
patient: {model: reference, id: adult#003}
cgm: {model: dexcom-g6, low_alarm: 80 mg/dL, high_alarm: 250 mg/dL, no_data_alarm: 30 min}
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
  - {name: no low alarm, kind: drop, channel: alarm, alarm: low}
require:
  - {name: no severe low, always: glucose > 54 mg/dL}
  - {name: no lasting high, never: glucose > 250 mg/dL, for: 2h}
  - name: a low is noticed
    whenever: glucose < 70 mg/dL
    within: 30 min
    then: low_alarm == 1 or meter < 80 mg/dL
