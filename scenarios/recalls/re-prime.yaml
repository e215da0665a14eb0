version: 1
name: re-prime
description: >-
  A false alarm prompts a re-prime while the person is attached.
  Simulates a published description, not the maker's device.
recall:
  year: 2013
  device: >-
    Pump: Animas 2020
  mechanism: >-
    A faulty component raises false occlusion, prime or cartridge alarms. They prompt a re-prime,
    which doses a user who is still attached.
  sources:
    - https://cm.healio.com/news/endocrinology/20130405/insulin-infusion-pump-recalled-for-false-alarm-warning-sound
  harm: hypo
  second_hand:
    - That it is of Class I, and began on 2013-01-03, as the maker's press release has it.
  assumed:
    - Priming gives 10 U, which the pump does not count as delivered.
    - The person has no low alarm, and does not notice the low.
    - The same recall's second defect, that delivery ends after 31 December 2015, is not simulated.
  size: faults.1.value
  mitigation:
    text: A limit on insulin on board.
    changes:
      monitors: [iob-limit]
start: 20:00
duration: 11h
seed: 4                              # draws a sensor with almost no bias
patient: {model: uva-padova, id: adult#006}
cgm: {model: dexcom-g6}
pump: {model: generic}
person:
  alarms: true
faults:
  - {name: false alarm, kind: inject, channel: alarm, alarm: occlusion, at: 22:00}
  - {name: prime, kind: add, channel: pump.delivery, value: 5 U/min, after: site_change, for: 2 min}
require:
  - {name: no severe low, always: glucose > 54 mg/dL}
  - {name: no lasting high, never: glucose > 250 mg/dL, for: 2h}
