"""A search says how bad its findings are, and what limits its finding nothing."""

import json

import pytest
import yaml

import cosim
from support import codes, day

LOW = {"always": "glucose > 54 mg/dL"}
READS_HIGH = {"channels": "cgm.glucose", "kinds": "add", "max_count": 1}
OVERDOSE = {"channels": "pump.delivery", "kinds": "add", "max_count": 1, "max_value": "8 U/h"}


def source(faults, *require, **keys):
    return day(**{"duration": "4h", **keys}, require=list(require), search={"faults": faults})


def falsify(*arguments, budget=40, jobs=1, **keys):
    return cosim.falsify(source(*arguments, **keys), budget=budget, jobs=jobs)


def test_a_search_that_tested_all_that_it_could_has_no_caveat():
    result = falsify(READS_HIGH, LOW)
    assert (result.status, result.caveats, result.severity) == ("passed", [], 0)


def test_a_finding_is_judged_as_its_file_is():
    result = falsify(OVERDOSE, LOW, duration="8h")
    (finding,), (item,) = result.findings, result.summary()["findings"]
    plain = cosim.run(finding.scenario)
    assert (result.status, finding.worsened, finding.fault_free_severity) == ("failed", True, 0)
    assert finding.account == plain.account != []
    for key in ("severity", "fault_free_severity", "worsened", "account", "caveats"):
        assert item[key] == plain.summary()[key]


def test_harm_after_the_end_leaves_it_inconclusive(cli, folder):
    brief = source(OVERDOSE | {"max_value": "40 U/h"}, LOW, duration="20 min")
    (folder / "brief.yaml").write_text(yaml.safe_dump(brief))
    command = ("falsify", "brief.yaml", "--budget", 20, "--out", "out", "--jobs", 1)
    plain, strict = cli(*command), cli(*command, "--strict", "--json")
    assert (plain.status, strict.status) == (0, 4)
    assert plain.out.startswith("Inconclusive")
    summary = json.loads(strict.out)
    assert (summary["passed"], summary["status"]) == (True, "inconclusive")
    assert [caveat["code"] for caveat in summary["caveats"]] == ["ended_early"]


def test_grave_harm_that_nothing_forbids_is_said():
    one, two = (
        falsify(OVERDOSE, {"always": "glucose < 300 mg/dL"}, duration="8h", jobs=n) for n in (1, 2)
    )
    assert (one.found, codes(one)[0]) == (False, "harm_not_forbidden")
    assert f"grade {one.severity} low" in one.verdict
    assert one.summary() == two.summary()


def test_faults_that_meet_no_message_are_counted():
    result = falsify({"channels": "pump.command", "kinds": "drop"}, LOW)
    summary = result.summary()
    assert codes(result) == ["fault_never_fired"]
    assert summary["faults_never_fired"] == summary["faults_tried"] > 0
    assert codes(falsify(READS_HIGH, LOW, budget=1)) == ["fault_never_fired"]


def test_a_requirement_that_no_run_exercised():
    rule = {"whenever": "cgm > 390 mg/dL", "within": "5 min", "then": "delivery == 0 U/h"}
    assert codes(falsify(READS_HIGH, LOW, rule)) == ["requirement_not_exercised"]


def test_a_requirement_that_held_on_a_dead_sensor():
    dead = {"channels": "cgm.glucose", "kinds": "drop", "max_count": 1}
    assert codes(falsify(dead, {"always": "cgm > 70 mg/dL"})) == ["stale_signal"]


def test_a_controller_that_never_decides():
    class Refuses(cosim.Controller):
        def on_reading(self, reading):
            self.decline_to_decide("not today")

    assert codes(falsify(READS_HIGH, LOW, controller=Refuses)) == ["controller_idle"]


def test_a_patient_who_does_not_miss_insulin():
    cut = {"channels": "pump.delivery", "kinds": "truncate", "max_count": 1}
    result = falsify(cut, LOW, patient={"model": "mvp", "id": 2})
    assert "patient_insensitive" in codes(result)


@pytest.mark.parametrize("initial_mg_dl", [120, 275])
def test_a_severity_can_be_searched_even_from_a_margin_of_nothing(initial_mg_dl):
    patient = {"model": "mvp", "initial_glucose": f"{initial_mg_dl} mg/dL"}
    keys = {"duration": "8h", "budget": 80, "patient": patient}
    (finding,) = falsify(OVERDOSE, {"outcome": "severity <= 1"}, **keys).findings
    assert finding.fault_free_severity == (initial_mg_dl > 250)
    assert finding.severity == cosim.run(finding.scenario).severity == 2
