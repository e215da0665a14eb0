"""Faults on one receiver of the readings, on one alarm, and one message behind."""

import pytest

import cosim
from support import day, finish, received, sent

LOOP = {"controller": "openaps", "cgm": {"low_alarm": "80 mg/dL"}}
READS_LOW = {"kind": "set", "value": "50 mg/dL", "at": "1h", "for": "1h"}
BOTH_ALARMS = {"cgm": {"high_alarm": "100 mg/dL"}, "pump": {"reservoir": "15 U"}}


def fooled(channel, **keys):
    return finish(faults=[READS_LOW | {"channel": channel}], **LOOP | keys)


def test_each_end_fools_its_own_receiver_as_the_whole_channel_would():
    neither, both = finish(**LOOP), fooled("cgm.glucose")
    display, controller = fooled("cgm.display"), fooled("cgm.controller")
    assert sent(display, "alarm") == sent(both, "alarm") != []
    assert sent(display, "pump.command") == sent(neither, "pump.command")
    assert sent(controller, "alarm") == []
    assert sent(controller, "pump.command") == sent(both, "pump.command")
    assert sent(both, "pump.command") != sent(neither, "pump.command")


@pytest.mark.parametrize("sensors", ["ideal", ["ideal", "breton"]])
def test_the_person_goes_by_the_display(sensors):
    keys = {"person": {"rescue": True}, "cgm": sensors}
    assert sent(fooled("cgm.display", **keys), "body.meal") != []
    assert sent(fooled("cgm.controller", **keys), "body.meal") == []


def test_the_bus_acts_once_and_a_restart_adds_no_second_copy():
    faults = [
        {"kind": "delay", "bus": "radio", "value": "10 s"},
        {"kind": "add", "channel": "cgm.controller", "value": "0 mg/dL"},
    ]
    events = [{"at": "1h", "restart": "controller"}]
    world = finish(faults=faults, events=events, buses={"radio": {"latency": "2 s"}}, **LOOP)
    assert received(world, "cgm.controller") == received(world, "cgm.glucose") != []


def test_an_end_with_no_fault_carries_nothing():
    world = fooled("cgm.glucose")
    assert sent(world, "cgm.display") == sent(world, "cgm.controller") == []


def test_a_fault_on_a_receiver_that_is_absent_has_not_fired():
    result = cosim.run(day(faults=[READS_LOW | {"channel": "cgm.controller"}]))
    assert "fault_never_fired" in [caveat.code for caveat in result.caveats]


def test_a_fault_on_one_alarm_spares_and_does_not_count_the_others():
    fault = {"kind": "drop", "channel": "alarm", "alarm": "high", "count": 3}
    world = finish(faults=[fault], **BOTH_ALARMS)
    assert "low_reservoir" in {alarm.name for _, alarm in received(world, "alarm")}
    lost = [entry for entry in sent(world, "alarm") if entry not in received(world, "alarm")]
    assert [(minute, alarm.name) for minute, alarm in lost] == [(t, "high") for t in (0, 5, 10)]


def test_only_a_channel_of_alarms_takes_an_alarm():
    with pytest.raises(cosim.InputError, match="name no alarm"):
        cosim.load(day(faults=[{"kind": "drop", "channel": "cgm.glucose", "alarm": "low"}]))


@pytest.mark.parametrize("keys", [{"for": "2h"}, {"for": "2h", "probability": "50%"}, {"count": 3}])
def test_behind_loses_nothing_and_keeps_the_order(keys):
    world = finish(faults=[{"kind": "behind", "channel": "cgm.glucose", "at": "1h", **keys}])
    pairs = list(zip(sent(world, "cgm.glucose"), received(world, "cgm.glucose"), strict=True))
    assert all(left[1] == came[1] for left, came in pairs)
    delays_min = [came[0] - left[0] for left, came in pairs]
    assert set(delays_min) == {0, 5}
    assert "count" not in keys or delays_min.count(5) == 3
