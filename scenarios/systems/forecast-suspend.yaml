# An approximation of a kind of pump, from public descriptions. docs/monitors.md has the sources.
description: A pump that stops its basal ahead of a low, and starts again at the first rise.
start: 06:00
duration: 24h
patient: reference
cgm: dexcom-g6
pump: generic
controller: basal-bolus
monitors:
  - model: predictive-suspend
    below: 80 mg/dL
    reading_below: 70 mg/dL
    horizon: 30 min
    trend_over: 15 min # four readings; that the line is by least squares is an assumption
    resume_when: rising
    max_duration: 2h
    within: 2h 30min
events:
  - {at: 07:00, meal: 0.6 g/kg}
  - {at: 12:00, meal: 0.9 g/kg}
  - {at: 18:00, meal: 0.9 g/kg}
require:
  - always: glucose > 54 mg/dL
