"""The two bundled systems that suspend, against the rules that they are written from."""

import numpy as np
import pytest

import cosim
from cosim.kernel.messages import Reading
from support import begin, problems, rates, send_at

PATIENT = {"model": "mvp", "basal": 1}


def stops(system, values, **keys):
    """The spans without basal, in minutes, for one reading every 5 min."""
    monitors = cosim.load(f"systems/{system}").to_dict()["monitors"]
    keys |= {"duration": f"{5 * len(values)} min", "cgm": {"warm_up": "24h"}}
    world = begin(patient=PATIENT, monitors=monitors, **keys)
    for index, value in enumerate(values):
        send_at(world, 5 * index, "cgm.glucose", Reading(300_000 * index, value))
    edges = [round(minute) for minute, rate_u_h in rates(world.finish()) if minute or not rate_u_h]
    return list(zip(edges[::2], [*edges[1::2], 5 * len(values)], strict=False))


def test_a_threshold_suspension_lasts_two_hours_whatever_glucose_does():
    assert stops("threshold-suspend", [80, 71, 70] + [200] * 40) == [(10, 130)]


def test_the_person_can_end_it():
    resume = {"at": "42 min", "do": "resume"}
    assert stops("threshold-suspend", [80, 60] + [200] * 40, events=resume) == [(5, 42)]


def test_a_forecast_under_80_suspends_and_the_first_rise_resumes():
    # The last four lie on a line that falls 30 mg/dL in 30 min.
    falling = [125, 120, 115, 110, 105, 100, 60, 60, 61, 62]
    assert stops("forecast-suspend", falling) == [(20, 40)]


def test_a_reading_under_70_suspends_although_the_forecast_is_high():
    assert stops("forecast-suspend", [40, 50, 69, 69, 75])[-1] == (15, 20)


@pytest.mark.parametrize("values", [[60] * 120, [60] * 20 + [61] + [60] * 99])
def test_it_suspends_two_hours_in_any_two_and_a_half(values):
    stopped = np.zeros(600)
    for start, end in stops("forecast-suspend", values):
        stopped[start:end] = 1
    in_window = np.convolve(stopped, np.ones(150), "valid")
    assert 118 <= in_window.min() <= in_window.max() == 120


def test_a_window_is_longer_than_its_suspensions():
    assert "longer than" in problems(monitors={"model": "low-suspend", "within": "1h"})
