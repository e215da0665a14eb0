# An approximation of a kind of pump, from public descriptions. docs/monitors.md has the sources.
description: A pump that stops its basal for 2 h at a low reading, unless the person resumes.
start: 06:00
duration: 24h
patient: reference
cgm: dexcom-g6
pump: generic
controller: basal-bolus
monitors:
  - model: low-suspend
    below: 71 mg/dL # the readings are whole numbers, so this is at or under 70
    resume_when: timed-out
    max_duration: 2h
    rest: 30 min # an assumption
events:
  - {at: 07:00, meal: 0.6 g/kg}
  - {at: 12:00, meal: 0.9 g/kg}
  - {at: 18:00, meal: 0.9 g/kg}
require:
  - always: glucose > 54 mg/dL
