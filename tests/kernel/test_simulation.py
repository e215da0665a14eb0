from types import SimpleNamespace

import numpy as np
import pytest

from cosim.errors import RunError
from cosim.kernel.clock import Phase
from cosim.kernel.messages import Reading
from cosim.kernel.simulation import Simulation
from support import finish, received, run, sent


def bare():
    return Simulation(0, 0, 1000, ())


def test_one_instant_goes_by_phase_then_by_order_of_scheduling():
    sim, order = bare(), []
    for turn in (1, 2):
        for phase in reversed(Phase):
            sim.call_later(5, phase, lambda entry=(phase, turn): order.append(entry))
    sim.run_until(5)
    assert order == [(phase, turn) for phase in Phase for turn in (1, 2)]


def test_a_listener_finishes_before_the_answer_to_it_arrives():
    sim, order = bare(), []
    ask, answer = sim.channels["cgm.glucose"], sim.channels["pump.status"]

    def respond(message):
        answer.send(message)
        order.append("responded")

    ask.listeners.append(respond)
    answer.listeners.append(lambda _: order.append("heard"))
    sim.call_later(0, Phase.SENSOR, lambda: ask.send(Reading(0, 100)))
    sim.run_until(0)
    assert order == ["responded", "heard"]


def test_an_endless_exchange_is_an_error_and_not_a_hang():
    sim = bare()
    channel = sim.channels["cgm.glucose"]
    channel.listeners.append(channel.send)
    sim.call_later(0, Phase.SENSOR, lambda: channel.send(Reading(0, 100)))
    with pytest.raises(RunError, match="no time passes"):
        sim.run_until(1)


def test_a_stream_depends_on_its_seed_and_name_alone():
    def draw(seed, name):
        return Simulation(seed, 0, 1, ()).stream(name).random()

    assert draw(1, "cgm") == draw(1, "cgm")
    assert len({draw(1, "cgm"), draw(2, "cgm"), draw(1, "pump")}) == 3


def test_latency_delays_arrival_and_keeps_the_stamp():
    world = finish(buses={"radio": {"latency": "2 min"}})
    arrivals = received(world, "cgm.glucose")
    assert [(minute - 2, m) for minute, m in arrivals] == sent(world, "cgm.glucose")[:-1]


def test_jitter_stays_within_its_bounds():
    world = finish(duration="24h", buses={"radio": {"latency": "1 min", "jitter": "2 min"}})
    delays = np.array([t - m.stamp_ms / 60_000 for t, m in received(world, "cgm.glucose")])
    assert 1 <= delays.min() < 1.1
    assert 2.9 < delays.max() <= 3


def test_loss_has_its_rate_and_a_recorded_cause():
    log = run(duration="10d", buses={"radio": {"loss": "20%"}}).messages
    readings = log[log.channel == "cgm.glucose"]
    lost = readings[readings.fate == "dropped"]
    assert len(lost) / len(readings) == pytest.approx(0.2, abs=0.025)
    assert set(lost.by) == {"radio bus"}


def test_a_delay_counts_from_where_the_run_paused():
    sim, times_ms = bare(), []
    sim.run_until(100)
    sim.call_later(10, Phase.DEVICE, lambda: times_ms.append(sim.now_ms))
    sim.run_until(200)
    assert times_ms == [110]


def test_a_process_and_plain_calls_share_one_clock_and_one_order():
    sim, order = bare(), []

    def process():
        yield sim.sleep(10, Phase.SENSOR)
        order.append(("woken", sim.env.now))
        yield sim.env.timeout(5)
        order.append(("timed out", sim.now_ms))

    sim.call_later(20, Phase.DEVICE, lambda: sim.start("test", process(), Phase.DEVICE))
    for phase in (Phase.PERSON, Phase.DEVICE):
        sim.call_later(30, phase, lambda phase=phase: order.append((phase, sim.env.now)))
    sim.run_until(100)
    assert order == [(Phase.DEVICE, 30), ("woken", 30), (Phase.PERSON, 30), ("timed out", 35)]


def test_a_repeated_call_ends_with_its_owner():
    sim, times_ms, owner = bare(), [], SimpleNamespace(stopped=False)
    sim.call_every(10, Phase.SENSOR, lambda: times_ms.append(sim.now_ms), owner, 3)
    sim.run_until(25)
    owner.stopped = True
    sim.run_until(100)
    assert times_ms == [3, 13, 23]
    assert sim.env.peek() == float("inf")
