version: 1
name: trend-across-gap
description: >-
  After a gap in high readings, the loop doses on a wrong trend.
  Simulates a published description, not the maker's device.
recall:
  number: Z-1519-2025
  other_numbers:
    - Z-1520-2025
  year: 2025
  began: 2025-02-27
  device: >-
    Pump: Tandem t:slim X2 (Z-1519-2025) and Mobi (Z-1520-2025), software 7.9 with Control-IQ+
  mechanism: >-
    When the CGM's link lapses, and the reading at the start or end of the gap is high, the pump
    interpolates the trend wrongly.
  sources:
    - >-
      The openFDA record, as copied in github.com/KushagraRishi/safechange-forge at d154aec,
      data/raw/recalls_software.jsonl
  harm: [hypo, hyper]
  sourced:
    - The reading is above 255 mg/dL.
  second_hand:
    - That Z-1519-2025 is of Class I.
  assumed:
    - A dinner is not announced, and the link lapses for 20 min, in every arm.
    - >-
      An error of +100 mg/dL for 15 min after the gap, at the controller alone, stands for the wrong
      trend. The record gives no size, and a falling trend is not simulated.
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
duration: 12h
seed: 4                              # draws a sensor with almost no bias
patient: {model: reference, id: adult#004}
cgm: {model: dexcom-g6}
pump: {model: generic}
controller: {model: openaps}
events:
  - {at: 19:00, meal: 1 g/kg, announced: false}
  - {at: 20:00, signal_loss: 20 min}
faults:
  - name: wrong trend
    kind: add
    channel: cgm.controller
    value: 100 mg/dL
    at: 20:20
    when: message.glucose > 255 mg/dL
    until: 20:35
require:
  - {name: no severe low, always: glucose > 54 mg/dL}
  - {name: no lasting high, never: glucose > 250 mg/dL, for: 2h}
