"""Trio's two calls, on a stand-in: oref0 behind Trio's signatures, which says what it was given."""

import json
import shutil

import pytest

from cosim.devices.controllers.oref0 import install
from support import problems, run

PROFILE = """
const original = module.exports;
module.exports = function (inputs, options) {
  const profile = original({ stdout: '', err: '' }, inputs);
  return profile === -1 ? -1 : { ...profile, useNewFormula: Boolean(inputs.useNewFormula) };
};
"""
DECISION = """
module.exports = function (a, b, c, d, e, f, g, h, i, j,
    history, preferences, basals, variables, text) {
  const decision = determine_basal(a, b, c, d, e, f, g, h, i, j);
  const given = { ...variables, dynamic: preferences.useNewFormula, rate: basals[0].rate, text };
  return { ...decision, reason: JSON.stringify({ ...given, records: history.length }) };
};
"""
DAY = {"duration": "90 min", "cgm": "dexcom-g6", "events": {"at": "30 min", "meal": 60}}


@pytest.fixture
def trio(folder):
    root = folder / "Trio/trio-oref"
    for name in ("lib", "bin"):
        shutil.copytree(install.package_folder() / name, root / name)
    for name, code in (("profile/index", PROFILE), ("determine-basal/determine-basal", DECISION)):
        path = root / f"lib/{name}.js"
        path.write_text(f"{path.read_text()}\n{code}")
    return lambda day=DAY, **keys: run(
        **day, controller={"model": "oref0", "checkout_folder": "Trio", **keys}
    )


def given(result):
    return json.loads(result.trace.controller_reason[4])


def test_it_is_recognised_and_gets_the_daily_dose(trio):
    result = trio(useNewFormula=True, daily_dose="42 U", enableSMB_always=True)
    told = given(result)
    assert [told[name] for name in ("currentTDD", "average_total_data", "weightedAverage")] == [
        42
    ] * 3
    assert (told["dynamic"], told["useOverride"], told["overridePercentage"]) == (True, False, 100)
    assert (told["smbMinutes"], told["text"], told["rate"]) == (
        30,
        "",
        pytest.approx(1.321, abs=1e-3),
    )
    assert told["records"] > 0
    assert result.warnings == []


def test_without_a_daily_dose_dynamic_isf_is_off(trio):
    result = trio(useNewFormula=True)
    assert [given(result)[name] for name in ("dynamic", "currentTDD", "weightedAverage")] == [
        False,
        0,
        1,
    ]
    assert "set 'daily_dose'" in result.warnings[0]


def test_the_guards_are_those_of_the_app(trio):
    trace = trio().trace
    assert ["needs 3 readings" in reason for reason in trace.controller_reason[:3]] == [
        True,
        True,
        False,
    ]
    assert trace.controller_cob_g.max() == 60
    silent = trio(DAY | {"events": {"at": "31 min", "signal_loss": "1h"}}).trace
    assert "last 12 min" in silent.controller_reason[10]


def test_where_the_guards_agree_the_stand_in_doses_as_oref0(trio):
    day = DAY | {"run_in": "4h", "patient": "hovorka", "cgm": "ideal"}
    assert trio(day).outcomes == run(**day, controller="oref0").outcomes


def test_trios_settings_do_nothing_for_oref0():
    controller = {"model": "oref0", "sigmoid": True, "daily_dose": 40}
    assert [
        text.split("'")[1] for text in run(duration="5 min", controller=controller).warnings
    ] == ["sigmoid", "daily_dose"]
    assert "checkout_folder" in problems(controller={"model": "oref0", "dialect": "trio"})
