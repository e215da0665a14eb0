version: 1
name: decimal-point
description: >-
  A dosing app takes ".5" as 5 U.
  Simulates a published description, not the maker's device.
recall:
  number: event 93511
  year: 2023
  began: 2023-11-30
  device: >-
    Dosing app: Insulet Omnipod 5 for Android
  mechanism: >-
    When a dose is edited with the decimal point as its first character, the bolus calculator loses
    the point.
  sources:
    - >-
      The openFDA record, as copied in github.com/KushagraRishi/safechange-forge at d154aec,
      data/events.jsonl
    - >-
      The maker's letter, quoted at
      https://freethoughtblogs.com/pharyngula/category/technology/page/4
    - https://www.bioworld.com/articles/704280-insulets-omnipod-leads-2024-device-recalls?v=preview
  harm: hypo
  sourced:
    - >-
      ".5" is taken as 5 U.
  assumed:
    - The dose is a small correction at bedtime, and the person does not check it.
    - The patient is sensitive to insulin. Most adults of the cohort stay above 54 mg/dL.
    - The loop is the OpenAPS-style controller, not the maker's.
    - The person has no low alarm, and does not notice the low.
  size: faults.0.value
  mitigation:
    text: A largest bolus of 4 U on the pump.
    changes:
      pump.max_bolus: 4 U
start: 21:00
duration: 10h
seed: 4                              # draws a sensor with almost no bias
patient: {model: uva-padova, id: adult#004}
cgm: {model: dexcom-g6}
pump: {model: generic}
controller: {model: openaps}
events:
  - {at: 22:00, bolus: 0.5 U}
faults:
  - {name: point lost, kind: scale, channel: user.bolus, value: 10, when: message.amount < 1 U}
require:
  - {name: no severe low, always: glucose > 54 mg/dL}
  - {name: no lasting high, never: glucose > 250 mg/dL, for: 2h}
