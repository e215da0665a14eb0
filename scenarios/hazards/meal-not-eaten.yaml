version: 1
category: person
happens: The person enters a meal, and then eats only a part of it or none.
plausible: >-
  It is a common report about children. Someone else who announces a meal was the subject of FDA
  recall event 98528.
sizes: [50%, 0%]
basis: The sizes are assumptions.
moments: [before-meal]
faults:
  - {kind: scale, channel: body.meal, value: $size, for: 1h}
mitigations:
  - Carbohydrate that does not show is discounted.
  - A suspension on a low reading.
