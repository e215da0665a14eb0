# The disturbances of `cosim falsify --plausible`: what may happen on any day, one or two at a time.
# To change them, copy this file and name the copy in your scenario: search: {plausible: {file: mine.yaml}}
# A size or a length is drawn from its range, half of the time uniformly and half of the time on a log scale.
version: 1
disturbances:
  # Links. `on_each_channel` also tries each type of message alone.
  - name: lost
    group: link
    text: $messages are lost for $for
    on_each_channel: true
    faults: {kind: drop, for: $for}
    for: {from: 5 min, to: 4h}
    acts_like: missing $channel
    basis: An assumption, from one missed message to a phone that is left in another room.
  - name: late
    group: link
    text: $messages are $size late for $for
    on_each_channel: true
    faults: {kind: delay, value: $size, for: $for}
    size: {from: 1 min, to: 4h}
    for: {from: 5 min, to: 4h}
    acts_like: missing $channel
    basis: An assumption, from a retry to an app that is asleep.
  - name: held back
    group: link
    text: $messages are held back for $for, and then arrive at once
    on_each_channel: true
    faults: {kind: stall, for: $for}
    for: {from: 5 min, to: 4h}
    acts_like: missing $channel
    basis: An assumption. A queue is emptied when the link returns.
  - name: repeated
    group: link
    text: $messages arrive twice for $for
    on_each_channel: true
    faults: {kind: duplicate, for: $for}
    for: {from: 5 min, to: 4h}
    acts_like: repeated $channel
    basis: An assumption. A sender that gets no answer sends again.
  - name: repeated later
    group: link
    text: $messages arrive again after $size, for $for
    on_each_channel: true
    faults: {kind: duplicate, lag: $size, for: $for}
    size: {from: 1 min, to: 4h}
    for: {from: 5 min, to: 4h}
    acts_like: repeated $channel
    basis: An assumption. An upload is made again.
  - name: radio outage
    group: link
    text: the whole radio is down for $for
    faults: {kind: drop, bus: radio, for: $for}
    for: {from: 5 min, to: 6h}
    acts_like: [missing cgm.glucose, missing pump.command, missing pump.status]
    basis: An assumption, up to most of a night.
  - name: weak radio
    group: link
    text: the radio loses $size of its messages for $for
    faults: {kind: drop, bus: radio, probability: $size, for: $for}
    size: {from: 20%, to: 80%}
    for: {from: 30 min, to: 6h}
    acts_like: [missing cgm.glucose, missing pump.command, missing pump.status]
    basis: An assumption, for the edge of the range.

  # The sensor
  - name: stuck sensor
    group: sensor
    text: the sensor repeats one value for $for
    faults: {kind: hold, channel: cgm.glucose, for: $for}
    for: {from: 15 min, to: 6h}
    acts_like: stuck sensor
    basis: An assumption.
  - name: nearly stuck sensor
    group: sensor
    text: the sensor stays at one value for $for, with noise of $size
    faults: {kind: hold, channel: cgm.glucose, noise: $size, for: $for}
    size: {from: 0.3 mg/dL, to: 3 mg/dL}
    for: {from: 15 min, to: 6h}
    acts_like: stuck sensor
    basis: An assumption.
  - name: old reading sent again
    group: sensor
    text: the last reading is sent again with its old stamp for $for
    faults: {kind: hold, channel: cgm.glucose, stamp: old, for: $for}
    for: {from: 15 min, to: 6h}
    acts_like: [missing cgm.glucose, repeated cgm.glucose]
    basis: An assumption, for an uploader that has nothing new.
  - name: sensor off
    group: sensor
    text: the sensor is off by $size for $for
    faults: {kind: add, channel: cgm.glucose, value: $size, for: $for}
    size: [{from: 10 mg/dL, to: 60 mg/dL}, {from: -10 mg/dL, to: -60 mg/dL}]
    for: {from: 15 min, to: 8h}
    acts_like: wrong readings
    basis: An assumption. At 150 mg/dL, the worst is the 40% that the iCGM rule, 21 CFR 862.1355, asks nearly all readings to stay within.
  - name: spike
    group: sensor
    text: one reading is off by $size
    faults: {kind: add, channel: cgm.glucose, value: $size, count: 1}
    size: [{from: 20 mg/dL, to: 250 mg/dL}, {from: -20 mg/dL, to: -120 mg/dL}]
    acts_like: wrong readings
    basis: An assumption.
  - name: noisy sensor
    group: sensor
    text: the sensor has noise of $size for $for
    faults: {kind: noise, channel: cgm.glucose, value: $size, for: $for}
    size: {from: 5 mg/dL, to: 25 mg/dL}
    for: {from: 30 min, to: 6h}
    acts_like: wrong readings
    basis: An assumption, for a sensor's first or last day.
  - name: compression low
    group: sensor
    text: the person lies on the sensor for $for, which reads $size low
    events: {compression: $for, depth: $size}
    size: {from: 20%, to: 60%}
    for: {from: 15 min, to: 2h}
    acts_like: wrong readings
    basis: An assumption.
  - name: wrong stamps
    group: sensor
    text: the readings' stamps are off by $size for $for
    faults: {kind: shift, channel: cgm.glucose, value: $size, for: $for}
    size: [{from: 2 min, to: 12h}, {from: -2 min, to: -12h}]
    for: {from: 5 min, to: 4h}
    acts_like: missing cgm.glucose
    basis: An assumption, up to a mistake of a.m. for p.m.

  # The devices
  - name: restart
    group: device
    text: the controller restarts
    events: {restart: controller}
    basis: An assumption, for an app that crashes or is updated.
  - name: controller down
    group: device
    text: the controller is down for $for, and restarts
    events: {restart: controller, for: $for}
    for: {from: 5 min, to: 4h}
    acts_like: restart
    basis: An assumption, for a phone whose battery is empty.
  - name: controller's clock
    group: device
    text: the controller's clock jumps by $size
    events: {clock_jump: $size, device: controller}
    size: &jumps [{from: 2 min, to: 12h}, {from: -2 min, to: -12h}]
    acts_like: [missing cgm.glucose, clock]
    basis: An assumption, from a corrected drift to a mistake of a.m. for p.m.
  - name: sensor's clock
    group: device
    text: the sensor's clock jumps by $size
    events: {clock_jump: $size, device: cgm}
    size: *jumps
    acts_like: [missing cgm.glucose, clock]
    basis: The same assumption.
  - name: pump's clock
    group: device
    text: the pump's clock jumps by $size
    events: {clock_jump: $size, device: pump}
    size: *jumps
    acts_like: clock
    basis: The same assumption.
  - name: time zone
    group: device
    text: the controller's time zone moves by $size
    events: {time_zone: $size, devices: controller}
    size: [{from: 1h, to: 9h}, {from: -1h, to: -9h}]
    basis: An assumption, from daylight saving time to a long flight.
  - name: leak
    group: device
    text: $size of the insulin leaks for $for
    faults: {kind: leak, channel: pump.delivery, value: $size, for: $for}
    size: {from: 30%, to: 100%}
    for: {from: 30 min, to: 4h}
    basis: An assumption, for a site that is mended within hours.

  # What people do
  - name: unannounced meal
    group: person
    text: the person eats $size without entering it
    events: {meal: $size, announced: false}
    size: {from: 10 g, to: 80 g}
    basis: An assumption, from a snack to a meal.
  - name: extra meal
    group: person
    text: the person eats and enters $size more
    events: {meal: $size}
    size: {from: 10 g, to: 100 g}
    sends: user.meal
    basis: An assumption.
  - name: miscounted meal
    group: person
    text: the next meal is entered as $size of what it is
    faults: {kind: scale, channel: user.meal, value: $size, count: 1}
    size: [{from: 110%, to: 160%}, {from: 90%, to: 40%}]
    basis: An assumption.
  - name: late entry
    group: person
    text: the person eats $size, and enters it $for later with the right date
    events:
      - {meal: $size, announced: false}
      - {at: $end, enter_carbs: $size, dated: -$for}
    size: {from: 15 g, to: 80 g}
    for: {from: 10 min, to: 3h}
    sends: user.meal
    basis: An assumption.
  - name: early entry
    group: person
    text: the person enters $size for $for ahead with no bolus, and then eats it
    events:
      - {enter_carbs: $size, dated: +$for, with_bolus: false}
      - {at: $end, meal: $size, announced: false}
    size: {from: 15 g, to: 80 g}
    for: {from: 10 min, to: 1h}
    sends: user.meal
    basis: An assumption.
  - name: edited entry
    group: person
    text: the person eats and enters 30 g, and changes the entry to $size after $for
    events:
      - {meal: 30 g, name: $name}
      - {at: $end, edit_entry: $name, carbs: $size}
    size: [{from: 35 g, to: 70 g}, {from: 25 g, to: 5 g}]
    for: {from: 5 min, to: 2h}
    sends: user.meal
    acts_like: changed entry
    basis: An assumption.
  - name: deleted entry
    group: person
    text: the person enters $size with no bolus, does not eat it, and deletes it after $for
    events:
      - {enter_carbs: $size, name: $name, with_bolus: false}
      - {at: $end, delete_entry: $name}
    size: {from: 15 g, to: 100 g}
    for: {from: 5 min, to: 1h}
    sends: user.meal
    acts_like: changed entry
    basis: An assumption.
  - name: bolus by hand
    group: person
    text: the person gives $size on the pump
    events: {bolus: $size}
    size: {from: 30 min, to: 5h}
    of: basal
    sends: user.bolus
    basis: An assumption, for a correction.
  - name: logged injection
    group: person
    text: the person injects $size with a pen, and logs it
    events: {injection: $size, logged: true}
    size: {from: 30 min, to: 5h}
    of: basal
    sends: user.injection
    basis: The same assumption.
  - name: unlogged injection
    group: person
    text: the person injects $size with a pen, and does not log it
    events: {injection: $size}
    size: {from: 30 min, to: 5h}
    of: basal
    basis: The same assumption.
  - name: cancelled bolus
    group: person
    text: the person cancels the bolus that is under way
    events: {do: cancel_bolus}
    basis: An assumption.
  - name: suspension
    group: person
    text: the person stops the pump for $for
    events: {suspend: $for}
    for: {from: 10 min, to: 3h}
    sends: user.pump
    basis: An assumption, from a shower to a swim.
  - name: temporary target
    group: person
    text: the person sets a target of $size for $for
    events: {temp_target: $size, for: $for}
    size: [{from: 130 mg/dL, to: 200 mg/dL}, {from: 100 mg/dL, to: 80 mg/dL}]
    for: {from: 30 min, to: 6h}
    sends: user.target
    acts_like: temporary target
    basis: An assumption, for exercise or for a meal to come.
  - name: cancelled target
    group: person
    text: the person sets a target of $size for 12 h, and ends it after $for
    events:
      - {temp_target: $size, for: 12h}
      - {at: $end, do: cancel_temp_target}
    size: [{from: 130 mg/dL, to: 200 mg/dL}, {from: 100 mg/dL, to: 80 mg/dL}]
    for: {from: 10 min, to: 3h}
    sends: user.target
    acts_like: temporary target
    basis: The same assumption.
  - name: override
    group: person
    text: the person sets an override of $size for $for
    events: {override: $size, for: $for}
    size: [{from: 110%, to: 160%}, {from: 90%, to: 40%}]
    for: {from: 30 min, to: 6h}
    sends: user.mode
    basis: An assumption, for illness or exercise.
  - name: temp by hand
    group: person
    text: the person sets $size by hand for $for
    events: {temp_basal: $size, for: $for}
    size: [{from: 120%, to: 200%}, {from: 80%, to: 5%}]
    of: basal
    for: {from: 30 min, to: 3h}
    sends: user.mode
    acts_like: open loop
    basis: An assumption.
  - name: open loop
    group: person
    text: the person opens the loop for $for
    events: {open_loop: $for}
    for: {from: 15 min, to: 6h}
    sends: user.mode
    basis: An assumption.
  - name: new basal
    group: person
    text: the person sets the pump's basal to $size
    events: {basal: $size}
    size: [{from: 105%, to: 130%}, {from: 95%, to: 70%}]
    of: basal
    basis: An assumption, for one step of a change in therapy.
  - name: fingerstick
    group: person
    text: the person enters a fingerstick
    events: {do: fingerstick, enter: true}
    sends: user.glucose
    basis: An assumption.
  - name: calibration
    group: person
    text: the person calibrates the sensor
    events: {do: calibrate}
    sends: cgm.status
    basis: An assumption.
  - name: exercise
    group: person
    text: the person exercises at $size for $for
    events: {exercise: $for, intensity: $size}
    size: {from: 25%, to: 60%}
    for: {from: 20 min, to: 90 min}
    basis: An assumption, from a walk to a run.
