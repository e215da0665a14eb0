version: 1
category: link
happens: A meal's entry reaches the controller twice.
plausible: Users report doubled entries after an upload or a sync.
sizes: [1 min, 30 min]
basis: The sizes are assumptions.
moments: [before-meal]
faults:
  - {kind: duplicate, channel: user.meal, lag: $size, for: 1h}
mitigations:
  - Entries are told apart by an id or a stamp.
