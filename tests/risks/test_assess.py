"""`cosim assess`."""

import csv
import json
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

import cosim
from cosim.risks.api import Assessor
from cosim.risks.plan import Plan
from cosim.risks.topics import read_topics
from cosim.spec.hazard import CATEGORIES
from cosim.spec.references import Files
from cosim.spec.sources import bundled

ROOT = Path(__file__).parents[2]
PLANTED = ROOT / "benchmarks" / "planted" / "controllers.py"
FEW = ["leak", "temp-never-ends", "injection-not-logged", "recalls/hydroxyurea"]

MINE = """\
category: software
happens: The <b>controller</b> gives a large bolus.
plausible: An example.
basis: Assumed.
sizes: [8h, 16h]
of: basal
moments: [03:00]
faults: {kind: inject, channel: pump.command, message: bolus, value: $size}
"""


def table(folder, name="risks.csv"):
    with (folder / name).open() as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    folder = tmp_path_factory.mktemp("assessed")
    return cosim.assess("openaps", folder, quick=True, only=FEW), folder


def test_the_library_has_thirty_hazards_in_seven_categories_that_all_apply():
    hazards = [topic for topic in read_topics((), Files()) if topic.category != "recall"]
    assert len(hazards) >= 30
    assert {each.category for each in hazards} == set(CATEGORIES)
    assert all(2 <= len(each.sizes) <= 3 and each.mitigations for each in hazards)
    assert [each.own_problems(Files()) for each in hazards] == [[]] * len(hazards)
    assert [cosim.check(path) for path in bundled(hazards=True).values()] == [[]] * len(hazards)
    assert not any(
        Assessor("loop", None, (), (), (), (), True, False).plan.obstacles[: len(hazards)]
    )


def test_each_figure_follows_from_the_runs(done):
    _, folder = done
    runs = table(folder, "runs.csv")
    for row in table(folder):
        own = [run for run in runs if run["hazard"] == row["hazard"] and not run["untested"]]
        severe, manual = (
            sum(int(run[arm]) >= 3 for run in own) for arm in ("severity", "no_automation_severity")
        )
        assert int(row["runs"]) == len(own) > 0
        assert float(row["severe_pct"]) == pytest.approx(100 * severe / len(own))
        assert float(row["no_automation_severe_pct"]) == pytest.approx(100 * manual / len(own))
        assert (row["status"] == "failed") == (severe > manual)
    assert {run["person"] for run in runs} == {"unaware", "answering"}


def test_each_example_repeats_the_worst_run_and_has_an_account(done):
    result, folder = done
    for risk in result.risks:
        assert cosim.run(folder / risk.example).severity == risk.severity
        assert bool(risk.account) == bool(risk.worst.row["worsened"])
    page = (folder / "report.html").read_text()
    assert all(f'id="{Path(risk.example).stem}"' in page for risk in result.risks)
    assert "claims no compliance" in page


def test_the_time_to_an_occlusion_alarm_is_the_limit_over_the_rate(done):
    times_min = [row["alarm_after_min"] for row in done[0].occlusion_alarm]
    assert times_min == pytest.approx([1800, 360, 180, 90, 2], abs=1)


def test_with_no_automation_only_meal_boluses_are_commanded():
    day = cosim.load("everyday/reference-day")
    result = cosim.run(
        day.replace({"controller": {"model": "basal-bolus", "command_basal": False}})
    )
    sent = result.messages.query("channel == 'pump.command'")
    assert sent.type.tolist() == ["Bolus"] * 3


def test_the_icgm_sensor_only_just_meets_the_limits():
    plan = Assessor("openaps", None, (), (), "icgm-limit-high", (), False, False).plan
    cell = next(each for each in plan.cells if each.size == 1)
    trace = cosim.run(plan.scenarios(cell)[1]).trace
    error = (trace.cgm_received_mg_dl / trace.interstitial_glucose_mg_dl - 1).abs().dropna()
    assert 0.87 < (error <= 0.2).mean() < 0.9
    assert (error <= 0.15).mean() > 0.8
    assert error.max() <= 0.4


def test_a_hazard_that_cannot_apply_is_never_passed(cli, tmp_path):
    only = ("--only", "insulin-on-board-lost", "--only", "override-left-on")
    answer = cli("assess", f"{PLANTED}:Careful", "--quick", *only, "--out", tmp_path / "a")
    rows = table(tmp_path / "a")
    assert [(row["status"], row["runs"]) for row in rows] == [("not_applicable", "0")] * 2
    assert answer.status == 4


def test_a_system_against_itself_shows_no_change(cli, tmp_path):
    only = ("--only", "temp-never-ends", "--only", "leak", "--junit", tmp_path / "j.xml")
    answer = cli(
        "assess", "openaps", "--against", "openaps", "--quick", *only, "--out", tmp_path / "a"
    )
    assert answer.status == 0
    assert {(row["change"], row["runs_worse"]) for row in table(tmp_path / "a")} == {("same", "0")}
    assert ElementTree.parse(tmp_path / "j.xml").getroot().get("failures") == "0"


def test_a_planted_bug_is_worse_and_its_fix_is_better(cli, tmp_path):
    bug, fixed = f"{PLANTED}:ZeroInterval", f"{PLANTED}:Careful"
    keys = ("--quick", "--only", "readings-repeated", "--junit", tmp_path / "j.xml")
    assert cli("assess", bug, "--against", fixed, *keys, "--out", tmp_path / "a").status == 1
    assert [(row["change"], row["status"]) for row in table(tmp_path / "a")] == [
        ("worse", "failed")
    ]
    assert ElementTree.parse(tmp_path / "j.xml").getroot().get("failures") == "1"
    assert cli("assess", fixed, "--against", bug, *keys, "--out", tmp_path / "b").status == 0
    assert table(tmp_path / "b")[0]["change"] == "better"


def test_a_users_hazard_and_criteria(tmp_path):
    (tmp_path / "big bolus.yaml").write_text(MINE)
    keys = {"hazards": tmp_path / "big bolus.yaml", "only": "big bolus", "quick": True}
    (usual,) = cosim.assess("basal-bolus", tmp_path / "out", **keys).risks
    assert (usual.status, usual.severity >= 3) == ("passed", True)
    assert "<b>" not in (tmp_path / "out" / "report.html").read_text()
    (strict,) = cosim.assess("basal-bolus", criteria="severe <= 1%", **keys).risks
    assert (strict.status, "severe_pct <= 1" in strict.reason) == ("failed", True)


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("category: software", "category: sofware", 1, "software"),
        ("kind: inject", "kind: injct", 8, "inject"),
        ("[03:00]", "[nite]", 7, "night"),
        ("sizes: [8h, 16h]", "sizes: [8, 16]", 5, "with its unit"),
    ],
)
def test_a_mistake_in_a_hazard_is_named_with_its_line(tmp_path, old, new, line, words):
    (tmp_path / "mine.yaml").write_text(MINE.replace(old, new))
    with pytest.raises(cosim.InputError) as caught:
        cosim.assess("pid", hazards=tmp_path)
    problem = caught.value.problems[0]
    assert (Path(problem.file).name, problem.line) == ("mine.yaml", line)
    assert words in problem.message


def test_an_interrupted_assessment_resumes(tmp_path, monkeypatch):
    keys = {"quick": True, "only": "leak", "jobs": 1}
    made, real = [], Plan.run

    def run(self, run_id):
        if len(made) == 12:
            made.append(None)
            raise KeyboardInterrupt
        made.append(run_id)
        return real(self, run_id)

    monkeypatch.setattr(Plan, "run", run)
    with pytest.raises(KeyboardInterrupt):
        cosim.assess("pid", tmp_path / "a", **keys)
    resumed = cosim.assess("pid", tmp_path / "a", **keys)
    assert 0 not in made[13:]
    assert resumed.summary() == cosim.assess("pid", tmp_path / "b", **keys).summary()
    assert not (tmp_path / "a" / ".pieces").exists()


def test_dask_gives_the_same_table():
    from distributed import LocalCluster

    keys = {"quick": True, "only": ["leak", "recalls/hydroxyurea"], "patients": "child#002"}
    with LocalCluster(
        n_workers=1, threads_per_worker=1, processes=False, dashboard_address=None
    ) as cluster:
        there = cosim.assess(f"{PLANTED}:Careful", scheduler=cluster.scheduler_address, **keys)
    assert there.summary() == cosim.assess(f"{PLANTED}:Careful", **keys).summary()


def test_a_program_in_another_language(tmp_path):
    (tmp_path / "c.py").write_text(
        "import json, sys\n"
        "for line in sys.stdin:\n"
        "    asked = json.loads(line)\n"
        "    print(json.dumps({'reply_to': asked['id'], 'protocol': 1, 'reason': ''}), flush=1)\n"
    )
    command = json.dumps([sys.executable, "-S", "c.py"])
    (tmp_path / "system.yaml").write_text(f"controller: {{model: program, command: {command}}}")
    with pytest.raises(cosim.InputError, match="allow-code"):
        cosim.assess(tmp_path / "system.yaml")
    result = cosim.assess(
        tmp_path / "system.yaml",
        only="bolus-by-hand",
        patients="adult#001",
        quick=True,
        allow_code=True,
    )
    assert (result.error, result.risks[0].runs) == (None, 2)


def test_severe_harm_is_told_even_where_the_hazard_did_not_act(tmp_path):
    hazard, system = tmp_path / "idle.yaml", tmp_path / "flood.py"
    head = MINE.split("sizes")[0]
    hazard.write_text(head + "moments: [03:00]\nfaults: {kind: drop, channel: user.bolus}\n")
    system.write_text(
        "import cosim\nclass Flood(cosim.Controller):\n"
        "    def on_reading(self, reading): self.set_temp_basal(20, 1_800_000)\n"
    )
    result = cosim.assess(
        system, tmp_path / "out", hazards=[hazard], only=["idle"], patients=["adult#001"]
    )
    severe = sum(int(run["severity"]) >= 3 for run in table(tmp_path / "out", "runs.csv"))
    assert result.risks[0].status == "not_applicable"
    assert f"There was severe harm in {severe} run" in result.risks[0].reason
    assert "For 1 hazard, some runs had severe harm" in result.verdict
    assert "only 1 of the 30 subjects" in result.verdict


def test_a_quick_verdict_says_that_it_may_miss_a_failure(done):
    assert "9 of the 30 subjects, and the full one may fail more" in done[0].verdict


def test_a_recalls_example_warns_of_nothing_that_only_its_mitigation_uses(tmp_path):
    only, patients = ["recalls/sensor-reads-low"], ["child#001"]
    risk = cosim.assess("openaps", tmp_path, quick=True, only=only, patients=patients).risks[0]
    assert cosim.load(tmp_path / risk.example).warnings() == []
    assert "reading is 40% of what it should be" in risk.account[0].text
