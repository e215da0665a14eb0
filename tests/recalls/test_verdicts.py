"""A recall is judged by everyone who was tried, and claims no more than that."""

import csv
import json

import pytest
import yaml

import cosim
from support import codes, day

LOW = {"always": "glucose > 54 mg/dL"}
SLIGHT = {"kind": "inject", "channel": "pump.command", "value": "0.05 U", "at": "1h"}
# With no insulin, subjects 2, 5 and 9 settle under 200 mg/dL, and the other seven above 300.
CUT_OFF = {"kind": "leak", "channel": "pump.delivery"}


def recall(fault, *require, **keys):
    about = {"device": "A pump", "mechanism": "It errs.", "harm": "hypo"}
    return day(**{"name": "mine", **keys}, recall=about, faults=[fault], require=[*require])


def one(source, **options):
    (result,) = cosim.run_recalls(source, jobs=1, **options)
    return result


def test_the_cohort_decides_although_the_own_patient_is_spared(folder):
    # The sensor's reading passes 250 mg/dL only in those who rise so far.
    dose = SLIGHT | {"value": "60 U", "when": "glucose > 250 mg/dL"}
    patient = {"model": "mvp", "id": 2}
    events = [{"at": 0, "do": "suspend"}, {"at": "20h", "do": "resume"}]
    dose |= {"at": "20h 1min"}
    source = recall(dose, LOW, patient=patient, events=events, duration="36h")
    result = one(source, controller="none", out="out")
    assert not result.arms["defect"].judgement.fired
    assert (result.status, result.worsened, result.verdict_status) == ("harmed", True, "failed")
    cohort = result.cohort
    assert (cohort["subjects"], cohort["fired"], cohort["never_fired"]) == (10, 7, 3)
    assert cohort["worsened_pct"] == {"defect": 100}
    assert "made 7 of 7 subjects worse" in result.reason
    assert "never fired in 3 other subjects" in result.reason
    plain = cosim.run(cosim.load(source).replace({"patient.id": result.account_of}))
    assert result.account == plain.account != []
    assert result.severity == plain.severity
    rows = list(csv.DictReader((folder / "out/cohort.csv").read_text().splitlines()))
    spared = [row["patient"] for row in rows if (row["arm"], row["fired"]) == ("defect", "False")]
    assert spared == ["2", "5", "9"]
    assert "Survived" not in (folder / "out/report.html").read_text()


def test_survived_needs_a_cohort_or_says_that_it_had_none():
    everyone = one(recall(SLIGHT, LOW), controller="none")
    assert (everyone.status, everyone.verdict_status) == ("survived", "passed")
    assert "none of 10 subjects" in everyone.reason
    for options in ({"cohort": False}, {"scenario": {"patient": {"model": "mvp", "id": 3}}}):
        alone = one(recall(SLIGHT, LOW), **options)
        assert alone.cohort is None
        assert "Only one patient was tried" in alone.reason


def test_harm_that_breaks_no_requirement_is_not_survived():
    result = one(recall(CUT_OFF, LOW, duration="24h"), cohort=False)
    assert (result.passed, result.status) == (True, "harmed")
    assert (result.verdict_status, codes(result)[0]) == ("inconclusive", "harm_not_forbidden")


def test_a_defect_whose_harm_comes_after_the_end_is_not_survived(cli, folder):
    late = recall(SLIGHT | {"value": "25 U", "at": "235 min"}, LOW, duration="4h")
    (folder / "late.yaml").write_text(yaml.safe_dump(late))
    command = ("recall", "late.yaml", "--no-cohort", "--out", "out")
    assert (cli(*command).status, cli(*command, "--strict").status) == (0, 4)
    summary = json.loads((folder / "out/summary.json").read_text())
    assert summary["status"] == summary["recalls"][0]["status"] == "inconclusive"
    assert [caveat["code"] for caveat in summary["caveats"]] == ["ended_early"]
    assert cli(*command).out.startswith("Inconclusive")


@pytest.mark.parametrize("names", [["battery-drain"], ["battery-drain", "Z-1034-2015"]])
def test_recalls_that_do_not_apply_are_not_green(cli, folder, names):
    (folder / "system.yaml").write_text("pump: generic")
    assert cli("recall", *names, "--scenario", "system.yaml", "-o", "out", "--strict").status == 4
    assert 'class="verdict inconclusive"' in (folder / "out/report.html").read_text()


def test_the_arms_agree_with_a_plain_run():
    result, plain = one("re-prime", cohort=False), cosim.run("recalls/re-prime")
    arm, summary = result.summary()["arms"]["defect"], plain.summary()
    for key in ("status", "severity", "fault_free_severity", "worsened", "insulin_added_u"):
        assert arm[key] == summary[key]
    assert result.account == plain.account != []
