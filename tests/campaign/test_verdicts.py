"""A campaign is green only if something was tested, and the patients were well."""

import json
import re
import xml.etree.ElementTree as ET
from pathlib import Path

import pandas as pd
import pytest

import cosim
from cosim.campaign.report.heat_maps import heat_maps
from cosim.campaign.report.page import campaign_page
from support import day, run_all

SAFE = [{"always": "glucose > 54 mg/dL"}]
OVERDOSE = {"kind": "set", "channel": "pump.delivery", "value": "30 U/h", "at": "1h", "for": "1h"}
SILENT = OVERDOSE | {"when": "glucose > 590 mg/dL"}
NEVER_FIRES = {
    "base": {
        "duration": "8h",
        "patient": "uva-padova",
        "controller": "openaps",
        "faults": [
            {
                "kind": "add",
                "channel": "cgm.glucose",
                "value": "200 mg/dL",
                "when": "glucose > 590 mg/dL",
            }
        ],
        "require": SAFE,
    },
    "vary": {"patient.id": "adults"},
}


def banner(result):
    return re.search('<div class="verdict (.*?)"', campaign_page(result))[1]


@pytest.fixture(scope="module")
def demo():
    return cosim.run_campaign("campaigns/demo", jobs=1)


def test_a_fault_that_never_fires_is_inconclusive_and_not_harmless(cli):
    Path("grid.yaml").write_text(json.dumps(NEVER_FIRES))
    command = ("campaign", "grid.yaml", "--out", "out", "-j", 1, "--junit", "j.xml")
    done = cli(*command)
    assert done.status == 0
    assert done.out.startswith("Inconclusive: no fault fired in any of the 10 runs")
    assert len(ET.parse("j.xml").findall(".//skipped")) == 10
    assert cli(*command, "--strict").status == 4
    assert len(ET.parse("j.xml").findall(".//failure")) == 10
    summary = json.loads(Path("out/summary.json").read_text())
    assert (summary["passed"], summary["status"]) == (True, "inconclusive")
    assert [caveat["code"] for caveat in summary["caveats"]] == ["fault_never_fired"]
    assert [summary[n] for n in ("faulty", "never_fired", "inconclusive")] == [0, 10, 10]
    assert summary["by_fault"][0]["harm_pct"] is summary["worsened_pct"] is None
    assert pd.read_csv("out/runs.csv")[["harm", "worsened", "caused_h1"]].isna().all(axis=None)


def test_runs_in_which_no_fault_fired_leave_the_denominators():
    vary = {"faults": [[OVERDOSE], [SILENT], []], "patient.id": [1, 3]}
    result = run_all(vary, require=SAFE, monitors=["low-suspend"])
    rate = result.rates_by("fault").iloc[0]
    assert (rate.runs, rate.fired, rate.never_fired, rate.worsened_pct) == (4, 2, 2, 100)
    assert "made 2 of 2 runs worse" in result.verdict
    assert "in 2 further runs no fault fired" in result.verdict
    assert result.monitors().faulty_runs.tolist() == [2]
    (patients,) = heat_maps(result.finished, ["worsened", "hazard"])
    assert patients.cells["worsened"][0] == [[1, 1], [1, 1]]
    assert [runs for _, runs in patients.cells["hazard"][0]] == [1, 1]


def test_the_fault_free_days_of_the_demonstration_have_no_caveat(demo):
    calm = demo.runs[demo.runs.fault == "no fault"]
    assert (len(calm), set(calm.status), calm.caveats.count()) == (30, {"passed"}, 0)


def test_a_low_that_the_fault_made_worse_is_harm_though_the_label_is_not_new(demo):
    row = demo.runs.iloc[307]
    assert (row.subject, row.fault) == ("uva-padova adult#009", "add 1 U/h on pump.command")
    assert (row.caused_h1, row.caused_h2, row.caused_violation) == (False, False, False)
    # It is under 70 mg/dL for over 2 h.
    assert (row.worsened, row.harm, row.severity_low, row.fault_free_severity) == (True, True, 2, 0)


def test_rows_say_what_single_runs_say(demo):
    names = ["status", "severity_low", "severity_high", "worsened", "harm", "insulin_added_u"]
    for run_id in (27, 135, 237, 307, 359):
        alone, row = cosim.run(demo.campaign.scenario(run_id)), demo.runs.iloc[run_id]
        assert row[names].tolist() == [getattr(alone, name) for name in names]


def test_the_worst_are_sorted_by_severity(demo):
    assert demo.worst(360).severity.is_monotonic_decreasing
    assert sum(demo.summary()["by_severity"].values()) == 360


def test_a_size_that_one_seed_tolerates_fails_on_others():
    vary = {
        "faults.0.value": ["75 mg/dL"],
        "patient.id": ["adult#001", "adult#002", "adult#003"],
        "seed": {"from": 0, "to": 9},
    }
    result = cosim.run_campaign({"base": "searches/openaps-reads-high", "vary": vary}, jobs=1)
    assert (result.status, result.counts["violations"]) == ("failed", 8)
    assert result.runs.worsened[~result.runs.passed].all()


def test_only_a_campaign_whose_patients_were_well_is_green():
    lax = [{"always": "glucose < 500 mg/dL"}]
    strong = OVERDOSE | {"value": "10 U/h"}
    well, harmed = (run_all({"faults": [faults]}, require=lax) for faults in ([], [strong]))
    assert (well.status, banner(well)) == ("passed", "passed")
    assert (harmed.status, banner(harmed)) == ("passed", "qualified")
    assert harmed.verdict.startswith("Passed, but the faults made 1 of 1 run worse")
    # It takes the place of the basal for an hour.
    assert harmed.runs.insulin_added_u[0] == pytest.approx(10 - 1.321, abs=0.01)
    assert "more insulin than" in campaign_page(harmed).split("<main>")[0]


def test_a_run_that_ends_before_the_harm_is_inconclusive_and_keeps_its_own_trace(folder):
    late = OVERDOSE | {"value": "100 U/h", "at": "355 min", "for": "5 min"}
    plan = {"base": day(faults=[late], require=SAFE), "vary": {"seed": [1]}}
    result = cosim.run_campaign(plan, "out", jobs=1, traces=True)
    assert (result.status, result.runs.caveats[0]) == ("inconclusive", "ended_early")
    assert pd.read_parquet("out/traces.parquet").time_min.max() == 360


def test_every_row_with_an_error_has_that_status():
    vary = {"controller": ["openaps", "openaps", "none"]}
    vary["faults.0.channel"] = ["cgm.glucose", "controller.iob"]
    result = run_all(vary, faults=[{"kind": "scale", "channel": "cgm.glucose", "value": 2}])
    assert result.runs.status[result.runs.error.notna()].tolist() == ["error"]
    assert (result.status, result.verdict[:18]) == ("error", "Unfinished: 1 of 6")


def test_a_run_whose_pair_stopped_cannot_vouch_for_its_fault(monkeypatch):
    from cosim.analysis.assessment import Assessment
    from cosim.analysis.evidence import Evidence

    stopped = Evidence(Assessment("broken"), None)
    monkeypatch.setattr("cosim.analysis.evidence.pair_of", lambda _: stopped)
    result = run_all({"seed": [1]}, faults=[OVERDOSE | {"value": "1.4 U/h"}], require=SAFE)
    assert (result.status, result.caveats[0].code) == ("inconclusive", "pair_unfinished")


def test_the_draws_of_a_twin_are_one_person():
    twin = Path(__file__).parents[1] / "formats/v1/twin-hovorka.json"
    result = run_all({"patient.id": "all"}, duration="5 min", patient={"twin": str(twin)})
    assert result.runs.subject.nunique() > 1
    assert result.summary()["individuals"] == 1


@pytest.mark.parametrize("name", ["severity", "status", "caveats", "worsened", "worsened_pct"])
def test_an_axis_keeps_a_name_that_we_use_too(name, cli):
    cases = {"mild": {"faults.0.value": "1.4 U/h"}, "grave": {}}
    plan = {"base": day(faults=[OVERDOSE], require=SAFE), "vary": {name: {"cases": cases}}}
    Path("grid.yaml").write_text(json.dumps(plan))
    assert cli("campaign", "grid.yaml", "--out", "out", "-j", 1, "--junit", "j.xml").status == 1
    result = cosim.open_campaign("out")
    assert result.runs[name].tolist() == ["mild", "grave"]
    assert result.rates_by(name)[name].tolist() == result.worst()[name].tolist()
    assert result.worst()[name].tolist() == ["grave", "mild"]
    assert result.runs[result.column("status")].tolist() == ["passed", "failed"]
    assert result.counts["worsened"] == 1
    assert cosim.show("out", 0).status == "passed"
    assert cosim.compare("out", "out", "diff").pairs[name].tolist() == ["mild", "grave"]


def test_show_notices_that_its_row_says_otherwise(cli):
    run_all({"seed": [1]}, "out", require=SAFE)
    assert cli("show", "out", 0, "--strict").status == 0
    table = pd.read_parquet("out/runs.parquet")
    table.assign(status="failed").to_parquet("out/runs.parquet")
    done = cli("show", "out", 0, "--strict")
    assert done.status == 4
    assert "'status' was failed and is now passed" in done.out
    assert json.loads(Path("out/run-0/summary.json").read_text())["status"] == "inconclusive"
