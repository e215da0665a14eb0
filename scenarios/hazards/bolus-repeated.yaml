version: 1
category: link
happens: The pump receives each bolus a second time, for an hour.
plausible: >-
  Replayed commands were the subject of the recall of the MiniMed remotes MMT-500 and MMT-503.
sizes: [1 min, 30 min]
basis: The sizes are assumptions.
moments: [before-meal]
faults:
  - {kind: duplicate, channel: pump.command, message: bolus, lag: $size, for: 1h}
mitigations:
  - The pump refuses a command's id that it has seen.
