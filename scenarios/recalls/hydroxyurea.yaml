version: 1
name: hydroxyurea
description: >-
  A drug makes the sensor read high, and the loop doses on it.
  Simulates a published description, not the maker's device.
recall:
  number: Z-1562-2020
  other_numbers:
    - Z-1561-2020
  year: 2020
  began: 2020-02-03
  fda_class: 2
  device: >-
    CGM: Dexcom G6. Z-1561-2020 is the same recall of the G5
  mechanism: A dose of hydroxyurea makes the sensor read high for hours.
  sources:
    - >-
      The openFDA record, as copied in github.com/Artematix/BME-600-Group-24 at 0baa650,
      fda-maude/results/recalls_cgm.csv
    - Zhou et al. 2022, Table 7, https://arxiv.org/abs/2208.06479
    - https://adea.com.au/?p=12516856
    - Tellez et al., Diabetes 69 (Suppl. 1), 903-P
  paper_class: add/sub
  harm: hypo
  sourced:
    - >-
      On the Dexcom G6, in 6 inpatients, the error peaked 0.5 to 2 h after a dose, at a mean of +67
      mg/dL (largest +235), and its mean was under 40 by 6 h.
  assumed:
    - >-
      Straight lines join those figures: the mean peak from 1 to 2 h, 35 mg/dL at 6 h, and none at
      10 h.
    - The drug is taken an hour before dinner, so the meal's dose is corrected for the false high.
  size: faults.0.offsets
  mitigation:
    text: The calculator takes a fingerstick in place of the sensor.
    changes:
      person.fingersticks.before_meals: true
start: 18:00
duration: 14h
seed: 4                              # draws a sensor with almost no bias
patient: {model: uva-padova, id: adult#001}
cgm: {model: dexcom-g6}
pump: {model: generic}
controller: {model: openaps}
person:
  calculator: true
events:
  - {at: 19:00, meal: 60 g}
faults:
  - name: hydroxyurea
    kind: profile
    channel: cgm.glucose
    at: 18:00
    for: 10h
    offsets: {0 min: 0 mg/dL, 1h: 67 mg/dL, 2h: 67 mg/dL, 6h: 35 mg/dL, 10h: 0 mg/dL}
require:
  - {name: no severe low, always: glucose > 54 mg/dL}
  - {name: no lasting high, never: glucose > 250 mg/dL, for: 2h}
