"""Short ways to state a scenario and to look inside its run."""

import json
from pathlib import Path

import numpy as np
import pytest

import cosim
from cosim.engine import World
from cosim.kernel.clock import MINUTE_MS, Phase
from cosim.spec import registry

PLANTED = Path(__file__).parents[1] / "benchmarks" / "planted"


def day(**keys):
    """By default: a patient who stays at 120 mg/dL on 1.321 U/h, for 6 h from midnight."""
    return {"duration": "6h", "patient": {"model": "mvp"}, **keys}


def run(**keys):
    result = cosim.run(day(**keys))
    assert result.error is None
    return result


def run_all(vary, out=None, **keys):
    return cosim.run_campaign({"base": day(**keys), "vary": vary}, out, jobs=1)


def codes(result):
    return [caveat.code for caveat in result.caveats]


def begin(**keys):
    return World(cosim.load(day(**keys)))


def finish(**keys):
    world = begin(**keys).finish()
    assert world.error is None
    return world


def send_at(world, minute, channel, message):
    """Play the part of a channel's sender."""
    sim = world.sim
    send = sim.channels[channel].send
    sim.call_later(round(minute * MINUTE_MS), Phase.CONTROLLER, lambda: send(message))


def sent(world, channel, kind=object):
    return _by_minute(world.sim.channels[channel].sent, kind)


def received(world, channel, kind=object):
    return _by_minute(world.sim.channels[channel].received(), kind)


def _by_minute(log, kind):
    return [(at_ms / MINUTE_MS, message) for at_ms, message in log if isinstance(message, kind)]


def rates(world):
    """Each change of the flow into the body, as (minute, U/h)."""
    changes = []
    for minute, rate_u_h in {
        m: flow.rate_u_h for m, flow in received(world, "pump.delivery")
    }.items():
        if not changes or abs(changes[-1][1] - rate_u_h) > 1e-9:
            changes.append((minute, round(rate_u_h, 6)))
    return changes


def problems(**keys):
    with pytest.raises(cosim.InputError) as caught:
        cosim.load(day(**keys))
    return str(caught.value)


# The neural patient has no equations to conserve anything, and its own tests.
EQUATION_MODELS = [name for name in registry.names("patient") if name != "neural"]


def chart_in(text):
    """A page's figure, with the times of its lines spelled out as the browser does."""
    figure = json.loads(text)
    for trace in figure["data"]:
        if isinstance(x := trace.get("x"), dict):
            dates = np.datetime64(x["from"]) + np.cumsum([0, *x["steps_s"]])
            trace["x"] = np.datetime_as_string(dates).tolist()
    return figure
