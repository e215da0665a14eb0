version: 1
category: pump
happens: The pump stops all insulin, and nobody notices for hours.
plausible: Faults that stop a pump were recalled as Z-0427-2026 and as FDA event 99207.
sizes: [2h, 4h, 8h]
basis: The records give no length, so these are assumptions.
moments: [night, before-meal]
events:
  - {suspend: $size}
mitigations:
  - An alarm on a stop that lasts.
  - A limit on the insulin that makes up for it.
