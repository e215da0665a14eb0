version: 1
category: person
happens: The person exercises for an hour without telling the controller.
plausible: Lows during and after exercise are among the commonest reports.
sizes: [30%, 50%]
basis: The sizes are assumptions.
moments: [after-meal, raised-basal]
events:
  - {exercise: 1h, intensity: $size}
mitigations:
  - A higher target that is set in advance.
  - A suspension on a low reading.
