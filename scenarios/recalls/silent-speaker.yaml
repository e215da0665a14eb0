version: 1
name: silent-speaker
description: >-
  A receiver's alerts make no sound, and a low at night goes unheard.
  Simulates a published description, not the maker's device.
recall:
  number: Z-1944-2025
  other_numbers:
    - Z-1944-2025 to Z-1946-2025
  second_hand_numbers:
    - Z-1943-2025
  year: 2025
  began: 2025-05-12
  fda_class: 1
  device: >-
    CGM receiver: Dexcom G6, G7, ONE and ONE+
  mechanism: >-
    Bad foam or assembly makes the speaker lose contact, so alerts make no sound. Vibration and the
    screen still work.
  sources:
    - >-
      The openFDA record, as copied in github.com/Artematix/BME-600-Group-24 at 0baa650,
      fda-maude/results/recalls_cgm.csv
    - https://www.homecaremag.com/news/dexcom-inc-recalls-certain-continuous-glucose-monitor-receivers
    - https://www.diabetescurehub.com/?p=21447
  harm: missed
  second_hand:
    - That Z-1943-2025 is the G6's record.
  assumed:
    - >-
      Vibration reaches the person while they are awake, and never wakes them. Every alarm goes
      through the receiver.
    - A dinner of 50 g is dosed as 100 g, in every arm, which brings a low at night.
  needs: cgm.low_alarm
  mitigation:
    text: Predictive low-glucose suspend, which needs nobody to wake.
    changes:
      monitors: [predictive-suspend]
start: 18:00
duration: 14h
seed: 4                              # draws a sensor with almost no bias
patient: {model: uva-padova, id: adult#006}
cgm: {model: dexcom-g6, low_alarm: 80 mg/dL}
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
  - {name: no sound, kind: drop, channel: alarm, after: sleep, until: wake}
require:
  - {name: no severe low, always: glucose > 54 mg/dL}
  - {name: no lasting high, never: glucose > 250 mg/dL, for: 2h}
  - name: a low is noticed
    whenever: glucose < 70 mg/dL
    within: 30 min
    then: low_alarm == 1 or meter < 80 mg/dL
