version: 1
category: person
happens: The person eats an extra meal, and does not enter it.
plausible: A missed meal bolus is among the commonest reports.
sizes: [0.5 g/kg, 1 g/kg, 1.5 g/kg]
basis: The sizes are assumptions.
moments: [night, raised-basal]
events:
  - {meal: $size, announced: false}
mitigations:
  - A high alarm.
  - A limit on the insulin that chases the rise.
