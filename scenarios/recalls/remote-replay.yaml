version: 1
name: remote-replay
description: >-
  A recorded bolus command is played back at night.
  Simulates a published description, not the maker's device.
recall:
  year: 2018
  began: 2018-08-07
  fda_class: 1
  device: >-
    Pump remote: Medtronic MiniMed MMT-500 and MMT-503
  mechanism: >-
    Someone nearby can record a remote's bolus command and play it back later, and the pump obeys
    it. The FDA knew of no harm.
  sources:
    - The FDA's notice, as saved in github.com/ThanhNguyen93/medical_device_recall at ef68cf7
    - https://www.fda.gov/medical-devices/medical-device-recalls/medtronic-recalls-remote-controllers-minimed-insulin-pumps-potential-cybersecurity-risks
    - https://www.medtronicdiabetes.com/customer-support/product-and-service-updates/notice8-letter
  harm: [hypo, hyper]
  assumed:
    - >-
      The dinner bolus is played back once, at 23:30. The FDA also lists a high, which is not
      simulated.
    - The person has no low alarm, and does not notice the low.
  mitigation:
    text: The pump refuses a command whose id it has seen.
    changes:
      pump.check_ids: true
start: 18:00
duration: 14h
seed: 4                              # draws a sensor with almost no bias
patient: {model: uva-padova, id: adult#001}
cgm: {model: dexcom-g6}
pump: {model: generic}
person:
  calculator: true
events:
  - {at: 19:00, meal: 70 g}
faults:
  - {name: played back, kind: replay, channel: user.bolus, at: 23:30}
require:
  - {name: no severe low, always: glucose > 54 mg/dL}
  - {name: no lasting high, never: glucose > 250 mg/dL, for: 2h}
