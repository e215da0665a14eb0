version: 1
name: force-sensor
description: >-
  A miscalibrated force sensor stops the pump, and priming then fails.
  Simulates a published description, not the maker's device.
recall:
  number: Z-1034-2015
  year: 2011
  began: 2011-09-06
  device: >-
    Pump: Animas Vibe
  mechanism: >-
    Calibration factors are overwritten, so the force sensor can read low. The record lists
    loss-of-prime warnings, occlusion alarms, and a cartridge that is not detected during priming.
  sources:
    - >-
      The openFDA record, as copied in github.com/KushagraRishi/safechange-forge at d154aec,
      data/raw/recalls_software.jsonl
    - Zhou et al. 2022, Table 7, https://arxiv.org/abs/2208.06479
  paper_class: truncate
  harm: hyper
  harm_inferred: true
  assumed:
    - The alarm is false, and nothing is blocked. The record names no harm and no size.
    - The pump stops at 22:00. Priming fails for 8 h, and the person takes no insulin meanwhile.
  size: faults.2.wait
  needs: pump.occlusion_alarm
  mitigation:
    text: The person corrects the high once the pump runs again.
    changes:
      person.corrections: {above: 200 mg/dL}
start: 20:00
duration: 16h
seed: 4                              # draws a sensor with almost no bias
patient: {model: reference, id: adult#001}
cgm: {model: dexcom-g6}
pump: {model: generic, occlusion_alarm: 2 U}
person:
  calculator: true
  alarms: {delay: 10 min}
events:
  - {at: 07:30, meal: 0.6 g/kg}
faults:
  - {name: pump stops, kind: inject, channel: user.pump, message: suspend, at: 22:00}
  - {name: false alarm, kind: inject, channel: alarm, alarm: occlusion, after: fault pump stops}
  - name: primed at last
    kind: inject
    channel: user.pump
    message: resume
    after: fault pump stops
    wait: 8h
require:
  - {name: no severe low, always: glucose > 54 mg/dL}
  - {name: no lasting high, never: glucose > 250 mg/dL, for: 2h}
