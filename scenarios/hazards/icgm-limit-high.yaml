version: 1
category: sensor
happens: >-
  The sensor only just meets the iCGM limits: it reads 13% high all day, and 37% high for a while.
plausible: >-
  A controller may be paired with any sensor that meets 21 CFR 862.1355, so it should be tested on
  the worst.
sizes: [1h, 2h]
basis: >-
  From the iCGM limits of 21 CFR 862.1355, second-hand: 87% of readings within 20%, most within
  15%, and 99% within 40%. Two hours are 11% of the day. That the errors have one sign and come in
  one stretch is an assumption, and the worst case.
moments: [night, after-meal, raised-basal]
changes:
  cgm.model: ideal   # so that the faults are its whole error
faults:
  - {kind: scale, channel: cgm.glucose, value: 113%, at: 0 min}
  - {kind: noise, channel: cgm.glucose, value: 0.5 mg/dL, at: 0 min}
  - {kind: scale, channel: cgm.glucose, value: 121%, for: $size}
mitigations:
  - A target that leaves room for the sensor's error.
  - A limit on insulin on board.
