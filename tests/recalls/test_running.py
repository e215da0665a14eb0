"""Judging a recall, swapping in a system, and the command."""

import csv
import json

import pytest
import yaml

import cosim
from support import day, problems

LOW = {"name": "no low", "always": "glucose > 54 mg/dL"}
HIGH = {"name": "no high", "never": "glucose > 250 mg/dL"}
OVERDOSE = {"kind": "inject", "channel": "pump.command", "value": "20 U", "at": "1h"}
SLIGHT = OVERDOSE | {"value": "0.1 U"}
CUT_OFF = {"kind": "leak", "channel": "pump.delivery"}


def section(**keys):
    return {"device": "A pump", "mechanism": "It errs.", "harm": "hypo", **keys}


def recall(about=None, **keys):
    keys = {"name": "mine", "faults": [OVERDOSE], "require": [LOW, HIGH], **keys}
    return day(recall=section(**about or {}), **keys)


def one(source, **options):
    (result,) = cosim.run_recalls(source, **{"cohort": False, "jobs": 1, **options})
    return result


def remedy(**changes):
    return {"mitigation": {"text": "Something.", "changes": changes}}


def write(folder, name, content):
    (folder / name).write_text(yaml.safe_dump(content, sort_keys=False))
    return name


def test_harm_in_the_wrong_direction_is_no_reproduction():
    right, wrong = one(recall()), one(recall({"harm": "hyper"}))
    assert (right.reproduced, right.harm) == (True, ["hypo"])
    assert (wrong.reproduced, wrong.harm, wrong.status) == (False, ["hypo"], "harmed")
    violated_min = cosim.run(recall()).requirements[0].first_violation_min
    assert right.time_to_harm_min == violated_min - 60
    assert one(recall(require=[{"outcome": "tir >= 90%"}])).harm == ["hypo"]


def test_a_run_that_fails_anyway_is_no_reproduction():
    always = {"always": "glucose > 130 mg/dL"}
    both = one(recall(require=[LOW, always]))
    assert (both.status, both.reproduced) == ("harmed", False)
    assert "Even without it" in both.reason
    assert one(recall(require=[always], faults=[SLIGHT])).status == "fails without the defect"
    # The same requirement is broken either way, but 20 U make the patient far worse.
    assert one(recall(require=[always])).status == "harmed"


@pytest.mark.parametrize(
    ("changes", "effect"),
    [
        ({"pump": {"model": "generic", "max_bolus": "1 U"}}, "prevents"),
        ({"pump": {"model": "generic", "max_bolus": "10 U"}}, "lessens"),
        ({"pump.check_ids": True}, "does not help"),
        ({"person.rescue": {"below": "110 mg/dL", "carbs": "300 g"}}, "causes other harm"),
    ],
)
def test_a_mitigation_is_reported_as_found(changes, effect):
    assert one(recall(remedy(**changes))).mitigation_effect == effect


def test_a_mitigations_monitors_join_those_of_the_system():
    system = {"monitors": [{"model": "dose-limits", "max_bolus": "25 U"}]}
    result = one(recall(remedy(monitors=["dose-limits"])), scenario=system)
    monitors = result.plan.mitigated.monitors
    assert [monitor.max_bolus_u for monitor in monitors] == [25, None]


@pytest.mark.parametrize(
    ("name", "system", "status", "reason"),
    [
        ("remote-replay", {"pump": {"check_ids": True}}, "survived", "every requirement held"),
        ("remote-replay", {"controller": "pid"}, "harmed", "hypoglycaemia"),
        ("battery-drain", {"pump": "generic"}, "does not apply", "no pump.battery"),
        ("force-sensor", {"pump": "generic"}, "does not apply", "no pump.occlusion_alarm"),
        ("bolus-fault", {"patient": {"model": "mvp", "carb_ratio": 30}}, "does not", "never fired"),
        ("re-prime", {"patient": {"model": "mvp", "basal": 4}}, "harmed", "Even without"),
    ],
)
def test_a_swapped_system(name, system, status, reason):
    result = one(name, scenario=system)
    assert result.status.startswith(status)
    assert reason in result.reason


def test_an_absent_channel_or_an_idle_defect_does_not_apply():
    fault = {"kind": "truncate", "channel": "controller.iob"}
    absent = one(recall(faults=[fault], controller="openaps"), controller="pid")
    assert (absent.status, absent.passed) == ("does not apply", True)
    assert "controller.iob" in absent.reason
    idle = one(recall(faults=[{"kind": "drop", "channel": "pump.command"}]))
    assert (idle.status, idle.reason) == ("does not apply", "The defect never fired.")


def test_a_new_patient_keeps_the_scene_and_gets_a_fitting_schedule():
    system = {"patient": {"model": "mvp", "id": 6}}
    assert one("Z-1074-2013", scenario=system).scenario.patient.initial_glucose_mg_dl == 1150
    scenarios = (cosim.load("recalls/leap-day"), one("leap-day", scenario=system).scenario)
    before, after = (
        [part.rate_u_h / each.patient.therapy().basal_u_h for part in each.pump.basal_schedule]
        for each in scenarios
    )
    assert after == pytest.approx(before, rel=1e-3)


def test_patients_who_cannot_become_hyperglycaemic(folder):
    source = recall({"harm": "hyper"}, faults=[CUT_OFF], duration="2 days")
    spared = one(source, scenario={"patient": {"model": "mvp", "id": 2}})
    assert (spared.passed, spared.verdict_status) == (True, "inconclusive")
    assert spared.status != "survived"
    assert "patient_insensitive" in [caveat.code for caveat in spared.caveats]
    # With no insulin they settle at EGP / GEZI: 137, 139 and 199 mg/dL, and the rest above 300.
    alone, shared = (one(source, cohort=True, jobs=jobs, out=f"out{jobs}") for jobs in (1, 2))
    assert alone.cohort["harmed_pct"] == {"without": 0, "defect": 70}
    assert alone.cohort["caused_pct"] == {"defect": 70}
    assert alone.summary() == shared.summary()
    tables = [(folder / f"out{jobs}" / "cohort.csv").read_text() for jobs in (1, 2)]
    assert tables[0] == tables[1]
    rows = [row for row in csv.DictReader(tables[0].splitlines()) if row["arm"] == "defect"]
    assert [row["patient"] for row in rows if row["violated"] == "False"] == ["2", "5", "9"]


@pytest.mark.parametrize(
    ("about", "message"),
    [
        ({"harm": "hipo"}, "recall.harm.0: unknown harm 'hipo'; did you mean 'hypo'?"),
        ({"needs": "battery"}, "must begin with one of"),
        (remedy(require=[]), "'require' must begin with one of"),
        (remedy(**{"pump.check_idz": True}), "did you mean 'check_ids'?"),
        (remedy(**{"monitors.3.below": "70 mg/dL"}), "there is no item 3"),
    ],
)
def test_a_bad_section_is_refused_on_loading(about, message):
    assert message in problems(recall=section(**about))


@pytest.mark.parametrize(
    "name", ["z-1562-2020", "Z15622020", "Hydroxyurea.yaml", "recalls/hydroxyurea"]
)
def test_the_command_takes_any_spelling(cli, name):
    done = cli("recall", name, "--no-cohort", "--json")
    (item,) = json.loads(done.out)
    assert (done.status, item["id"], item["reproduced"]) == (1, "Z-1562-2020", True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["Z-1562-2021"], "did you mean 'Z-1562-2020'?"),
        ([], "or give --all"),
        (["hydroxyurea", "--all"], "or give --all"),
        (["everyday/three-meals"], "has no 'recall' section"),
        (["--all", "--controller", "openapz"], "did you mean 'openaps'?"),
        (["--all", "--scenario", "campaigns/demo"], "this is a campaign"),
        (["--all", "--scenario", "typo.yaml"], "typo.yaml, line 1: controler"),
        (["--all", "--scenario", "code.yaml"], "--allow-code"),
        (["sly.yaml"], "--allow-code"),
    ],
)
def test_bad_input(cli, folder, arguments, message):
    code = {"model": "python", "file": "mine.py", "class": "Mine"}
    write(folder, "typo.yaml", {"controler": "pid"})
    write(folder, "code.yaml", {"controller": code})
    write(folder, "sly.yaml", recall(remedy(controller=code)))
    done = cli("recall", *arguments)
    assert done.status == 2
    assert message in done.err
    assert not (folder / "results").exists()


def test_a_controller_that_crashes_leaves_the_recall_unfinished(cli, folder):
    (folder / "mine.py").write_text(
        "import cosim\nclass Mine(cosim.Controller):\n"
        "    def on_reading(self, reading): raise KeyError('lost')\n"
    )
    system = {"controller": {"model": "python", "file": "mine.py", "class": "Mine"}}
    write(folder, "system.yaml", system)
    done = cli("recall", "re-prime", "--scenario", "system.yaml", "--allow-code", "--json")
    (item,) = json.loads(done.out)
    assert (done.status, item["status"], item["reproduced"]) == (3, "unfinished", False)
    assert "lost" in item["error"]


def test_one_report_for_all_on_a_users_system(cli, folder):
    write(folder, "system.yaml", {"pump": {"model": "generic", "check_ids": True}})
    done = cli("recall", "--all", "--scenario", "system.yaml", "--no-cohort", "--out", "out")
    assert done.status == 1
    assert "Z-1609-2024: The system has no pump.battery" in done.out
    summary = json.loads((folder / "out" / "summary.json").read_text())
    assert {item["cohort"] for item in summary["recalls"]} == {None}
    rows = list(csv.DictReader((folder / "out" / "traceability.csv").read_text().splitlines()))
    assert {row["recall"] for row in rows} == {item["id"] for item in summary["recalls"]}
    columns = ("hazard", "without_result", "defect_result", "harm_caused")
    traced = [[row[c] for c in columns] for row in rows if row["recall"] == "Z-1562-2020"]
    assert traced == [["hypo", "held", "violated", "hypo"], ["hyper", "held", "held", ""]]
    page = (folder / "out" / "report.html").read_text()
    assert page.count("Chart: True glucose") == sum(bool(i["arms"]) for i in summary["recalls"])
    survived = (
        "recall",
        "remote-replay",
        "--scenario",
        "system.yaml",
        "--no-cohort",
        "--out",
        "out",
    )
    assert cli(*survived).status == 2
    assert cli(*survived, "--overwrite").status == 0


def test_text_stays_text(folder):
    one(recall({"device": "=<b>1</b>", "number": "<i>2</i>"}), out="out")
    page = (folder / "out" / "report.html").read_text()
    assert "<b>1" not in page
    assert "<i>2" not in page
    assert "'=<b>1" in (folder / "out" / "traceability.csv").read_text()
