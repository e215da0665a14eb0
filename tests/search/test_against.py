"""`--plausible` and `--against`, on the planted bugs."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, Phase, given, settings

import cosim
from cosim import testing
from cosim.design.plausible_space import PlausibleSpace
from cosim.search.baseline import Baseline
from cosim.search.draws import Draws
from cosim.spec.disturbances import BUNDLED, read_disturbances
from support import PLANTED, problems

CAREFUL = f"{PLANTED / 'controllers.py'}:Careful"
CORRECTED = {"controller.class": "Careful"}


def day(name, **keys):
    written = cosim.load(PLANTED / f"{name}.yaml", allow_code=True).to_dict()
    return cosim.load({k: v for k, v in written.items() if k != "search"} | keys)


class Explaining(cosim.Controller):
    """It holds the basal, and sets a high temp at each reading until it is `wise`."""

    wise = True

    def setup(self):
        self.restarted = self.elapsed_ms > 0

    def on_reading(self, reading):
        high = self.restarted and not self.wise
        self.explain("starting afresh" if high else "steady")
        self.set_temp_basal(self.therapy.basal_u_h * (4 if high else 1), 1_800_000)


class Forgetful(Explaining):
    wise = False


NIGHT = {
    "duration": "8h",
    "patient": "uva-padova",
    "cgm": {"period": "15 min"},
    "controller": Forgetful,
    "require": {"always": "glucose > 54 mg/dL"},
}


@pytest.fixture(scope="module")
def restart(tmp_path_factory):
    folder = tmp_path_factory.mktemp("found")
    return cosim.falsify(NIGHT, folder, against=Explaining, budget=300, jobs=1), folder


def test_one_cause_is_one_finding_that_fails_again_and_passes_under_the_reference(restart):
    result, folder = restart
    (finding,) = result.findings
    assert [event["restart"] for event in finding.events] == ["controller"]
    assert finding.faults == []
    assert (folder / finding.file).read_text() == (folder / "counterexample.yaml").read_text()
    assert finding.file.startswith("findings/")
    assert not cosim.run(finding.scenario).passed
    assert cosim.run(finding.scenario.replace({"controller": Explaining})).passed
    assert "likely bug" in result.verdict


def test_it_keeps_to_the_budget_and_shrinks_within_a_quarter(restart):
    result, _ = restart
    assert result.runs <= 300
    assert 0 < result.shrink_runs <= 75


def test_the_first_decision_at_which_they_part_has_both_reasons(restart):
    result, folder = restart
    finding = result.findings[0]
    parting, event = finding.parting, finding.scenario.events[0]
    assert 0 <= parting.time_min - (event.at_ms + event.for_ms) / 60_000 <= 15
    assert (parting.system.reason, parting.reference.reason) == ("starting afresh", "steady")
    assert "starting afresh" in (folder / "report.html").read_text()
    stored = json.loads((folder / "summary.json").read_text())["findings"][0]
    assert stored["parting"]["reference"]["reason"] == "steady"


def test_a_later_search_replaces_its_findings_and_spares_the_users_files(tmp_path):
    keys = {"against": Explaining, "budget": 60, "jobs": 1, "overwrite": True}
    narrow = NIGHT | {"search": {"plausible": {"only": "restart"}}}
    assert cosim.falsify(narrow, tmp_path, **keys).found
    (tmp_path / "findings" / "notes.txt").write_text("mine")
    assert not cosim.falsify(narrow | {"controller": Explaining}, tmp_path, **keys).found
    assert [file.name for file in (tmp_path / "findings").iterdir()] == ["notes.txt"]
    assert not (tmp_path / "counterexample.yaml").exists()


def test_a_system_against_itself_reports_nothing_and_says_what_it_covered():
    result = cosim.falsify(day("wind-up"), against=day("wind-up"), budget=120)
    assert (result.found, result.summary()["differ_without_faults"]) == (False, False)
    assert result.moot_runs > 0
    assert "kinds of disturbance acted" in result.verdict
    assert any("override" in text and "does not take" in text for text in result.not_tested())


@pytest.mark.parametrize("name", ["zero-interval", "lost-resume", "wind-up"])
def test_a_planted_bug_is_found_with_no_settings(name):
    (finding,) = cosim.falsify(day(name), against=CAREFUL, budget=400, first=True).findings
    assert not cosim.run(finding.scenario).passed
    assert cosim.run(finding.scenario.replace(CORRECTED)).passed


def test_the_result_does_not_depend_on_the_jobs():
    one, two = (cosim.falsify(NIGHT, against=Explaining, budget=80, jobs=n) for n in (1, 2))
    assert one.summary() == two.summary()


def test_severity_counts_where_no_requirement_is_broken():
    night = NIGHT | {"require": {"always": "glucose < 400 mg/dL"}}
    finding = cosim.falsify(night, against=Explaining, budget=100, first=True).findings[0]
    assert (finding.severity >= 2, finding.reference_severity <= 1) == (True, True)
    assert not cosim.run(finding.scenario).passed
    assert cosim.run(finding.scenario.replace({"controller": Explaining})).passed


def test_it_says_first_that_they_differ_and_calls_a_built_in_reference_a_difference():
    night = NIGHT | {"search": {"plausible": {"only": "restart"}}}
    verdict = cosim.falsify(night, against="pid", budget=30).verdict
    assert verdict.startswith("The two systems already differ with no fault")
    assert "difference" in verdict and "bug" not in verdict


def test_a_requirement_that_the_reference_breaks_is_set_aside_and_leaves_doubt():
    night = NIGHT | {"controller": Explaining, "require": {"always": "glucose < 100 mg/dL"}}
    result = cosim.falsify(night, against=Explaining, budget=20)
    assert (result.found, result.status) == (False, "inconclusive")
    assert any("set aside" in caveat.text for caveat in result.caveats)


def test_a_search_block_keeps_its_faults_against_a_reference():
    scenario = cosim.load(PLANTED / "zero-interval.yaml", allow_code=True)
    (finding,) = cosim.falsify(scenario, against=CAREFUL, budget=200, first=True).findings
    assert finding.events == []
    assert {fault["kind"] for fault in finding.faults} <= {*scenario.search.faults.kinds}


def test_with_no_reference_what_a_built_in_controller_fails_too_is_marked_and_comes_last(tmp_path):
    (tmp_path / "two.yaml").write_text(
        "disturbances:\n"
        "  - {name: pen, group: a, text: a pen, basis: b, events: {injection: 30 U}}\n"
        "  - {name: restart, group: a, text: a restart, basis: b, events: {restart: controller}}\n"
    )
    night = NIGHT | {"search": {"plausible": {"file": str(tmp_path / "two.yaml")}}}
    findings = cosim.falsify(night, budget=80).findings
    marks = [finding.built_in_fails_too for finding in findings]
    assert "restart" in findings[0].events[0]
    assert marks == sorted(marks) and True in marks
    for finding in findings:
        built_in = cosim.run(finding.scenario.replace({"controller": "openaps"}))
        assert built_in.passed != finding.built_in_fails_too


def test_the_space_is_a_file_that_a_user_can_replace(tmp_path):
    (tmp_path / "mine.yaml").write_text(
        "disturbances:\n"
        "  - {name: pen, group: person, text: a pen gives $size, basis: assumed,\n"
        "     events: {injection: $size}, size: {from: 1 U, to: 30 U}}\n"
    )
    (tmp_path / "day.yaml").write_text(
        "{duration: 8h, patient: mvp, search: {plausible: {file: mine.yaml, max_count: 1}}}"
    )
    (finding,) = cosim.falsify(tmp_path / "day.yaml", budget=80).findings
    assert finding.cause.startswith("a pen gives")
    (tmp_path / "mine.yaml").write_text(
        "disturbances:\n  - {name: a, group: b, text: c, basis: d,\n     events: {bolus: $sise}}"
    )
    (problem,) = cosim.check(tmp_path / "day.yaml")
    assert (Path(problem.file).name, problem.line) == ("mine.yaml", 3)
    assert "$size" in problem.message


def test_mistakes_in_the_section_are_named():
    assert "did you mean 'restart'" in problems(search={"plausible": {"only": "restrat"}})
    assert "no effect" in problems(search={"plausible": True, "faults": {"max_count": 1}})
    with pytest.raises(cosim.InputError, match="did you mean 'openaps'"):
        cosim.falsify(NIGHT, against="openasp")


def test_every_bundled_disturbance_applies_somewhere_and_draws_are_valid_and_aimed():
    scenario = cosim.load("everyday/reference-day").replace(
        {"patient.carb_ratio": {"06:00": 8, "12:00": 10}}
    )
    baseline = Baseline(scenario, None, 1)
    space = PlausibleSpace(scenario, baseline.carried())
    assert {each.kind for each in space.templates} == {d.name for d in read_disturbances(BUNDLED)}
    draws, chance = Draws(space, baseline.trials), np.random.default_rng(0).random
    points = [draws.point(chance) for _ in range(3000)]
    for point in points[:150]:
        cosim.load(dict(space.candidate(point).tree(space.tree)))
    assert {len(point.picks) for point in points} == {1, 2}
    starts_min = np.array([point.picks[0].at_min for point in points if len(point.picks) == 1])
    near_a_meal = (abs(starts_min[:, None] - [90, 390, 780]) <= 30).any(axis=1).mean()
    assert near_a_meal > 2 * 183 / 1440


def test_the_property_finds_the_bug_and_spares_the_correct_version():
    def check(controller, examples):
        quick = settings(
            max_examples=examples, phases=[Phase.generate], suppress_health_check=list(HealthCheck)
        )

        @quick
        @given(testing.disturbed(NIGHT | {"controller": controller}))
        def no_worse(scenario):
            testing.assert_no_worse(scenario, against=Explaining)

        no_worse()

    check(Explaining, 40)
    with pytest.raises(testing.Counterexample, match=r"(?s)starting afresh.*restart: controller"):
        check(Forgetful, 300)
