version: 1
name: bolus-fault
description: >-
  An error after a large bolus wipes the active insulin, and a correction stacks on it.
  Simulates a published description, not the maker's device.
recall:
  number: Z-1772-2021
  other_numbers:
    - Z-1771-2021
  year: 2021
  began: 2021-03-15
  device: >-
    Pump: Medtronic MiniMed 670G study pumps (Z-1772-2021) and 780G (Z-1771-2021)
  mechanism: >-
    With the loop on and the bolus speed at Quick, an automatic correction starts while the bolus
    screen is open. After a large bolus, errors 53 and 23 follow. Clearing them resets the pump,
    which shows no active insulin and resumes in manual mode. Another bolus then risks a low.
  sources:
    - >-
      The openFDA record, as copied in github.com/KushagraRishi/safechange-forge at d154aec,
      data/raw/recalls_software.jsonl
    - Zhou et al. 2022, Table 7, https://arxiv.org/abs/2208.06479
  paper_class: add/sub
  harm: hypo
  sourced:
    - The bolus, or the sum of boluses, is over 17.1 U.
    - >-
      The errors come within 2 min of its end, active insulin then shows 0.0 U, and the loop is back
      after about 5 h.
  assumed:
    - >-
      One bolus over 17.1 U is enough, and the record's other conditions hold. That takes a very
      large meal, and many patients never reach it.
    - The error comes 13 min after the bolus starts, which is near the end of one of 18 U.
    - The person asks for a correction 90 min after the meal.
    - Lost commands stand for manual mode. Only the calculator forgets the bolus.
    - The loop is the OpenAPS-style controller, not the maker's.
    - The person has no low alarm, and does not notice the low.
  mitigation:
    text: A low alarm, which the person answers with carbohydrate.
    changes:
      cgm.low_alarm: 80 mg/dL
      person.rescue: {below: 80 mg/dL}
start: 17:00
duration: 14h
seed: 4                              # draws a sensor with almost no bias
patient: {model: reference, id: adult#005}
cgm: {model: dexcom-g6}
pump: {model: generic}
controller: {model: openaps}
person:
  calculator: true
  alarms: true
events:
  - {at: 18:00, meal: 2 g/kg}
  - {at: 19:30, do: correction}
faults:
  - {name: forgotten, kind: drop, channel: pump.display, when: message.amount > 17.1 U, count: 1}
  - name: error
    kind: inject
    channel: alarm
    alarm: pump_error
    after: fault forgotten
    wait: 13 min
  - {name: manual mode, kind: drop, channel: pump.command, after: fault error, for: 5h}
require:
  - {name: no severe low, always: glucose > 54 mg/dL}
  - {name: no lasting high, never: glucose > 250 mg/dL, for: 2h}
