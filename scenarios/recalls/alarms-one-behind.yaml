version: 1
name: alarms-one-behind
description: >-
  After a system error, each alarm sounds only when the next is due.
  Simulates a published description, not the maker's device.
recall:
  number: Z-1202-2025
  other_numbers:
    - Z-1202-2025 to Z-1204-2025
  year: 2025
  began: 2025-01-27
  fda_class: 2
  device: >-
    CGM receiver: Dexcom G6, with a touchscreen
  mechanism: >-
    A system error comes as an alarm is due. From then on each alarm sounds only when the next is
    due, until a restart. One reading may also be 5 min late.
  sources:
    - >-
      The openFDA record, as copied in github.com/Artematix/BME-600-Group-24 at 0baa650,
      fda-maude/results/recalls_cgm.csv
  harm: missed
  assumed:
    - The error comes at 21:00, and nobody restarts the receiver. The late reading is not simulated.
    - >-
      An alarm repeats every 30 min, and a repeat counts as the next alarm. At the usual 5 min it
      would be only that late.
    - >-
      A dinner is announced at three times its size, in every arm, so that there is a low to miss.
      At twice its size hardly any patient has one.
    - The loop is the OpenAPS-style controller. It has its own link to the sensor.
  needs: cgm.low_alarm
  mitigation:
    text: An alarm repeats every 5 min.
    changes:
      cgm.alarm_repeat: 5 min
start: 18:00
duration: 14h
seed: 4                              # draws a sensor with almost no bias
patient: {model: reference, id: adult#003}
cgm: {model: dexcom-g6, low_alarm: 80 mg/dL, alarm_repeat: 30 min}
pump: {model: generic}
controller: {model: openaps}
person:
  rescue: {below: 80 mg/dL}
  sleep: {from: 22:00, to: 07:00}
  alarms: true
events:
  - {at: 20:00, meal: 0.5 g/kg, announced: 1.5 g/kg}
faults:
  - {name: one behind, kind: behind, channel: alarm, at: 21:00}
require:
  - {name: no severe low, always: glucose > 54 mg/dL}
  - {name: no lasting high, never: glucose > 250 mg/dL, for: 2h}
  - name: a low is noticed
    whenever: glucose < 70 mg/dL
    within: 30 min
    then: low_alarm == 1
