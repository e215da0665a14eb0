"""The bundled recalls, and what the manual says of them."""

import re
from pathlib import Path

import pytest

import cosim

DOCS = Path(__file__).parents[2] / "docs"
MANUAL = (DOCS / "recalls.md").read_text()
GUIDE = (DOCS / "reproduce-a-recall.md").read_text()
ROBUSTNESS = (DOCS / "recall-robustness.md").read_text()
NAMES = [name for name in cosim.available()["scenarios"] if name.startswith("recalls/")]
# Their sizes are not tuned until they harm. The manual says why each does not.
NOT_REPRODUCED = {"alarms-one-behind", "lock-screen", "trend-across-gap"}
# Zhou et al. 2022, Tables 7 and 8.
PAPER = {
    "truncate": ["Z-1034-2015", "Z-1074-2013", "Z-1734-2015"],
    "hold": ["Z-0929-2020", "Z-1359-2012", "Z-1376-2012"],
    "add/sub": ["Z-1562-2020", "Z-1772-2021", "Z-2165-2020"],
}


def row(result):
    harmed, worse = (
        " / ".join(f"{share:.0f}" for share in result.cohort[name].values())
        for name in ("harmed_pct", "worsened_pct")
    )
    name = f"`{result.name}`" + (f", {result.id}" if result.id != result.name else "")
    own = (name, ", ".join(result.harm) or "none", result.mitigation_effect)
    if (fired := result.cohort["fired"]) < result.cohort["subjects"]:
        worse += f" (of {fired})"
    cells = (*own, worse, str(result.severity), harmed)
    return f"| {' | '.join(cells)} |"


def test_the_table_of_results_is_true():
    results = cosim.run_recalls(jobs=2)
    assert {result.name for result in results if not result.reproduced} == NOT_REPRODUCED
    assert re.findall(r"(?m)^\| `.* / .*\|$", MANUAL) == [row(result) for result in results]
    assert {result.cohort["subjects"] for result in results} == {30}
    assert f"makes {len(results) * 31 * 3:,} runs" in MANUAL
    classes = {result.id: result.summary()["recall"]["paper_class"] for result in results}
    assert {kind: sorted(i for i in classes if classes[i] == kind) for kind in PAPER} == PAPER


@pytest.mark.parametrize("name", sorted(NOT_REPRODUCED))
def test_a_defect_that_breaks_no_requirement_was_still_tried(name):
    run = cosim.run(f"recalls/{name}")
    assert (run.passed, run.caveats) == (True, [])
    assert f"- `{name}`" in MANUAL


@pytest.mark.parametrize("name", [n for n in NAMES if n.split("/")[1] not in NOT_REPRODUCED])
def test_removing_the_defect_changes_the_verdict(name):
    scenario = cosim.load(name)
    harmless = scenario.replace({"faults": []})
    broken, mended = cosim.run_recalls([scenario, harmless], cohort=False, jobs=1)
    assert (broken.reproduced, broken.passed) == (True, False)
    assert (mended.reproduced, mended.harm) == (False, [])
    # An ordinary run agrees, and shows the documented direction.
    run = cosim.run(name)
    assert (run.passed, run.fault_free.passed) == (False, True)
    extreme = name.endswith("above-1023")  # to be beyond any model is the point of that one
    assert run.valid != extreme
    assert [caveat.code for caveat in run.caveats] == ["outside_validity"] * extreme
    assert run.outcomes == broken.summary()["arms"]["defect"]["outcomes"]
    assert all(fault["messages_touched"] for fault in run.summary()["faults"])
    shown = {
        "hypo": run.outcomes["min_mg_dl"] <= 54 < run.fault_free.outcomes["min_mg_dl"],
        "hyper": run.outcomes["tar250_pct"] > run.fault_free.outcomes["tar250_pct"],
        "missed": any(not v.passed and "whenever" in v.requirement for v in run.requirements),
    }
    assert any(shown[harm] for harm in scenario.recall.harm)


@pytest.mark.parametrize("name", NAMES)
def test_each_file_says_what_it_rests_on(name):
    scenario = cosim.load(name)
    assert "published description, not the maker's device" in scenario.description
    assert scenario.recall.sources
    assert scenario.recall.assumed
    assert scenario.name == name.removeprefix("recalls/")
    assert f"| `{scenario.name}` |" in ROBUSTNESS
    if size := scenario.recall.size:
        _, index, key = size.split(".")
        assert key in scenario.to_dict()["faults"][int(index)]


def test_the_examples_of_the_manual_work(folder):
    system, recall = re.findall(r"(?s)```yaml\n(.*?)```", GUIDE + MANUAL)
    (folder / "system.yaml").write_text(system)
    (folder / "mine.yaml").write_text(recall)
    (own,) = cosim.run_recalls("mine.yaml", cohort=False)
    assert (own.id, own.reproduced, own.mitigation_effect) == ("doubled-bolus", True, "prevents")
    (guarded,) = cosim.run_recalls("mine.yaml", scenario="system.yaml", cohort=False)
    assert guarded.status == "survived"


def test_the_meter_fails_only_from_1024():
    scenario = cosim.load("recalls/meter-off-above-1023")
    assert cosim.run(scenario.replace({"patient.initial_glucose": "1020 mg/dL"})).passed
