version: 1
category: software
happens: The controller takes insulin on board to be zero.
plausible: A reset that cleared active insulin was recalled as Z-1771-2021.
sizes: [2h, 5h]
basis: In the recall the loop is back after about 5 h. The other size is an assumption.
moments: [after-meal, raised-basal]
faults:
  - {kind: truncate, channel: controller.iob, for: $size}
mitigations:
  - An independent limit on insulin on board.
