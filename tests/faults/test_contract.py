"""Every kind of fault on every channel that accepts it, and its exact effect there.

On a bare channel, one type of message is sent at minutes 0 to 9, with the value 10 + minute. The
fault is active from minute 3 until just before minute 7.
"""

from functools import partial
from statistics import fmean, stdev

import pytest

import cosim
from cosim.kernel.channels import CHANNELS
from cosim.kernel.clock import MINUTE_MS, Phase
from cosim.kernel.simulation import Simulation
from cosim.spec import registry
from cosim.spec.targets import type_name
from cosim.spec.units import dimension_of
from support import day

EVERYTHING = {
    "controller": "openaps",
    "pump": {"occlusion_alarm": 3, "basal_schedule": {"00:00": "1 U/h"}},
    "person": {"calculator": True},
}
WINDOW = {"at": "3 min", "for": "4 min"}
INSIDE = range(3, 7)

# For each kind: its keys, where "{}" stands for the unit, and the value expected at a minute.
VALUE_FAULTS = {
    "truncate": ({}, lambda t: 0),
    "hold": ({}, lambda t: 12),
    "add": ({"value": "5 {}"}, lambda t: 15 + t),
    "sub": ({"value": "14 {}"}, lambda t: max(0, t - 4)),
    "set": ({"value": "7 {}"}, lambda t: 7),
    "scale": ({"value": "150%"}, lambda t: 15 + 1.5 * t),
    "clamp": ({"lowest": "14 {}", "highest": "15 {}"}, lambda t: min(max(10 + t, 14), 15)),
    "bitflip": ({"bit": 1, "step": "1 {}"}, lambda t: (10 + t) ^ 2),
    "drift": ({"value": "120 {}"}, lambda t: 10 + t + 2 * (t - 3)),
    "profile": (
        {"offsets": {"0 min": "2 {}", "2 min": "8 {}"}},
        lambda t: 10 + t + min(3 * t - 7, 8),
    ),
    "spike": ({"value": "50 {}"}, lambda t: 10 + t + 50 * (t == 3)),
    "leak": ({"value": "25%"}, lambda t: 0.75 * (10 + t)),
    "noise": ({"value": "2 {}"}, None),
}
BEFORE, AFTER = [(t, t) for t in range(3)], [(t, t) for t in range(7, 10)]
# For each kind: its keys, and the arrivals expected, as (minute, which message).
MESSAGE_FAULTS = {
    "drop": (WINDOW, BEFORE + AFTER),
    "delay": ({**WINDOW, "value": "30 s"}, BEFORE + [(t + 0.5, t) for t in INSIDE] + AFTER),
    "stall": (WINDOW, BEFORE + [(7, t) for t in INSIDE] + AFTER),
    "reorder": (WINDOW, [*BEFORE, (4, 4), (4, 3), (6, 6), (6, 5), *AFTER]),
    "behind": (WINDOW, BEFORE + [(t + 1, t) for t in INSIDE] + AFTER),
    "duplicate": (WINDOW, BEFORE + [(t, t) for t in INSIDE for _ in "ab"] + AFTER),
    "replay": ({"at": "3 min"}, [*BEFORE, (3, 2), *((t, t) for t in range(3, 10))]),
}
OTHERS = ("shift", "inject")

TYPES = [
    pytest.param(name, kind, id=f"{name} {type_name(kind)}")
    for name, info in CHANNELS.items()
    for kind in info.values
]


def sample(channel, kind, minute):
    texts = {"sensor": "cgm", "name": "low"}
    values = {field: texts.get(field, 1) for field in kind._fields} | kind._field_defaults
    values |= dict.fromkeys(CHANNELS[channel].values[kind], 10.0 + minute)
    return kind(**values | {"stamp_ms": minute * MINUTE_MS})


def arrivals(channel, kind, fault, minutes=10):
    """None if the loader refuses the fault."""
    fault = {"channel": channel, "message": type_name(kind), **fault}
    try:
        (settings,) = cosim.load(day(faults=[fault], **EVERYTHING)).faults
    except cosim.InputError as error:
        assert "faults.0" in str(error)
        return None
    sim = Simulation(0, 0, minutes * MINUTE_MS, CHANNELS)
    registry.find("fault", settings.kind)[1].install(sim, "fault", settings)
    for minute in range(minutes):
        send = partial(sim.channels[channel].send, sample(channel, kind, minute))
        sim.call_later(minute * MINUTE_MS, Phase.SENSOR, send)
    sim.run_until(minutes * MINUTE_MS - 1)
    log = [(at_ms / MINUTE_MS, message) for at_ms, message in sim.channels[channel].received()]
    # Of a flow, only the last word at each instant counts.
    return list(dict(log).items()) if CHANNELS[channel].level else log


def with_unit(keys, fields):
    unit = dimension_of(fields[0]).unit if fields else "U"
    if isinstance(keys, dict):
        return {name: with_unit(value, fields) for name, value in keys.items()}
    return keys.format(unit) if isinstance(keys, str) else keys


def test_every_kind_is_covered():
    assert {*VALUE_FAULTS, *MESSAGE_FAULTS, *OTHERS} == set(registry.names("fault"))


@pytest.mark.parametrize("name", VALUE_FAULTS)
@pytest.mark.parametrize(("channel", "kind"), TYPES)
def test_value_faults(channel, kind, name):
    keys, expected = VALUE_FAULTS[name]
    if name == "sub" and channel.endswith((".iob", ".clock")):  # which alone can be negative
        expected = lambda t: t - 4  # noqa: E731
    fields = CHANNELS[channel].values[kind]
    fault = {"kind": name, **WINDOW, **with_unit(keys, fields)}
    log = arrivals(channel, kind, fault)
    assert (log is not None) == (bool(fields) and (name != "leak" or channel == "pump.delivery"))
    if log is None:
        return
    assert [minute for minute, _ in log] == list(range(10))
    for minute, message in log:
        original = sample(channel, kind, int(minute))
        if minute not in INSIDE:
            assert message == original
            continue
        restored = {f: getattr(original, f) for f in (*fields, *["leaked_u_h"] * (name == "leak"))}
        assert message._replace(**restored) == original
        for field in fields:
            assert expected is None or getattr(message, field) == pytest.approx(
                expected(int(minute)), abs=0.5 if field.endswith("_ms") else None
            )
    if expected is None:
        log = arrivals(channel, kind, fault | {"for": "20h"}, minutes=1200)[3:]
        errors = [getattr(message, fields[0]) - 10 - minute for minute, message in log]
        assert fmean(errors) == pytest.approx(0, abs=0.3)
        assert stdev(errors) == pytest.approx(2, abs=0.2)


def carries_messages(channel):
    return channel != "pump.delivery" and CHANNELS[channel].bus != "inner"


@pytest.mark.parametrize("name", MESSAGE_FAULTS)
@pytest.mark.parametrize(("channel", "kind"), TYPES)
def test_message_faults(channel, kind, name):
    keys, expected = MESSAGE_FAULTS[name]
    log = arrivals(channel, kind, {"kind": name, **keys})
    on_a_variable = name in ("drop", "delay") and CHANNELS[channel].bus == "inner"
    if carries_messages(channel) or (on_a_variable and not CHANNELS[channel].level):
        assert log == [(minute, sample(channel, kind, which)) for minute, which in expected]
    else:
        assert log is None


@pytest.mark.parametrize(("channel", "kind"), TYPES)
def test_shift(channel, kind):
    log = arrivals(channel, kind, {"kind": "shift", "value": "-2 min", **WINDOW})
    stamps_ms = [(t - 2 * (t in INSIDE)) * MINUTE_MS for t in range(10)]
    expected = [(t, sample(channel, kind, t)._replace(stamp_ms=stamps_ms[t])) for t in range(10)]
    assert log == (expected if carries_messages(channel) else None)


@pytest.mark.parametrize(("channel", "kind"), TYPES)
def test_inject(channel, kind):
    fields = CHANNELS[channel].values[kind]
    keys = {"value": with_unit("7 {}", fields)} if fields else {}
    wanted = dict.fromkeys(fields, 7) | {"stamp_ms": 3.5 * MINUTE_MS}
    for field, written, given, value in (
        ("duration_ms", "duration", "1 min", MINUTE_MS),
        ("name", "alarm", "high", "high"),
    ):
        if field in kind._fields:
            keys[written], wanted[field] = given, value
    log = arrivals(channel, kind, {"kind": "inject", "at": "3.5 min", **keys})
    if not carries_messages(channel) or channel == "body.glucose":
        assert log is None
        return
    minute, forged = log.pop(4)
    assert (minute, type(forged)) == (3.5, kind)
    assert {field: getattr(forged, field) for field in wanted} == wanted
    assert log == [(t, sample(channel, kind, t)) for t in range(10)]
