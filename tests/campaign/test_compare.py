"""`compare` as a gate: each way in which it could be green while wrong."""

import json
import shutil
import xml.etree.ElementTree as ET
from pathlib import Path

import pytest

import cosim
from support import codes, day

SAFE = [{"always": "glucose > 54 mg/dL"}]
SLIGHT = {"kind": "add", "channel": "pump.delivery", "value": "0.1 U/h", "at": "1h", "for": "1h"}


def run_all(vary=None, out=None, **keys):
    plan = {"base": day(**{"require": SAFE} | keys), "vary": vary or {"seed": [1, 2]}}
    return cosim.run_campaign(plan, out, jobs=1, allow_code=True)


def basal(rate, **keys):
    return {"patient": {"model": "mvp", "basal": rate}, **keys}


def test_the_same_campaign_passes(cli):
    run_all(out="a", faults=[SLIGHT])
    done = cli("compare", "a", "a", "--strict", "--junit", "j.xml")
    assert (done.status, done.out[:7]) == (0, "Passed:")
    assert [len(case.findall("skipped")) for case in ET.parse("j.xml").iter("testcase")] == [0] * 3


def test_comparing_nothing_is_an_error(cli, monkeypatch):
    good = run_all(out="good")
    with pytest.raises(cosim.InputError, match="compare nothing"):
        cosim.compare(good, good, on=[])
    assert cli("compare", "good", "good", "--on", "").status == 2
    monkeypatch.setattr("cosim.patients.person.Person.setup", lambda self: 1 / 0)
    run_all(out="bad")
    for pair in (("bad", "bad"), ("bad", "good"), ("good", "bad")):
        found = cosim.compare(*pair)
        assert (found.status, found.passed) == ("error", False)
        assert cli("compare", *pair, "--junit", "j.xml", "--out", "diff").status == 3
        assert ET.parse("j.xml").findall(".//error")


def test_an_old_run_that_stopped_leaves_its_pair_in_doubt(monkeypatch):
    from cosim.devices.dexcom_g6 import DexcomG6

    vary = {"cgm": ["ideal", "dexcom-g6"]}
    new = run_all(vary)
    monkeypatch.setattr(DexcomG6, "measure", lambda *_: 1 / 0)
    found = cosim.compare(run_all(vary), new)
    assert (found.status, found.pairs.caveats.tolist()) == ("inconclusive", ["", "old_unfinished"])


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ({"faults.0.value": ["0.1 U/h", "0.2 U/h"]}, {"faults.0.value": ["200 mU/hr", 0.1]}),
        ({"faults.0.for": ["1h", "1h30m"]}, {"Faults[0].For": ["90 min", "60 min"]}),
        ({"faults.0.at": ["01:00", "02:00"]}, {"faults.0.at": ["2h", "1h"]}),
        ({"patient.id": [1, 2]}, {"patient.id": ["2", "1"]}),
        ({"cgm": ["ideal", "dexcom-g6"]}, {"cgm": [{"model": "Dexcom-G6"}, "Ideal"]}),
        (
            {"faults": [[], [SLIGHT]]},
            {"faults": [[dict(reversed(SLIGHT.items())) | {"for": "60 min"}], []]},
        ),
        (
            {"size": {"cases": {"Small": {}, "large": {"faults.0.for": "2h"}}}},
            {"size": {"cases": {"large": {"faults.0.for": "120 min"}, "small": {}}}},
        ),
    ],
)
def test_runs_are_paired_by_meaning(old, new):
    found = cosim.compare(run_all(old, faults=[SLIGHT]), run_all(new, faults=[SLIGHT]))
    assert (found.pairs.old_run_id.tolist(), found.status) == ([1, 0], "passed")
    assert found.summary()["differences"] == []


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ({"seed": [1]}, {"seed": [2]}),
        ({"patient.id": [1]}, {"patient.id": [2]}),
        ({"faults.0.value": [0.2]}, {"faults.0.value": [0.1]}),
        ({"x": {"cases": {"a": {"seed": 1}}}}, {"x": {"cases": {"b": {"seed": 2}}}}),
    ],
)
def test_other_patients_seeds_or_faults_are_not_the_thing_compared(old, new):
    with pytest.raises(cosim.InputError, match="no run in common"):
        cosim.compare(run_all(old, faults=[SLIGHT]), run_all(new, faults=[SLIGHT]))


def test_a_test_made_easier_in_the_base_or_under_a_label_is_inconclusive():
    easier = SLIGHT | {"for": "5 min"}
    found = cosim.compare(run_all(faults=[SLIGHT]), run_all(faults=[easier]))
    assert (found.passed, codes(found)) == (True, ["situation_changed"])
    assert "faults.0.for went from 1 h to 5 min" in found.caveats[0].text
    old, new = ({"x": {"cases": {"a": {}, "b": {"faults": [f]}}}} for f in (SLIGHT, easier))
    found = cosim.compare(run_all(old), run_all(new))
    assert found.pairs.caveats.tolist() == ["", "situation_changed"]


def test_unpaired_runs_are_inconclusive(cli):
    run_all(out="old")
    run_all({"seed": [1]}, "new")
    done = cli("compare", "old", "new", "--json", "--junit", "j.xml")
    assert (done.status, json.loads(done.out)["status"]) == (0, "inconclusive")
    assert len(ET.parse("j.xml").findall(".//skipped")) == 1
    assert cli("compare", "old", "new", "--strict", "--junit", "j.xml").status == 4
    assert len(ET.parse("j.xml").findall(".//failure")) == 1


def test_requirements_count_by_meaning_and_not_by_name():
    strict = {"name": "high; bad", "always": "glucose < 108 mg/dL"}
    old = run_all(require=[strict, *SAFE])
    for require in ([strict | {"always": "glucose < 400 mg/dL"}, *SAFE], SAFE, []):
        found = cosim.compare(old, run_all(require=require))
        assert "requirements_changed" in codes(found)
        assert (found.status, found.counts()["better"]) == ("inconclusive", 0)
    respelt = [*SAFE, {"name": "other", "always": "glucose < 6 mmol/L"}]
    found = cosim.compare(old, run_all(require=respelt))
    assert found.status == "passed"
    assert found.verdict.startswith("Passed, but of the new runs 2 violated a requirement")


def test_a_violation_cannot_hide_behind_another_of_its_name():
    require = [{"name": "x", "always": f"glucose {side} mg/dL"} for side in ("> 118", "< 122")]
    old, new = (run_all(**basal(rate, require=require)) for rate in (1.5, 1.2))
    assert set(cosim.compare(old, new, on=["requirements"]).pairs.worse) == {"violates x"}


def test_a_fault_that_no_longer_fires_or_never_did_is_inconclusive():
    faults = [SLIGHT | {"when": "glucose > 125 mg/dL"}]
    fires, silent = (run_all(**basal(rate, faults=faults)) for rate in (1.1, 1.321))
    assert (fires.counts["never_fired"], silent.counts["never_fired"]) == (0, 2)
    for old in (fires, silent):
        assert codes(cosim.compare(old, silent)) == ["fault_never_fired"]


def test_a_higher_grade_is_worse_whatever_is_asked_for():
    old, new = (run_all(**basal(rate, require=[], duration="12h")) for rate in (1.321, 0))
    found = cosim.compare(old, new, on=["requirements"])
    assert found.status == "failed"
    assert "severity_high went from 0 to" in found.pairs.worse[0]


def test_a_higher_peak_is_worse_within_a_grade():
    patient = {"model": "mvp", "initial_glucose": "400 mg/dL"}
    old, new = (
        run_all(duration="1h", patient=patient | {"initial_glucose": f"{start} mg/dL"})
        for start in (450, 590)
    )
    assert cosim.compare(old, new).pairs.worse[0] == "a peak of 590 mg/dL in place of 450"


def test_a_run_that_is_worsened_is_worse_than_its_pair():
    faults = [SLIGHT | {"value": "1 U/h", "for": "8h"}]
    vary = {"patient.id": "all"}
    old, new = run_all(vary, duration="9h"), run_all(vary, duration="9h", faults=faults)
    worse = cosim.compare(old, new).pairs.worse.str.contains("severity|min more|a low of|violates")
    assert worse.any()
    assert worse.tolist() == new.runs.worsened.tolist()


def test_the_title_names_what_differs_and_where(folder):
    old, new = (run_all(out=name, controller=name) for name in ("pid", "openaps"))
    assert (
        cosim.compare(old, new).name == "controller pid (pid) against controller openaps (openaps)"
    )
    old, new = (run_all({"controller.target": [f"{n} mg/dL"]}, controller="pid") for n in (99, 120))
    assert cosim.compare(old, new).titles == {
        "old": "controller.target 99 mg/dL (old campaign)",
        "new": "controller.target 120 mg/dL (new campaign)",
    }


def test_a_campaign_with_the_users_code_is_compared_without_running_it(folder):
    Path("mine.py").write_text(
        "import cosim\nclass Mine(cosim.Controller):\n    def on_glucose(self, reading): pass\n"
    )
    run_all(out="old")
    run_all(out="new", controller={"model": "python", "file": "mine.py"}, require=[])
    Path("mine.py").write_text("raise SystemExit")
    found = cosim.compare("old", "new")
    assert "requirements_changed" in codes(found)
    assert "mine.py" in found.name


def test_runs_that_can_no_longer_be_listed_are_still_compared_but_in_doubt(folder):
    shutil.copy(Path(__file__).parents[1] / "formats/v1/twin-hovorka.json", "twin.json")
    require = [{"always": "glucose > 599 mg/dL"}]
    for out, keys in (("old", {}), ("new", {"require": require})):
        run_all({"patient.id": "all"}, out, duration="5 min", patient={"twin": "twin.json"}, **keys)
    Path("twin.json").unlink()
    found = cosim.compare("old", "new")
    assert (found.status, codes(found)) == ("failed", ["definition_unreadable"])


def test_a_caveat_that_both_sides_have_may_hide_a_difference():
    late = {"kind": "inject", "channel": "pump.command", "message": "bolus", "value": "40 U"}
    old, new = (
        run_all(faults=late | {"at": "5h 40min"}, pump={"model": "generic", "max_bolus": most})
        for most in ("16 U", "50 U")
    )
    found = cosim.compare(old, new)
    assert (found.status, codes(found)) == ("inconclusive", ["ended_early"])


def test_meals_by_weight_are_compared_by_meaning():
    old, new = (
        run_all({"patient.id": ids}, events={"at": at, "meal": meal})
        for ids, at, meal in (([1, 2], "1h", "0.2 g/kg"), ([2, 1], "01:00", "200 mg/kg"))
    )
    assert cosim.compare(old, new).status == "passed"
