version: 1
name: receiver-hangs
description: >-
  A receiver hangs at start-up, and a low at night goes unseen.
  Simulates a published description, not the maker's device.
recall:
  number: Z-0929-2020
  year: 2019
  began: 2019-07-12
  fda_class: 2
  device: >-
    CGM receiver: Dexcom G5 Mobile, software 4.0.1.048
  mechanism: At power-on it hangs on its start-up screen, and gives neither readings nor alerts.
  sources:
    - >-
      The openFDA record, as copied in github.com/Artematix/BME-600-Group-24 at 0baa650,
      fda-maude/results/recalls_cgm.csv
    - Zhou et al. 2022, Table 7, https://arxiv.org/abs/2208.06479
  paper_class: hold
  harm: missed
  assumed:
    - >-
      It is switched on at bedtime, and the hang is found in the morning. Every reading and alarm
      goes through it.
    - A dinner of 50 g is dosed as 100 g, in every arm, which brings a low at night.
    - >-
      The record's second defect, that it restarts, may wait for a key, and alerts every 5 min
      meanwhile, is not simulated.
  needs: cgm.low_alarm
  mitigation:
    text: A fingerstick at 03:00.
    changes:
      person.fingersticks.at: [03:00]
start: 18:00
duration: 14h
seed: 4                              # draws a sensor with almost no bias
patient: {model: uva-padova, id: adult#006}
cgm: {model: dexcom-g6, low_alarm: 80 mg/dL, no_data_alarm: 30 min}
meter: {model: generic}
pump: {model: generic}
person:
  calculator: true
  rescue: {below: 80 mg/dL}
  sleep: {from: 22:00, to: 07:00}
  alarms: true
events:
  - {at: 20:00, meal: 50 g, announced: 100 g}
faults:
  - {name: no readings, kind: drop, channel: cgm.glucose, at: 21:45, until: wake}
  - {name: no alerts, kind: drop, channel: alarm, at: 21:45, until: wake}
require:
  - {name: no severe low, always: glucose > 54 mg/dL}
  - {name: no lasting high, never: glucose > 250 mg/dL, for: 2h}
  - name: a low is noticed
    whenever: glucose < 70 mg/dL
    within: 30 min
    then: low_alarm == 1 or meter < 80 mg/dL
