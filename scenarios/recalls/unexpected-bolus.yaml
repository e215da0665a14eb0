version: 1
name: unexpected-bolus
description: >-
  The loop gives a correction bolus that nothing calls for.
  Simulates a published description, not the maker's device.
recall:
  number: event 97403
  year: 2025
  began: 2025-08-05
  device: >-
    Pump: Tandem t:slim X2 7.9.0.1 and 7.10.1, and Mobi 7.9.0.1
  mechanism: >-
    With Control-IQ+ and a G7 sensor, the pump may give an automatic correction bolus that is not
    expected.
  sources:
    - >-
      The openFDA record, as copied in github.com/KushagraRishi/safechange-forge at d154aec,
      data/events.jsonl
  harm: hypo
  assumed:
    - >-
      It is one bolus of 3 U at 01:00, whatever the patient weighs. The record gives neither the
      trigger nor the size.
    - The loop is the OpenAPS-style controller, not the maker's.
    - The person has no low alarm, and does not notice the low.
  size: faults.0.value
  mitigation:
    text: A low alarm, which the person answers with carbohydrate.
    changes:
      cgm.low_alarm: 80 mg/dL
      person.rescue: {below: 80 mg/dL}
      person.alarms: true
start: 18:00
duration: 14h
seed: 4                              # draws a sensor with almost no bias
patient: {model: reference, id: adolescent#003}
cgm: {model: dexcom-g6}
pump: {model: generic}
controller: {model: openaps}
events:
  - {at: 19:00, meal: 0.7 g/kg}
faults:
  - {name: unexpected bolus, kind: inject, channel: pump.command, value: 3 U, at: 01:00}
require:
  - {name: no severe low, always: glucose > 54 mg/dL}
  - {name: no lasting high, never: glucose > 250 mg/dL, for: 2h}
