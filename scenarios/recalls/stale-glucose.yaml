version: 1
name: stale-glucose
description: >-
  A calculator corrects a high that is long over.
  Simulates a published description, not the maker's device.
recall:
  number: event 84982
  year: 2020
  began: 2020-02-13
  device: >-
    Pump controller: Insulet Omnipod DASH PDM
  mechanism: >-
    After an alarm interrupts a calculation, or the user leaves the calculator by an unintended
    route, it suggests a bolus from an old glucose value.
  sources:
    - >-
      The openFDA record, as copied in github.com/KushagraRishi/safechange-forge at d154aec,
      data/events.jsonl
    - https://businesswire.com/news/home/20200213005223/en/Insulet-Issues-Medical-Device-Correction-Omnipod-DASH%E2%84%A2
  harm: [hypo, hyper]
  sourced:
    - The value is more than 10 min old.
  assumed:
    - >-
      It is the peak after breakfast, and is used at lunch, almost 4 h later. That is unlucky: a
      value that has changed little does no harm.
    - Only the side of too much insulin is simulated.
    - The person has no low alarm, and does not notice the low.
  mitigation:
    text: Low-glucose suspend.
    changes:
      monitors: [low-suspend]
start: 07:00
duration: 13h
seed: 4                              # draws a sensor with almost no bias
patient: {model: uva-padova, id: adult#001}
cgm: {model: dexcom-g6}
pump: {model: generic}
person:
  calculator: true
events:
  - {at: 07:30, meal: 60 g}
  - {at: 08:45, do: correction}      # the calculation whose glucose stays behind
  - {at: 12:30, meal: 60 g}
faults:
  - {name: old glucose kept, kind: hold, channel: calculator.glucose, nth: 3}
require:
  - {name: no severe low, always: glucose > 54 mg/dL}
  - {name: no lasting high, never: glucose > 250 mg/dL, for: 2h}
