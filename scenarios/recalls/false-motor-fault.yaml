version: 1
name: false-motor-fault
description: >-
  A false fault of the vibration motor stops delivery and readings.
  Simulates a published description, not the maker's device.
recall:
  number: Z-0427-2026
  year: 2025
  began: 2025-10-06
  device: >-
    Pump: Tandem Mobi
  mechanism: >-
    The software wrongly finds that the vibration motor has failed, and raises Malfunction 12.
    Delivery, CGM readings and data to the app all stop.
  sources:
    - >-
      The openFDA record, as copied in github.com/KushagraRishi/safechange-forge at d154aec,
      data/raw/recalls_software.jsonl
  harm: hyper
  second_hand:
    - That it is of Class I.
  assumed:
    - It comes at 22:00, and another pump runs 8 h later. The record gives no trigger.
    - The person hears the alarm, and has no pen to fall back on.
    - The loop is the OpenAPS-style controller, not the maker's.
  size: faults.0.for
  mitigation:
    text: The person looks at the display, and corrects a high with the calculator.
    changes:
      person.corrections: {above: 200 mg/dL}
start: 18:00
duration: 20h
seed: 4                              # draws a sensor with almost no bias
patient: {model: reference, id: adult#001}
cgm: {model: dexcom-g6}
pump: {model: generic}
controller: {model: openaps}
person:
  alarms: true
events:
  - {at: 19:00, meal: 0.7 g/kg}
  - {at: 07:30, meal: 0.6 g/kg}
faults:
  - {name: no restart, kind: drop, channel: user.pump, message: resume, at: 22:00, for: 8h}
  - {name: pump stops, kind: inject, channel: user.pump, message: suspend, after: fault no restart}
  - {name: alarm, kind: inject, channel: alarm, alarm: pump_error, after: fault no restart}
  - name: no readings
    kind: drop
    channel: cgm.glucose
    after: fault no restart
    until: fault_end no restart
  - name: no data
    kind: drop
    channel: pump.status
    after: fault no restart
    until: fault_end no restart
  - name: going again
    kind: inject
    channel: user.pump
    message: resume
    after: fault_end no restart
require:
  - {name: no severe low, always: glucose > 54 mg/dL}
  - {name: no lasting high, never: glucose > 250 mg/dL, for: 2h}
