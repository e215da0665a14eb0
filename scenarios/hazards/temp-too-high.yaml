version: 1
category: software
happens: Each temp that reaches the pump is a multiple of what was decided, for 4 h.
plausible: >-
  Zhou et al. (CHASE 2022) inject such errors into a controller's output, after recalls of that
  class.
sizes: [200%, 500%]
basis: The sizes are assumptions.
moments: [night, raised-basal]
faults:
  - {kind: scale, channel: pump.command, message: temp_basal, value: $size, for: 4h}
mitigations:
  - The pump's own highest rate.
  - The controller checks the temp that the pump reports.
