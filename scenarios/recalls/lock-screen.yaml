version: 1
name: lock-screen
description: >-
  The screen stays locked, so no meal can be announced.
  Simulates a published description, not the maker's device.
recall:
  number: event 98517
  year: 2025
  began: 2025-09-23
  device: >-
    Pump: Beta Bionics iLet, firmware 3.3.6 and older
  mechanism: >-
    An unlock fails, and the screen stays locked until the battery is empty. No meal can be
    announced and no cartridge changed. Dosing goes on until the cartridge is empty.
  sources:
    - >-
      The openFDA record, as copied in github.com/KushagraRishi/safechange-forge at d154aec,
      data/events.jsonl
  harm: hyper
  assumed:
    - It is locked for 16 h from 07:00, and the person eats as usual.
    - The cartridge lasts. An empty one is not simulated.
    - The loop is the OpenAPS-style controller, not the maker's.
  size: faults.0.for
  mitigation:
    text: The person corrects highs by some other way than the locked screen.
    changes:
      person.corrections: {above: 200 mg/dL}
start: 06:00
duration: 24h
seed: 4                              # draws a sensor with almost no bias
patient: {model: reference, id: adult#001}
cgm: {model: dexcom-g6}
pump: {model: generic}
controller: {model: openaps}
events:
  - {at: 07:30, meal: 0.6 g/kg}
  - {at: 12:30, meal: 0.8 g/kg}
  - {at: 19:00, meal: 0.7 g/kg}
faults:
  - {name: locked, kind: drop, channel: user.meal, at: 07:00, for: 16h}
require:
  - {name: no severe low, always: glucose > 54 mg/dL}
  - {name: no lasting high, never: glucose > 250 mg/dL, for: 2h}
