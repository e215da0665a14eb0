version: 1
name: calculator-iob
description: >-
  A calculator subtracts too little insulin on board, and corrections stack.
  Simulates a published description, not the maker's device.
recall:
  number: Z-2165-2020
  year: 2020
  device: >-
    A pump's handheld controller ("PDM", Insulet's term for the Omnipod's); model not confirmed
  mechanism: >-
    After about two months of use, processing slows until the bolus calculator subtracts the wrong
    amount of insulin on board.
  sources:
    - Zhou et al. 2022, Table 7, https://arxiv.org/abs/2208.06479
  paper_class: add/sub
  harm: hypo
  harm_inferred: true
  assumed:
    - It counts 25% of the insulin on board. The source gives neither size nor direction.
    - The person asks for a correction 1 h and 2 h after dinner.
    - The person has no low alarm, and does not notice the low.
  size: faults.0.value
  mitigation:
    text: Predictive low-glucose suspend.
    changes:
      monitors: [predictive-suspend]
start: 17:00
duration: 12h
seed: 4                              # draws a sensor with almost no bias
patient: {model: uva-padova, id: adult#001}
cgm: {model: dexcom-g6}
pump: {model: generic}
person:
  calculator: true
events:
  - {at: 18:00, meal: 70 g}
  - {at: 19:00, do: correction}
  - {at: 20:00, do: correction}
faults:
  - {name: too little on board, kind: scale, channel: calculator.iob, value: 25%, at: 18:30}
require:
  - {name: no severe low, always: glucose > 54 mg/dL}
  - {name: no lasting high, never: glucose > 250 mg/dL, for: 2h}
