import re
from pathlib import Path

import pytest

import cosim
from support import run

NIGHT = {
    "start": "22:00",
    "duration": "12h",
    "patient": {"model": "uva-padova", "id": "adult#003"},
    "cgm": "dexcom-g6",
}
HIGH = {"channel": "cgm.glucose", "at": "23:00", "for": "5h"}


def steps(result):
    return [(step.time_min, step.text) for step in result.account]


def test_from_the_fault_to_the_harm():
    result = run(**NIGHT, controller="pid", faults={"kind": "add", "value": "200 mg/dL", **HIGH})
    cause, command, crossing, total, nadir = steps(result)
    assert cause == (60, "the sensor's reading is 200 mg/dL too high, until 03:55 on day 2")
    assert (command[0], command[1][:27]) == (60, "the controller raises basal")
    assert result.trace.set_index("time_min").controller_reason[60] in command[1]
    ours, theirs = (each.trace.set_index("time_min") for each in (result, result.fault_free))
    added_u = (ours.insulin_delivered_u - theirs.insulin_delivered_u).cumsum().max()
    assert float(re.search(r"had ([\d.]+) U more", total[1])[1]) == pytest.approx(added_u, abs=0.11)
    assert crossing[0] == pytest.approx((ours.plasma_glucose_mg_dl < 70).idxmax(), abs=5)
    assert f"down to {result.outcomes['min_mg_dl']:.0f} mg/dL" in nadir[1]
    assert result.insulin_added_u == pytest.approx(
        ours.insulin_delivered_u.sum() - theirs.insulin_delivered_u.sum()
    )


def test_of_two_lows_it_tells_of_the_deeper_and_not_of_the_one_further_from_its_pair():
    day = {
        "start": "19:00",
        "duration": "18h",
        "patient": {"model": "reference", "id": "adult#001"},
        "controller": "loop",
        "events": [{"at": "07:30", "meal": "60 g"}],
    }
    high = {"kind": "add", "channel": "cgm.glucose", "value": "120 mg/dL", "for": "8h"}
    result = run(**day, faults={**high, "at": "00:00"})
    glucose = result.trace.plasma_glucose_mg_dl
    assert ((glucose < 70).astype(int).diff() == 1).sum() == 2
    assert f"down to {result.outcomes['min_mg_dl']:.0f} mg/dL" in result.account[-1].text


def test_it_is_of_what_happened_and_not_of_the_faults_name():
    blocked = {"channel": "pump.delivery", "at": "23:00"}
    kinds = (
        {"kind": "truncate", "name": "overdose"},
        {"kind": "leak"},
        {"kind": "scale", "value": 0},
    )
    first, *others = (steps(run(**NIGHT, faults=kind | blocked)) for kind in kinds)
    assert first
    assert others == [first, first]


def test_only_a_worsened_run_has_one():
    result = run(**NIGHT, controller="pid", faults={"kind": "add", "value": "5 mg/dL", **HIGH})
    assert (result.worsened, result.account) == (False, [])


def test_the_manual_shows_a_true_one():
    result = cosim.run("everyday/lost-acknowledgement")
    manual = (Path(__file__).parents[2] / "docs/verdicts.md").read_text()
    rows = [(result.scenario.clock(60_000 * at_min), text) for at_min, text in steps(result)]
    assert re.findall(r"(?m)^\| (\d\d:\d\d) \| (.*) \|$", manual) == rows


def test_a_late_command_is_explained_by_the_retry_that_it_brings_about():
    late = {"kind": "delay", "channel": "pump.command", "message": "bolus", "value": "2 min"}
    result = cosim.run(cosim.load("everyday/lost-acknowledgement").replace({"faults": late}))
    assert any("is sent again" in text for _, text in steps(result))


def test_of_many_faults_it_names_those_that_mattered():
    forged = {"kind": "inject", "channel": "pump.command", "message": "bolus", "value": "20 U"}
    slight = {"kind": "add", "channel": "cgm.glucose", "value": "1 mg/dL", "for": "5 min"}
    faults = [forged | {"at": "1h"}, *(slight | {"at": f"{at} min"} for at in (70, 80, 90))]
    told = " ".join(text for _, text in steps(run(**NIGHT, controller="pid", faults=faults)))
    assert ("for 20 U" in told, "1 mg/dL too high" in told) == (True, False)


def test_a_fault_that_repeats_is_not_told_as_one_stretch():
    stop = {"kind": "truncate", "channel": "pump.delivery", "at": "1h", "for": "5h", "every": "16h"}
    result = run(patient="reference", duration="20h", faults=stop)
    assert result.account[0].text.endswith("until 06:00, and again from 17:00")
