version: 1
category: sensor
happens: The person lies on the sensor, which reads 45% low and then recovers.
plausible: It is a common report from nights, and the recovery looks like a steep rise.
sizes: [30 min, 1h, 2h]
basis: The sizes are assumptions.
moments: [night]
events:
  - {compression: $size, depth: 45%}
mitigations:
  - No correction on a rise that follows a steep fall.
