version: 1
category: sensor
happens: The person calibrates with a value that is too high, and corrects that 8 h later.
plausible: Users report it after a fingerstick with sugar on the finger.
sizes: [180 mg/dL, 250 mg/dL]
basis: The sizes are assumptions.
for: 8h
moments: [night, before-meal]
events:
  - {do: calibrate, glucose: $size}
  - {at: $end, do: calibrate}
mitigations:
  - A sensor that refuses a calibration far from its own value.
  - A limit on insulin on board.
