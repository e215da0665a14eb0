version: 1
name: late-readings
description: >-
  Readings come late, and the loop then stops correcting for the sensor's life.
  Simulates a published description, not the maker's device.
recall:
  number: event 98475
  year: 2026
  began: 2026-03-12
  device: >-
    Pump: Beta Bionics, software 1.4.2 and 1.4.3. That it is the iLet is an inference
  mechanism: >-
    With a Dexcom G7, readings come late, and the pump then gives only basal and meal doses. It does
    not correct, reduce or suspend unless a fingerstick is entered.
  sources:
    - >-
      The openFDA record, as copied in github.com/KushagraRishi/safechange-forge at d154aec,
      data/events.jsonl
  harm: [hypo, hyper]
  sourced:
    - It can last for the sensor's life.
  assumed:
    - >-
      Readings are 15 min late for 1 h, and then unused until the sensor is changed. The record
      gives no delay.
    - >-
      A phone still shows them. The person enters no fingerstick, and forgets to announce lunch, in
      every arm.
    - The loop is the OpenAPS-style controller, not the maker's.
  mitigation:
    text: The person looks at the display, and corrects a high with the calculator.
    changes:
      person.corrections: {above: 200 mg/dL}
start: 06:00
duration: 24h
seed: 4                              # draws a sensor with almost no bias
patient: {model: reference, id: adult#003}
cgm: {model: dexcom-g6}
pump: {model: generic}
controller: {model: openaps}
events:
  - {at: 07:30, meal: 0.6 g/kg}
  - {at: 12:30, meal: 0.8 g/kg, announced: false}
  - {at: 19:00, meal: 0.7 g/kg}
faults:
  - {name: late, kind: delay, channel: cgm.controller, value: 15 min, at: 09:00, for: 1h}
  - {name: unused, kind: drop, channel: cgm.controller, after: fault_end late, until: sensor_change}
require:
  - {name: no severe low, always: glucose > 54 mg/dL}
  - {name: no lasting high, never: glucose > 250 mg/dL, for: 2h}
