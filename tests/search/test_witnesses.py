"""Each planted bug can be found: a witness breaks it, and leaves its correct version unharmed."""

import pytest
import yaml

import cosim
from support import PLANTED

DAYS = sorted([*PLANTED.glob("*.yaml"), *PLANTED.glob("later/*.yaml")])
CLEAR_MG_DL = 5

each_day = pytest.mark.parametrize("day", DAYS, ids=lambda day: day.stem)


def witness_of(day):
    return PLANTED / "witnesses" / day.name


def read(file):
    # As text, since YAML 1.1 takes 13:00 for a number.
    return yaml.load(file.read_text(), yaml.BaseLoader)


def holds(result):
    return not result.error and all(each.passed for each in result.requirements)


def test_there_are_twenty_bugs_with_a_witness_each():
    assert len(DAYS) == 20
    assert set(map(witness_of, DAYS)) == set(PLANTED.glob("witnesses/*.yaml"))


@each_day
def test_the_bug_passes_its_undisturbed_day(day):
    scenario = read(day)
    scenario.pop("search", None)
    scenario["controller"]["file"] = str(day.parent / scenario["controller"]["file"])
    assert holds(cosim.run(scenario, allow_code=True))


@each_day
def test_the_bug_fails_its_witness(day):
    assert read(witness_of(day))["controller"]["class"] == read(day)["controller"]["class"]
    assert not holds(cosim.run(witness_of(day), allow_code=True))


@each_day
def test_the_correct_version_passes_the_witness_clearly(day):
    careful = {"model": "python", "file": str(PLANTED / "controllers.py"), "class": "Careful"}
    result = cosim.run(read(witness_of(day)) | {"controller": careful}, allow_code=True)
    assert holds(result)
    assert min(each.margin for each in result.requirements) >= CLEAR_MG_DL
