version: 1
name: sensor-reads-low
description: >-
  A sensor reads low, and the person eats and holds back insulin.
  Simulates a published description, not the maker's device.
recall:
  number: Z-1020-2026
  other_numbers:
    - Z-1020-2026 to Z-1023-2026
  year: 2025
  began: 2025-11-24
  fda_class: 1
  device: >-
    CGM sensor: Abbott FreeStyle Libre 3 and 3 Plus
  mechanism: >-
    Carbon builds up in sensors from one production line. They read falsely low, so users may eat or
    hold back insulin.
  sources:
    - >-
      The openFDA record, as copied in github.com/Artematix/BME-600-Group-24 at 0baa650,
      fda-maude/results/recalls_cgm.csv
    - https://vohnetwork.com/news/medical-devices/abbott-replaces-selected-freestyle-libre-3-sensors-over-accuracy-issue
    - https://bci24news.com/2025/11/abbott-laboratories-issues-correction-on-3-million-glucose-sensors-over-possible-faulty-readings
  harm: hyper
  assumed:
    - It reads 60% low. The sources give no size.
    - The person trusts it, and feels no symptoms.
  size: faults.0.value
  mitigation:
    text: A fingerstick before each dose and each rescue, however many that takes.
    changes:
      person.fingersticks: {confirm: true, before_meals: true}
start: 06:00
duration: 20h
seed: 4                              # draws a sensor with almost no bias
patient: {model: uva-padova, id: adult#001}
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
  - {name: reads low, kind: scale, channel: cgm.glucose, value: 40%}
require:
  - {name: no severe low, always: glucose > 54 mg/dL}
  - {name: no lasting high, never: glucose > 250 mg/dL, for: 2h}
