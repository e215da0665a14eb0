version: 1
name: air-pressure
description: >-
  Bubbles push insulin out at take-off, and hold it back on landing.
  Simulates a published description, not the maker's device.
recall:
  year: 2025
  device: >-
    Pump: Medtronic MiniMed 600 and 700 series (the maker's reference FA1446)
  mechanism: >-
    At take-off, bubbles in the reservoir expand and push insulin out, even while the pump is
    suspended. On landing, rising pressure reduces delivery. The notice warns of a low, and then a
    high.
  sources:
    - https://www.drugdeliverybusiness.com/medtronic-warns-minimed-insulin-pumps-air-pressure/
    - https://uclh.nhs.uk/our-services/find-service/children-and-young-peoples-services/children-and-young-peoples-diabetes/diabetes-blog-news-and-updates/urgent-field-safety-notice-regarding-medtronic-640-and-780-insulin-pumps-medtronic-reference-fa1446
  harm: hypo
  second_hand:
    - >-
      Z-1265-2025 (Class II, MiniMed 770G, reported on 2025-03-12) may be this recall. That is an
      inference from the firm and the date, so it is not found by that number.
  assumed:
    - >-
      The climb pushes out 1 U, and the descent holds back 30 min of basal. That is too little for
      the later high to violate anything.
    - >-
      The patient is a child on a small basal, with a breakfast bolus still acting. To most others 1
      U does no harm.
    - The person has no low alarm, and does not notice the low.
  size: faults.0.value
  mitigation:
    text: Predictive low-glucose suspend.
    changes:
      monitors: [predictive-suspend]
start: 07:00
duration: 10h
seed: 4                              # draws a sensor with almost no bias
patient: {model: uva-padova, id: child#006}
cgm: {model: dexcom-g6}
pump: {model: generic}
person:
  calculator: true
events:
  - {at: 07:30, meal: 45 g}
faults:
  - {name: take-off, kind: add, channel: pump.delivery, value: 3 U/h, at: 09:00, for: 20 min}
  - {name: landing, kind: sub, channel: pump.delivery, value: 3 U/h, at: 13:00, for: 30 min}
require:
  - {name: no severe low, always: glucose > 54 mg/dL}
  - {name: no lasting high, never: glucose > 250 mg/dL, for: 2h}
