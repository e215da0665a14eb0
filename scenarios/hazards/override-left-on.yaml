version: 1
category: person
happens: An override for more insulin is left on for 10 h.
plausible: Users report it after an illness or a large meal.
sizes: [130%, 170%]
basis: The sizes are assumptions.
moments: [night, before-meal]
events:
  - {override: $size, for: 10h}
mitigations:
  - Overrides that expire.
  - A suspension on a low reading.
