version: 1
name: pod-leak
description: >-
  Insulin leaks inside a pod, and the loop counts it as on board.
  Simulates a published description, not the maker's device.
recall:
  year: 2026
  device: >-
    Patch pump: Insulet Omnipod 5, on the FDA's list on 2026-03-13
  mechanism: A small tear in the inner tubing lets insulin leak into the pod.
  sources:
    - >-
      The FDA's list of company announcements, as copied in
      github.com/HumsShaik/fda-recall-dashboard at b7a33a6
  harm: hyper
  second_hand:
    - That it is of Class I, and that the occlusion alarm does not notice.
    - Event 99034, of 2026-05-20, is another leak, from a damaged cannula.
  assumed:
    - Half of the insulin is lost, from the pod that is put on at 07:00. The source gives no share.
    - The loop is the OpenAPS-style controller, not the maker's.
  size: faults.0.value
  mitigation:
    text: >-
      A monitor that alarms when reported insulin has no effect. The person then changes the pod.
    changes:
      monitors: [missing-insulin]
      person.alarms: true
start: 06:00
duration: 24h
seed: 4                              # draws a sensor with almost no bias
patient: {model: reference, id: adult#004}
cgm: {model: dexcom-g6}
pump: {model: generic, occlusion_alarm: 2 U}
controller: {model: openaps}
events:
  - {at: 07:00, do: site_change}
  - {at: 07:30, meal: 0.6 g/kg}
  - {at: 12:30, meal: 0.8 g/kg}
  - {at: 19:00, meal: 0.7 g/kg}
faults:
  - name: torn tubing
    kind: leak
    channel: pump.delivery
    value: 50%
    after: site_change
    until: site_change
require:
  - {name: no severe low, always: glucose > 54 mg/dL}
  - {name: no lasting high, never: glucose > 250 mg/dL, for: 2h}
