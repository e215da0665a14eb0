version: 1
name: sensor-reads-high
description: >-
  A sensor reads high, and the person doses on it.
  Simulates a published description, not the maker's device.
recall:
  number: Z-2692-2024
  year: 2024
  began: 2024-07-24
  fda_class: 1
  device: >-
    CGM sensor: Abbott FreeStyle Libre 3
  mechanism: Some sensors that were shipped in the first half of May 2024 read falsely high.
  sources:
    - >-
      The openFDA record, as copied in github.com/Artematix/BME-600-Group-24 at 0baa650,
      fda-maude/results/recalls_cgm.csv
    - https://keyt.com/news/2024/07/25/abbott-warns-that-some-of-its-blood-sugar-monitors-may-need-replacement-due-to-incorrect-readings/
  harm: hypo
  assumed:
    - It reads 60% high. The source gives no size.
    - The person trusts it, and feels no symptoms.
    - The record also names missed lows, which no requirement here asks about.
  size: faults.0.value
  mitigation:
    text: A fingerstick before each dose and each rescue, however many that takes.
    changes:
      person.fingersticks: {confirm: true, before_meals: true}
start: 06:00
duration: 20h
seed: 4                              # draws a sensor with almost no bias
patient: {model: uva-padova, id: adult#006}
cgm: {model: dexcom-g6}              # stands for any sensor's ordinary error
meter: {model: generic}
pump: {model: generic}
person:
  calculator: true
  corrections: true
  rescue: true
  sleep: true
events:
  - {at: 07:30, meal: 45 g}
  - {at: 12:30, meal: 70 g}
  - {at: 19:00, meal: 60 g}
faults:
  - {name: reads high, kind: scale, channel: cgm.glucose, value: 160%}
require:
  - {name: no severe low, always: glucose > 54 mg/dL}
  - {name: no lasting high, never: glucose > 250 mg/dL, for: 2h}
