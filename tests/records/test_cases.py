"""Invented exports that were once misread. Each `expected.json` gives the reasoning."""

import json
from pathlib import Path

import numpy as np
import pytest

import cosim

CASES = sorted((Path(__file__).parent / "cases").iterdir())


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_case(case):
    spec = json.loads((case / "expected.json").read_text())
    found = cosim.convert_records(case / "input", **spec["options"])
    record, expected = found.record, spec["expected"]
    expected.pop("or", None)
    if about := expected.pop("warning_about", None):
        assert any(about in warning for warning in found.warnings)
    values = {
        "basal_u": np.nansum(record.basal_u_h) / 12,
        "bolus_u": np.nansum(record.bolus_u),
        "long_u": 0 if record.long_acting_u is None else np.nansum(record.long_acting_u),
        "carbs_g": np.nansum(record.carbs_g),
        "largest_carbs_row": np.nan_to_num(record.carbs_g).max(),
        "readings": np.isfinite(record.glucose_mg_dl).sum(),
        "start": str(record.start),
    }
    assert {name: values[name] for name in expected} == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize(("rule", "long_u"), [("5U", 87), ("21:00-01:00", 72), ("none", 0)])
def test_the_user_says_which_injections_are_long_acting(rule, long_u):
    path = Path(__file__).parent / "cases/carelink-marker-long-acting/input"
    found = cosim.convert_records(path, long_acting=rule)
    assert np.nansum(found.record.bolus_u) == 99 - long_u
    assert not any("unnamed" in warning for warning in found.warnings)
    with pytest.raises(cosim.InputError, match="20U"):
        cosim.convert_records(path, long_acting="evening")
