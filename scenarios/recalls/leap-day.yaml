version: 1
name: leap-day
description: >-
  A change of time on the leap day is not saved, and the day's basal runs at night.
  Simulates a published description, not the maker's device.
recall:
  number: Z-1376-2012
  year: 2012
  began: 2012-03-01
  device: >-
    Pump: Animas OneTouch Ping
  mechanism: >-
    A change of the time or date that was made on 29 February 2012 was not saved. Users who tried no
    change that day were not affected.
  sources:
    - >-
      The openFDA record, as copied in github.com/KushagraRishi/safechange-forge at d154aec,
      data/raw/recalls_software.jsonl
    - Zhou et al. 2022, Table 8, which lists the number alone, https://arxiv.org/abs/2208.06479
  paper_class: hold
  harm: [hypo, hyper]
  harm_inferred: true
  sourced:
    - It happens on 29 February 2012.
  assumed:
    - >-
      The person sets the clock back by 8 h at 14:00, after a flight west. Their body is on local
      time already. The record names no harm and no size.
    - They need 1.8 times as much basal by day as by night. With a flat schedule there is no harm.
    - Only the basal follows the clock, not the bolus advice.
    - The person has no low alarm, and does not notice the low.
  size: faults.0.value
  needs: pump.basal_schedule
  mitigation:
    text: Predictive low-glucose suspend.
    changes:
      monitors: [predictive-suspend]
start: 2012-02-29 12:00
duration: 36h
seed: 4                              # draws a sensor with almost no bias
patient:
  model: uva-padova
  id: adult#004
  sensitivity_schedule: {08:00: 70%, 20:00: 130%}
cgm: {model: dexcom-g6}
pump:
  model: generic
  basal_schedule:
    - {from: 08:00, rate: 1.26 U/h}
    - {from: 20:00, rate: 0.70 U/h}
person:
  calculator: true
  meal_plan:
    - {at: 08:00, meal: 45 g}
    - {at: 12:30, meal: 60 g}
    - {at: 18:30, meal: 50 g}
faults:
  - {name: change lost, kind: add, channel: pump.clock, value: 8h, at: 2012-02-29 14:00}
require:
  - {name: no severe low, always: glucose > 54 mg/dL}
  - {name: no lasting high, never: glucose > 250 mg/dL, for: 2h}
