"""Pump plus pen equals what reached the body plus what leaked or is trapped."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cosim
from cosim.analysis.assessment import assess
from cosim.engine import World
from cosim.kernel.clock import HOUR_MS
from cosim.testing import faults

END_MIN = 180
minutes = st.integers(0, END_MIN - 1).map("{} min".format)
spans = st.integers(1, 120).map("{} min".format)
shares = st.integers(2, 100).map("{}%".format)


def event(**keys):
    plain = {k: v if isinstance(v, st.SearchStrategy) else st.just(v) for k, v in keys.items()}
    return st.fixed_dictionaries({"at": minutes, **plain})


EVENTS = st.one_of(
    event(injection=st.integers(0, 9), logged=st.booleans(), over=spans),
    event(injection=st.integers(0, 9), insulin=st.sampled_from(["rapid-acting", "long-acting"])),
    event(bolus=st.integers(1, 9), over=st.just(0) | spans),
    event(enter_carbs=st.integers(1, 80), dated=st.sampled_from(["-1h", "+30 min"])),
    event(override=st.sampled_from(["50%", "200%"]), **{"for": spans}),
    event(temp_basal=st.integers(0, 4), **{"for": spans}),
    event(open_loop=spans),
    event(time_zone=st.sampled_from(["-5h", "3h"])),
    event(do="refill", strength=st.sampled_from(["U-40", "U-200", "0%"])),
    event(do=st.sampled_from(["cancel_bolus", "site_change", "calibrate", "close_loop"])),
    event(site_failure=shares),
    event(occlusion=shares),
    event(suspend=spans),
    event(restart="controller"),
)
PUMPS = st.fixed_dictionaries(
    {"model": st.sampled_from(["ideal", "generic"])},
    optional={
        "pulse": st.just(0.05),
        "life": st.just("100 min"),
        "reservoir": st.just(8),
        "occlusion_alarm": st.just(1),
        "basal_schedule": st.just({"01:00": 2, "20:00": 0.4}),
    },
)
CHANNELS = ["radio", "user", "user.mode", "user.injection", "user.clock", "cgm.status"]
LINE_FAULTS = st.fixed_dictionaries(
    {"channel": st.just("pump.delivery"), "at": minutes, "for": spans, "value": shares},
).flatmap(lambda keys: st.sampled_from([keys | {"kind": kind} for kind in ("leak", "scale")]))


def total_u(log, rate_u_h):
    ends_ms = [at_ms for at_ms, _ in log[1:]] + [END_MIN * 60_000]
    return (
        sum(rate_u_h(m) * (end - at) for (at, m), end in zip(log, ends_ms, strict=True)) / HOUR_MS
    )


@settings(max_examples=150)
@given(
    st.lists(EVENTS, min_size=2, max_size=8),
    PUMPS,
    st.sampled_from(["basal-bolus", "pid", "openaps", "mpc"]),
    st.lists(faults("3h", channels=CHANNELS), max_size=3),
    st.lists(LINE_FAULTS, max_size=2),
)
def test_insulin_is_conserved(events, pump, controller, elsewhere, on_line):
    day = {"duration": f"{END_MIN} min", "patient": "mvp", "pump": pump, "controller": controller}
    world = World(cosim.load(day | {"events": events, "faults": [*elsewhere, *on_line]}))
    body, steps = world.patient, []
    advance = body._advance

    def spy(work, parameters, log, from_ms, to_ms, rate_u_h):
        steps.append(rate_u_h * (to_ms - from_ms) / HOUR_MS * (work is body._work))
        return advance(work, parameters, log, from_ms, to_ms, rate_u_h)

    body._advance = spy
    assert world.finish().error is None
    outcomes, line = assess(world).outcomes, world.sim.channels["pump.delivery"]
    pushed = {number: flow for number, (_, flow) in enumerate(line.sent)}
    arrivals = [(f.at_ms, (pushed[f.parcel.number], f.parcel.message)) for f in line.fates]
    pumped_u = total_u(line.sent, lambda flow: flow.rate_u_h * flow.strength_pct / 100)
    leaked_u = trapped_u = 0
    if arrivals:
        leaked_u = total_u(arrivals, lambda pair: pair[1].leaked_u_h * pair[0].strength_pct / 100)
        held_u_h = [
            pair[0].rate_u_h - pair[1].rate_u_h - pair[1].leaked_u_h for _, pair in arrivals
        ]
        assert min(held_u_h) > -1e-9
        trapped_u = total_u(
            arrivals,
            lambda pair: (
                (pair[0].rate_u_h - pair[1].rate_u_h - pair[1].leaked_u_h)
                * pair[0].strength_pct
                / 100
            ),
        )
    pens = [event for event in world.scenario.events if hasattr(event, "injection_u")]
    pen_u = sum(pen.injection_u for pen in pens)
    release_ms = {"rapid-acting": 60_000, "long-acting": 24 * HOUR_MS}
    under_skin_u = sum(
        pen.injection_u
        * max(0, 1 - (END_MIN * 60_000 - pen.at_ms) / (pen.release_ms or release_ms[pen.insulin]))
        for pen in pens
    )
    reached_u = sum(steps) + under_skin_u
    assert pumped_u + pen_u == pytest.approx(reached_u + leaked_u + trapped_u, abs=1e-6)
    assert outcomes["insulin_delivered_u"] == pytest.approx(reached_u, abs=1e-6)
    assert outcomes["insulin_injected_u"] == pytest.approx(pen_u)
