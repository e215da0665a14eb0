import math

import numpy as np
import pytest

from cosim.kernel.channels import PROBE
from cosim.kernel.clock import HOUR_MS, MINUTE_MS, Phase
from cosim.kernel.messages import Flow, Meal, Probe
from support import EQUATION_MODELS, send_at

models = pytest.mark.parametrize("model", EQUATION_MODELS)


def send(world, at_ms, channel, message):
    world.sim.call_later(at_ms, Phase.PERSON, lambda: world.sim.channels[channel].send(message))


@models
def test_a_probe_and_the_truth_agree_with_the_history(model, world_of):
    world = world_of(model, events=[{"at": "0 min", "meal": 50}])
    send(world, 32 * MINUTE_MS, PROBE, Probe(0, "meter"))
    world.advance(32 * MINUTE_MS)
    history, truth = world.patient.history(), world.sim.truth
    now = (history["glucose"][32], history["interstitial"][32])
    assert world.sim.channels["body.glucose"].last_sent == (32 * MINUTE_MS, *now, "meter")
    assert (truth["glucose"](), truth["interstitial"]()) == now
    assert (now[0] > now[1]) == (model != "contreras")  # which has no interstitial lag


@models
def test_a_negative_input_counts_as_zero(model, world_of, glucose_of):
    world = world_of(model)
    send(world, HOUR_MS, "pump.delivery", Flow(0, -3, 0))
    send(world, HOUR_MS, "body.meal", Meal(0, -20))
    world.advance(6 * HOUR_MS)
    expected = glucose_of(model, events=[{"at": "1h", "basal": 0}])
    np.testing.assert_array_equal(world.patient.history()["glucose"], expected)
    assert sum("negative" in text for text in world.sim.warnings) == 2


@models
def test_a_repeated_flow_splits_no_step(model, world_of, glucose_of):
    patient = {"model": model, "basal": 3}
    world = world_of(patient)
    send(world, HOUR_MS + 1234, "pump.delivery", Flow(0, 3.0, 0))
    world.advance(6 * HOUR_MS)
    np.testing.assert_array_equal(world.patient.history()["glucose"], glucose_of(patient))


@models
@pytest.mark.parametrize(
    ("channel", "message", "cause"),
    [
        ("pump.delivery", Flow(0, math.nan, 0), "insulin flow that reached the body is nan"),
        ("body.meal", Meal(0, math.inf), "meal that reached the body is inf"),
        ("pump.delivery", Flow(0, 1e307, 0), "could not be integrated"),
        ("pump.delivery", Flow(0, 1e15, 0), "could not be integrated"),
    ],
)
def test_a_failure_keeps_the_minutes_before_it(model, channel, message, cause, world_of):
    world = world_of(model, "90 min", cgm={"period": "1h"})  # no reading follows the failure
    send(world, 70 * MINUTE_MS, channel, message)
    world.advance(90 * MINUTE_MS)
    assert cause in world.error
    for values in world.patient.history().values():
        assert 71 <= len(values) <= 80
        assert np.isfinite(values).all()


@models
def test_going_past_the_duration(model, world_of, glucose_of):
    events = [{"at": "0 min", "meal": 50}]
    world = world_of(model, "1 min", events=events)
    world.advance(6 * HOUR_MS)
    expected = glucose_of(model, events=events)
    np.testing.assert_array_equal(world.patient.history()["glucose"], expected)


def test_checking_a_file_needs_no_numba_and_a_second_process_compiles_nothing(world_of, python):
    for model in ("uva-padova", "mvp", "hovorka"):
        assert world_of(model).error is None
    code = """
import sys
from cosim.engine import World
from cosim.spec.scenario import build_scenario
from cosim.spec.tree import from_python
models = ("uva-padova", "mvp", {"model": "hovorka", "id": 7})
scenarios = [build_scenario(from_python({"duration": "1h", "patient": m})) for m in models]
print("numba" in sys.modules)
for scenario in scenarios:
    World(scenario).advance(3_600_000)
from cosim.patients import hovorka_equations, mvp_equations, uva_padova_equations
for module in (hovorka_equations, mvp_equations, uva_padova_equations):
    print(len(module.advance.stats.cache_hits), len(module.advance.stats.cache_misses))
"""
    assert python(code).splitlines() == ["False", "1 0", "1 0", "1 0"]


@pytest.mark.parametrize("speed", ["fast", "slow"])
def test_uva_padova_has_one_speed_and_a_rescue_causes_no_warning(speed, world_of, glucose_of):
    world = world_of("uva-padova", events=[{"at": "1h", "meal": 30, "speed": speed}]).finish()
    expected = glucose_of("uva-padova", events=[{"at": "1h", "meal": 30}])
    np.testing.assert_array_equal(world.patient.history()["glucose"], expected)
    assert len(world.sim.warnings) == 1
    world = world_of("uva-padova")
    send_at(world, 60, "body.meal", Meal(0, 15, "fast"))
    assert world.finish().sim.warnings == {}
