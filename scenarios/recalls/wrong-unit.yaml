version: 1
name: wrong-unit
description: >-
  A meter shows mmol/L to a person who reads it as mg/dL.
  Simulates a published description, not the maker's device.
recall:
  year: 2014
  device: >-
    Fingerstick meter: Nipro TRUEbalance and TRUEtrack
  mechanism: >-
    The wrong unit was set at the factory. It shows mmol/L to users who expect mg/dL, so a result
    looks far too low.
  sources:
    - http://www.accessdata.fda.gov/scripts/cdrh/cfdocs/medsun/news/printer.cfm?id=1826
  harm: hyper
  harm_inferred: true
  sourced:
    - The units differ by a factor of 18.
  assumed:
    - >-
      The person believes the numbers all day: they enter them in the calculator, and eat after each
      test between meals. That is unlucky, since many would doubt a result of 8.
  size: faults.0.value
  mitigation:
    text: Meals are dosed on a CGM's reading.
    changes:
      person.fingersticks.before_meals: false
start: 06:00
duration: 18h
patient: {model: uva-padova, id: adult#001}
meter: {model: generic}
pump: {model: generic}
person:
  calculator: true
  rescue: true
  looks_every: never                 # they go by the meter alone
  fingersticks: {before_meals: true, at: [10:00, 15:00, 22:00]}
events:
  - {at: 07:30, meal: 45 g}
  - {at: 12:30, meal: 70 g}
  - {at: 19:00, meal: 60 g}
faults:
  - {name: shows mmol/L, kind: scale, channel: meter.glucose, value: 0.05556}
require:
  - {name: no severe low, always: glucose > 54 mg/dL}
  - {name: no lasting high, never: glucose > 250 mg/dL, for: 2h}
