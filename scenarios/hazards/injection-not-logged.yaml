version: 1
category: person
happens: The person injects with a pen, and the controller never hears of it.
plausible: Users report it when they doubt their site.
sizes: [2h, 4h]
basis: The sizes are assumptions.
of: basal
moments: [night, raised-basal]
events:
  - {injection: $size}
mitigations:
  - A way to log an injection.
  - A suspension on a low reading.
