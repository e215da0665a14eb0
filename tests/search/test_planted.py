"""A quick part of benchmarks/falsify.py."""

import pytest

import cosim
from support import PLANTED


@pytest.mark.parametrize("name", ["zero-interval", "lost-resume", "uncounted-insulin", "wind-up"])
def test_the_bug_is_found_and_the_correct_version_survives_it(name):
    scenario = cosim.load(PLANTED / f"{name}.yaml", allow_code=True)
    assert cosim.run(scenario).passed
    (finding,) = cosim.falsify(scenario, budget=400, first=True, jobs=1).findings
    assert finding.faults
    assert not cosim.run(finding.scenario).passed
    assert cosim.run(finding.scenario.replace({"controller.class": "Careful"})).passed


def test_nothing_is_reported_for_the_correct_version():
    scenario = cosim.load(PLANTED / "late-meal.yaml", allow_code=True)
    assert not cosim.falsify(scenario.replace({"controller.class": "Careful"}), budget=120).found


def test_a_little_noise_gets_a_stuck_sensor_past_openaps():
    result = cosim.falsify("searches/openaps-stuck-sensor", budget=150, first=True, jobs=1)
    (fault,) = result.findings[0].faults
    exact = {key: value for key, value in fault.items() if key != "noise"}
    assert exact != fault
    assert cosim.run(result.findings[0].scenario.replace({"faults": [exact]})).passed
