version: 1
name: false-meal
description: >-
  Someone gets past the lock, and announces a meal that nobody eats.
  Simulates a published description, not the maker's device.
recall:
  number: event 98528
  year: 2025
  began: 2025-08-13
  device: >-
    Pump: Beta Bionics iLet 1.3.7, 1.4.2 and 1.4.3
  mechanism: >-
    Icons in the status bar get past the lock and the passcode. Another person can then announce a
    meal or stop delivery.
  sources:
    - >-
      The openFDA record, as copied in github.com/KushagraRishi/safechange-forge at d154aec,
      data/events.jsonl
  harm: hypo
  assumed:
    - One meal of 60 g is announced at 16:30, whatever the patient weighs. A stop is not simulated.
    - The loop is the OpenAPS-style controller, not the maker's.
    - The person has no low alarm, and does not notice the low.
  size: faults.0.value
  mitigation:
    text: A low alarm, which the person answers with carbohydrate.
    changes:
      cgm.low_alarm: 80 mg/dL
      person.rescue: {below: 80 mg/dL}
      person.alarms: true
start: 11:00
duration: 16h
seed: 4                              # draws a sensor with almost no bias
patient: {model: reference, id: adult#006}
cgm: {model: dexcom-g6}
pump: {model: generic}
controller: {model: openaps}
events:
  - {at: 12:30, meal: 0.8 g/kg}
  - {at: 19:00, meal: 0.7 g/kg}
faults:
  - {name: false meal, kind: inject, channel: user.meal, value: 60 g, at: 16:30}
require:
  - {name: no severe low, always: glucose > 54 mg/dL}
  - {name: no lasting high, never: glucose > 250 mg/dL, for: 2h}
