import numpy as np
import pytest

import cosim
from cosim.devices import dexcom_g6
from cosim.engine import World
from support import day, finish, problems, run, sent


def readings(**keys):
    return np.array([m.glucose_mg_dl for _, m in sent(finish(**keys), "cgm.glucose")])


def test_the_ideal_sensor_reads_interstitial_glucose():
    trace = run(events=[{"at": "1h", "meal": 60}]).trace
    assert (trace.cgm_sent_mg_dl == trace.interstitial_glucose_mg_dl).all()


@pytest.mark.parametrize(("model", "limits"), [("dexcom-g6", (40, 400)), ("breton", (39, 600))])
def test_readings_stay_within_the_range(model, limits):
    events = [{"at": "0h", "meal": 900}, {"at": "8h", "bolus": 150}]
    values = readings(duration="16h", cgm=model, events=events)
    assert (values.min(), values.max()) == limits


@pytest.mark.parametrize("model", ["dexcom-g6", "breton"])
def test_the_period_only_samples_the_same_noise(model):
    every_five = readings(cgm={"model": model})
    assert (readings(cgm={"model": model, "period": "1 min"})[::5] == every_five).all()
    assert (readings(cgm={"model": model, "period": "15 min"}) == every_five[::3]).all()


def test_breton_noise_has_its_stationary_mean_and_sd():
    knots = readings(duration="200d", cgm={"model": "breton", "period": "15 min"}) - 120
    assert knots.mean() == pytest.approx(0.7, abs=0.5)
    assert knots.std() == pytest.approx(11.7, abs=0.5)


def test_the_mean_g6_sensor_has_the_published_noise():
    assert dexcom_g6.MEAN.noise_sd_mg_dl() == pytest.approx(8.10, abs=0.005)


def test_g6_sensors_follow_the_published_distribution():
    random = np.random.default_rng(0)
    drawn = [dexcom_g6.draw_sensor(random) for _ in range(3000)]
    table = np.array(drawn)
    assert max(sensor.noise_sd_mg_dl() for sensor in drawn) <= 10
    assert table[:, 0].mean() == pytest.approx(0.942, abs=0.01)
    assert table[:, 0].std() == pytest.approx(0.115 * 0.9**0.5, rel=0.06)
    assert np.corrcoef(table[:, 1], table[:, 2])[0, 1] == pytest.approx(-0.976, abs=0.01)


def test_g6_readings_are_the_calibration_curve_plus_its_autoregressive_noise():
    world = finish(duration="239h", cgm="dexcom-g6", seed=3)
    sensor = world.actors["cgm"].sensor
    minutes, values = np.array([(t, m.glucose_mg_dl) for t, m in sent(world, "cgm.glucose")]).T
    gain = np.polyval([sensor.a2_per_day2, sensor.a1_per_day, sensor.a0], minutes / 1440)
    noise = values - gain * 120 - sensor.b0_mg_dl
    assert noise.mean() == pytest.approx(0, abs=1.5)
    assert noise.std() == pytest.approx(sensor.noise_sd_mg_dl(), rel=0.12)
    lag_one = np.corrcoef(noise[1:], noise[:-1])[0, 1]
    assert lag_one == pytest.approx(sensor.alpha1 / (1 - sensor.alpha2), abs=0.03)


def test_an_empty_range_is_refused():
    assert "below" in problems(cgm={"model": "dexcom-g6", "lowest": "450 mg/dL"})


@pytest.mark.parametrize(
    "keys",
    [
        {"cgm": {"model": "breton", "period": "90 s"}},
        {"cgm": {"model": "dexcom-g6"}, "run_in": "32 min"},
        {"events": [{"at": "1h", "meal": 60}, {"at": "2h", "do": "fingerstick"}]},
        {"faults": [{"kind": "add", "channel": "body.glucose", "value": "30 mg/dL", "at": "1h"}]},
    ],
)
def test_readings_are_the_same_if_the_bodys_answers_are_not_recorded(keys):
    keys = {"events": [{"at": "1h", "meal": 60}], "controller": {"model": "openaps"}, **keys}
    full = finish(**keys)
    lean = World(full.scenario, ["cgm.glucose", "pump.command"]).finish()
    for channel in ("cgm.glucose", "pump.command"):
        assert sent(lean, channel) == sent(full, channel) != []


def test_an_error_of_the_body_is_not_laid_to_the_sensor():
    world = World(cosim.load(day()), ())
    world.advance(1)
    world.patient._advance = lambda *_: 1 / 0
    world.advance(600_000)
    assert "the patient 'mvp" in world.error
