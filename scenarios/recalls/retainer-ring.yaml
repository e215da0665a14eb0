version: 1
name: retainer-ring
description: >-
  A loose reservoir delivers only part of what the pump reports.
  Simulates a published description, not the maker's device.
recall:
  second_hand_numbers:
    - Z-0955-2020
    - Z-0956-2020
  year: 2019
  began: 2019-11-21
  fda_class: 1
  device: >-
    Pump: Medtronic MiniMed 630G and 670G
  mechanism: >-
    A broken or missing retainer ring, for example after a drop, leaves the reservoir loose, so too
    much or too little is delivered.
  sources:
    - The FDA's notice, as saved in github.com/DiPierro/comm-177p-project-fda-recalls at d2cf2c1
    - https://www.wtkr.com/news/company-recalls-several-minimed-insulin-pumps-for-incorrect-dosing-2-175-injuries-and-1-death-confirmed
  harm: [hypo, hyper]
  assumed:
    - >-
      From a drop at 10:00, 70% of each dose is not delivered, and no pressure builds. The side of
      too much insulin is not simulated.
    - The person corrects only at meals, and does not look at the ring.
  size: faults.0.value
  mitigation:
    text: >-
      A monitor that alarms when reported insulin has no effect. The person then changes the site.
    changes:
      monitors: [missing-insulin]
start: 06:00
duration: 18h
seed: 4                              # draws a sensor with almost no bias
patient: {model: uva-padova, id: adult#010}
cgm: {model: dexcom-g6}
pump: {model: generic}
person:
  calculator: true
  alarms: true
events:
  - {at: 07:30, meal: 45 g}
  - {at: 12:30, meal: 70 g}
  - {at: 19:00, meal: 60 g}
faults:
  - {name: loose reservoir, kind: leak, channel: pump.delivery, value: 70%, at: 10:00}
require:
  - {name: no severe low, always: glucose > 54 mg/dL}
  - {name: no lasting high, never: glucose > 250 mg/dL, for: 2h}
