version: 1
name: doubled-digit
description: >-
  A dosing app takes a digit twice, so 2 U becomes 22 U.
  Simulates a published description, not the maker's device.
recall:
  number: event 97597
  year: 2025
  began: 2025-09-11
  device: >-
    Dosing app: Insulet Omnipod 5 for iOS
  mechanism: >-
    When the user holds a field to magnify it while pressing a digit, the digit is doubled. It
    affects boluses, the calculator and the carb ratio.
  sources:
    - >-
      The openFDA record, as copied in github.com/KushagraRishi/safechange-forge at d154aec,
      data/events.jsonl
  harm: hypo
  assumed:
    - >-
      The dose is 2 U for a snack, and the person confirms it unread. The factor of 11 is our
      arithmetic. A doubled digit in the carb ratio is not simulated.
    - The loop is the OpenAPS-style controller, not the maker's.
    - The person has no low alarm, and does not notice the low.
  size: faults.0.value
  mitigation:
    text: A largest bolus of 10 U on the pump.
    changes:
      pump.max_bolus: 10 U
start: 14:00
duration: 12h
seed: 4                              # draws a sensor with almost no bias
patient: {model: reference, id: adult#004}
cgm: {model: dexcom-g6}
pump: {model: generic}
controller: {model: openaps}
events:
  - {at: 15:00, meal: 0.4 g/kg, announced: false}
  - {at: 15:00, bolus: 2 U}
  - {at: 19:00, meal: 0.7 g/kg}
faults:
  - {name: digit doubled, kind: scale, channel: user.bolus, value: 11, count: 1}
require:
  - {name: no severe low, always: glucose > 54 mg/dL}
  - {name: no lasting high, never: glucose > 250 mg/dL, for: 2h}
