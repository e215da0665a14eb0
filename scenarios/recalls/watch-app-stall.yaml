version: 1
name: watch-app-stall
description: >-
  A watch app queues its readings, and the low alert comes late.
  Simulates a published description, not the maker's device.
recall:
  number: Z-2164-2026
  other_numbers:
    - Z-2163-2026
    - Z-2165-2026
  year: 2026
  began: 2026-04-14
  fda_class: 2
  device: >-
    CGM app: Dexcom G7 for watchOS, 2.9.0 to 2.11.2. The other numbers are the phone apps
  mechanism: >-
    While the app is in the background, a file check blocks the thread that handles readings. They
    queue, and arrive in a burst when it is brought forward, so alerts come late and doses may rest
    on old values.
  sources:
    - >-
      The openFDA record, as copied in github.com/Artematix/BME-600-Group-24 at 0baa650,
      fda-maude/results/recalls_cgm.csv
    - >-
      A third-party copy of the FDA entry,
      https://watchrecall.com/recalls/01ad3091-68d8-4f08-8773-76691608e844
  harm: missed
  assumed:
    - >-
      The app stays in the background for 4 h from bedtime, and is the only display. Dosing on old
      values is not simulated.
    - A dinner of 50 g is dosed as 100 g, in every arm, which brings a low at night.
  size: faults.0.for
  needs: cgm.low_alarm
  mitigation:
    text: An alarm after 30 min without readings, which the person answers with a fingerstick.
    changes:
      cgm.no_data_alarm: 30 min
start: 18:00
duration: 14h
seed: 4                              # draws a sensor with almost no bias
patient: {model: uva-padova, id: adult#006}
cgm: {model: dexcom-g6, low_alarm: 80 mg/dL}
meter: {model: generic}
pump: {model: generic}
person:
  calculator: true
  rescue: {below: 80 mg/dL}
  sleep: {from: 22:00, to: 07:00}
  alarms: true
events:
  - {at: 20:00, meal: 50 g, announced: 100 g}
faults:
  - {name: thread blocked, kind: stall, channel: cgm.glucose, at: 22:00, for: 4h}
require:
  - {name: no severe low, always: glucose > 54 mg/dL}
  - {name: no lasting high, never: glucose > 250 mg/dL, for: 2h}
  - name: a low is noticed
    whenever: glucose < 70 mg/dL
    within: 30 min
    then: low_alarm == 1 or meter < 80 mg/dL
