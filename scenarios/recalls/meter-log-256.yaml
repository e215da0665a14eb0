version: 1
name: meter-log-256
description: >-
  A meter shuts off over the length of its log, and a high goes unseen.
  Simulates a published description, not the maker's device.
recall:
  number: Z-1359-2012
  year: 2012
  began: 2012-02-21
  device: >-
    Fingerstick meter: LifeScan OneTouch Verio IQ
  mechanism: >-
    It powers off when the results log is opened at a length that is a multiple of 256. No test is
    possible until date and time are confirmed again.
  sources:
    - >-
      The openFDA record, as copied in github.com/KushagraRishi/safechange-forge at d154aec,
      data/raw/recalls_software.jsonl
    - Zhou et al. 2022, Table 7, https://arxiv.org/abs/2208.06479
    - http://www.diabetesmine.com/2012/02/newsflash-new-verio-iq-meter-product-recall.html/comment-page-1
  paper_class: hold
  harm: missed
  sourced:
    - It happens at a multiple of 256 results.
  assumed:
    - >-
      The first test of the run is such a result, so the second fails. The person sets the date only
      at the next test.
    - It is unlucky that the lost test is the one after a forgotten lunch bolus.
    - That the next test is blocked comes from the other sources. The FDA's record does not say so.
  mitigation:
    text: The person confirms date and time, and tests again 15 min later.
    changes:
      person.fingersticks.at: [11:55, 14:30, 14:45, 19:00]
start: 11:00
duration: 9h
patient: {model: uva-padova, id: adult#006}
meter: {model: generic}
pump: {model: generic}
person:
  corrections: {above: 200 mg/dL}
  calculator: {target: 180 mg/dL}     # a cautious correction
  looks_every: never                 # they go by the meter alone
  fingersticks: {at: [11:55, 14:30, 19:00]}
events:
  - {at: 12:00, meal: 70 g, announced: false}
faults:
  - {name: meter shuts off, kind: drop, channel: meter.glucose, nth: 2}
require:
  - {name: no severe low, always: glucose > 54 mg/dL}
  - name: a high is noticed
    whenever: glucose > 250 mg/dL
    within: 3h
    then: meter > 180 mg/dL or high_alarm == 1
