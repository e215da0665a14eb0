version: 1
name: meter-off-above-1023
description: >-
  A meter shuts off in place of warning of an extreme high.
  Simulates a published description, not the maker's device.
recall:
  number: Z-1074-2013
  year: 2013
  began: 2013-03-11
  device: >-
    Fingerstick meter: LifeScan OneTouch Verio IQ
  mechanism: >-
    At an extreme high it powers off instead of showing its warning, restarts in set-up mode, and
    does so again on a retest.
  sources:
    - >-
      The openFDA record, as copied in github.com/KushagraRishi/safechange-forge at d154aec,
      data/raw/recalls_software.jsonl
    - Zhou et al. 2022, Table 7, https://arxiv.org/abs/2208.06479
    - http://health.mo.gov/information/news/2013/onetouch42613
  paper_class: truncate
  harm: missed
  sourced:
    - The meter fails at 1024 mg/dL or more.
  assumed:
    - >-
      Glucose starts at 1150 mg/dL, which is rare, and far outside the data behind the patient
      model. Only the missed reading means anything, not the fall that follows.
    - The person tests twice, and then gives up.
  mitigation:
    text: A CGM with a high alarm, as a second source.
    changes:
      cgm.highest: 400 mg/dL
      cgm.high_alarm: 250 mg/dL
      person.alarms: true
start: 08:00
duration: 2h
patient: {model: uva-padova, id: adult#006, initial_glucose: 1150 mg/dL}
meter: {model: generic}              # its highest value, 600 mg/dL, stands for the warning
pump: {model: generic}
person:
  corrections: true
  looks_every: never                 # they go by the meter alone
events:
  - {at: 08:02, do: fingerstick}
  - {at: 08:06, do: fingerstick}
faults:
  - name: meter shuts off
    kind: drop
    channel: meter.glucose
    when: glucose >= 1024 mg/dL
    until: glucose < 1024 mg/dL
require:
  - name: an extreme high is noticed
    whenever: glucose > 600 mg/dL
    within: 30 min
    then: meter > 250 mg/dL or high_alarm == 1
