version: 1
category: link
happens: A meal's entry reaches the controller long after the meal.
plausible: Users report entries from a watch or a caregiver that arrive when the link returns.
sizes: [45 min, 2h, 4h]
basis: The sizes are assumptions.
moments: [before-meal]
faults:
  - {kind: delay, channel: user.meal, value: $size, for: 1h}
mitigations:
  - No full bolus for an old entry.
