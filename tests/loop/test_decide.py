"""The algorithm, against what the unmodified LoopAlgorithm gave."""

import gzip
import json
from math import exp
from pathlib import Path

import numpy as np
import pytest

import cosim
from cosim.devices.controllers.loop import decide

CASES = json.loads(gzip.decompress((Path(__file__).parent / "data/cases.json.gz").read_bytes()))


@pytest.mark.parametrize("name", CASES)
def test_it_matches_the_original_in_every_curve(name):
    answer, expected = decide(CASES[name]["input"]), CASES[name]["expected"]
    assert answer.keys() == expected.keys()
    for key, value in expected.items():
        if value is None or isinstance(value, str):
            assert answer[key] == value
        else:
            assert np.shape(answer[key]) == np.shape(value), key
            np.testing.assert_allclose(answer[key], value, rtol=0, atol=1e-6, err_msg=key)


def test_the_child_model_follows_its_formula():
    given = CASES["edge-flat-in-range"]["input"]
    now = np.datetime64(given["predictionStart"].rstrip("Z"))
    then = str(now - np.timedelta64(130, "m"))
    dose = {
        "type": "bolus",
        "startDate": then,
        "endDate": then,
        "volume": 1,
        "insulinType": "child",
    }
    d, p, y = 360, 65, 120
    tau = p * (1 - p / d) / (1 - 2 * p / d)
    a = 2 * tau / d
    s = 1 / (1 - a + (1 + a) * exp(-d / tau))
    left = 1 - s * (1 - a) * ((y * y / (tau * d * (1 - a)) - y / tau - 1) * exp(-y / tau) + 1)
    assert decide(given | {"doses": [dose]})["iob"] == pytest.approx(left)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"predictionStart": None}, "predictionStart: this key is required"),
        ({"maxBolus": "a lot"}, "maxBolus: expected a finite number"),
        ({"recommendationType": "temp"}, "tempBasal"),
        ({"glucoseHistory": [{"date": "1999-01-01", "value": 100}]}, "glucoseHistory.0.date"),
        ({"target": [], "suspendThreshold": 80}, "target: must start by"),
    ],
)
def test_bad_input_is_named(change, words):
    with pytest.raises(cosim.InputError, match=words):
        decide(CASES["edge-flat-in-range"]["input"] | change)
