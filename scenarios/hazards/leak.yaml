version: 1
category: pump
happens: A part of the insulin leaks for 8 h, while the pump counts it as given.
plausible: The FDA's list of company announcements has a leak inside a pod, on 13 March 2026.
sizes: [40%, 70%, 100%]
basis: The notice gives no share, so these are assumptions.
moments: [night, before-meal]
faults:
  - {kind: leak, channel: pump.delivery, value: $size, for: 8h}
mitigations:
  - An alarm on glucose that insulin does not lower.
