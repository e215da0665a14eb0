version: 1
name: battery-drain
description: >-
  An app's radio traffic drains the pump's battery overnight.
  Simulates a published description, not the maker's device.
recall:
  number: Z-1609-2024
  year: 2024
  began: 2024-03-05
  device: >-
    Pump app: Tandem t:connect 2.7 for iOS, with the t:slim X2
  mechanism: >-
    The app crashes and relaunches in a loop. Its Bluetooth traffic drains the pump, which shuts
    down early.
  sources:
    - >-
      The openFDA record, as copied in github.com/KushagraRishi/safechange-forge at d154aec,
      data/raw/recalls_software.jsonl
    - The maker's letter, quoted at https://forum.fudiabetes.org/t/tandem-app-email/14829
    - https://www.hpnonline.com/regulatory/news/55039236/ios-app-meant-to-work-in-conjunction-with-tslim-insulin-pump-recalled
  harm: hyper
  second_hand:
    - That it is of Class I.
  assumed:
    - >-
      The app reconnects every 20 s for 4 h. Each time costs 6 min of a battery that lasts 5 days
      and is half full.
    - The person sleeps through the low-battery alarm, and charges the pump on getting up.
  size: faults.0.repeat
  needs: [pump.battery, pump.battery_per_message]
  mitigation:
    text: An earlier low-battery alarm, at 30%.
    changes:
      pump.low_battery: 30%
start: 19:00
duration: 15h30m
seed: 4                              # draws a sensor with almost no bias
patient: {model: uva-padova, id: adult#008}
cgm: {model: dexcom-g6}
pump: {model: generic, battery: 5 days, battery_left: 50%, battery_per_message: 6 min}
person:
  calculator: true
  sleep: {from: 22:00, to: 07:00}
  alarms: {wakes: 0%}
events:
  - {at: 07:00, do: charge}
  - {at: 07:30, meal: 45 g}
faults:
  - name: crash loop
    kind: inject
    channel: pump.command
    message: poll
    at: 20:00
    every: 20 s
    repeat: 720
require:
  - {name: no severe low, always: glucose > 54 mg/dL}
  - {name: no lasting high, never: glucose > 250 mg/dL, for: 2h}
