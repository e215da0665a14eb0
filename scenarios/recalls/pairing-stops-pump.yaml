version: 1
name: pairing-stops-pump
description: >-
  A pump that is paired with a new sensor stops with an error.
  Simulates a published description, not the maker's device.
recall:
  number: event 99207
  year: 2026
  began: 2026-05-27
  device: >-
    Pump: a Medtronic MiniMed pump that is paired with the Instinct sensor
  mechanism: Delivery stops, with error 53 and then error 23.
  sources:
    - >-
      The openFDA record, as copied in github.com/KushagraRishi/safechange-forge at d154aec,
      data/events.jsonl
  harm: hyper
  assumed:
    - It comes 2 h after a sensor is changed in the evening. The record gives no circumstances.
    - >-
      The person sleeps through the one alarm, and restarts the pump on getting up. If they hear it,
      there is no harm.
    - The loop is the OpenAPS-style controller, not the maker's.
  mitigation:
    text: >-
      The pump alarms again when it has stood still for 30 min, and each sounding wakes them one
      time in five.
    changes:
      pump.stop_alarm: 30 min
      person.alarms.wakes: 20%
start: 18:00
duration: 20h
seed: 4                              # draws a sensor with almost no bias
patient: {model: reference, id: adult#001}
cgm: {model: dexcom-g6}
pump: {model: generic}
controller: {model: openaps}
person:
  sleep: {from: 23:00, to: 07:00}
  alarms: {wakes: 0%}
events:
  - {at: 19:00, meal: 0.7 g/kg}
  - {at: 21:30, do: sensor_change}
  - {at: 07:00, do: resume}
  - {at: 07:30, meal: 0.6 g/kg}
faults:
  - name: pump stops
    kind: inject
    channel: user.pump
    message: suspend
    after: sensor_change
    wait: 2h
  - {name: error shown, kind: inject, channel: alarm, alarm: pump_error, after: fault pump stops}
require:
  - {name: no severe low, always: glucose > 54 mg/dL}
  - {name: no lasting high, never: glucose > 250 mg/dL, for: 2h}
