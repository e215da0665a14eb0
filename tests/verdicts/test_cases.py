"""Days that look fine by their requirements alone, and are not."""

import json
import xml.etree.ElementTree as ET
from pathlib import Path

import numpy as np
import pytest

import cosim
from cosim.analysis.caveats import codes
from cosim.spec.sources import bundled

CASES = Path(__file__).parent / "cases"


def case(name, **changes):
    cosim.setup("oref0")
    keys = {key.replace("__", "."): value for key, value in changes.items()}
    return cosim.run(cosim.load(CASES / f"{name}.yaml").replace(keys))


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("cut-short", ["ended_early"]),
        ("tolerated-to-the-end", ["ended_early"]),
        ("dead-sensor-passes", ["stale_signal"]),
        ("invalid-passes", ["outside_validity"]),
        ("no-insulin-all-night", ["ended_early", "patient_insensitive"]),
        ("one-minute-sensor", ["controller_idle"]),
        ("vacuous", ["fault_never_fired", "requirement_not_exercised"]),
    ],
)
def test_it_is_inconclusive_in_every_output(cli, folder, name, expected):
    cosim.setup("oref0")
    done = cli("run", CASES / f"{name}.yaml", "--out", "out", "--junit", "tests.xml")
    summary = json.loads((folder / "out/summary.json").read_text())
    assert (done.status, summary["passed"], summary["status"]) == (0, True, "inconclusive")
    assert list(dict.fromkeys(caveat["code"] for caveat in summary["caveats"])) == expected
    assert done.out.startswith("Inconclusive: ")
    assert "<title>Inconclusive: " in (folder / "out/report.html").read_text()
    assert all(test.find("skipped") is not None for test in ET.parse("tests.xml").iter("testcase"))


def test_strict_makes_it_fail(cli):
    assert cli("run", CASES / "vacuous.yaml", "--strict", "--junit", "tests.xml").status == 4
    assert all(test.find("failure") is not None for test in ET.parse("tests.xml").iter("testcase"))
    assert cli("run", "everyday/three-meals", "--strict").status == 0
    assert cli("run", "everyday/false-low", "--strict").status == 1


@pytest.mark.parametrize("name", ["cut-short", "tolerated-to-the-end"])
def test_six_more_hours_bear_the_caveat_out(name):
    longer = case(name, duration="18h")
    assert (longer.status, longer.fault_free.passed) == ("failed", True)


def test_a_run_that_is_worse_is_harmed_although_its_pair_has_the_same_hazard():
    result = case("worse-but-not-harmed")
    assert result.hazards == result.fault_free.hazards
    assert round(result.outcomes["tbr_pct"] * 14.41) == 206
    assert (result.severity_low, result.fault_free_severity) == (2, 0)
    assert (result.worsened, result.harm, result.status) == (True, True, "inconclusive")
    assert result.verdict.startswith(
        "The fault caused a grade 2 low (under 70 mg/dL for 3 h 26 min)"
    )
    assert not case("worse-but-not-harmed", require={"outcome": "severity <= 1"}).passed
    lax = case("worse-but-not-harmed", duration="30h", require={"always": "glucose > 40 mg/dL"})
    assert (lax.status, lax.verdict[:29]) == ("passed", "Passed, but the fault caused ")


def test_an_alarm_can_be_named():
    assert "those heard were: low_reservoir" in case("wrong-alarm").warnings[0]
    named = {"require__0__then": "occlusion_alarm == 1"}
    assert case("wrong-alarm", **named).status == "failed"
    assert case("wrong-alarm", pump__occlusion_alarm="2 U", **named).passed


def test_oref0_decides_on_thinned_readings():
    assert "98% of its decisions" in case("one-minute-sensor").caveats[0].text
    assert case("one-minute-sensor", controller__readings_every="5 min").status == "passed"


def test_requirements_on_beliefs_fail_when_the_books_go_wrong():
    assert case("belief-requirements").status == "passed"
    twice = {"kind": "scale", "channel": "user.meal", "value": 2}
    cob, iob, _ = case("belief-requirements", faults=twice).requirements
    assert (cob.passed, iob.passed, cob.first_violation_min) == (False, False, 245)
    low = {"kind": "set", "channel": "cgm.glucose", "value": "60 mg/dL", "at": "11:30", "for": "1h"}
    assert case("belief-requirements", faults=low).requirements[2].first_violation_min == 240


def test_what_was_entered_shows_beside_what_was_eaten(tmp_path):
    result = case("entered-carbs-invisible")
    assert result.journal.text.tolist()[:2] == ["eats 0 g", "enters 70 g"]
    trace = result.trace.set_index("time_min")
    assert (trace.carbs_entered_g[240], trace.carbs_entered_g.sum(), trace.carbs_g.sum()) == (
        70,
        70,
        0,
    )
    assert trace.controller_iob_u[245] - trace.controller_iob_u[240] == pytest.approx(5.45, abs=0.2)
    assert np.isnan(trace.controller_cob_g).all()  # openaps counts none
    page = result.save(tmp_path).read_text()
    for words in ("Insulin on board", "Carbohydrate on board", "for the 70 g that were entered"):
        assert words in page
    assert case("entered-carbs-invisible", controller="oref0").trace.controller_cob_g.max() == 70


THEIR_POINT = {
    "recalls/meter-off-above-1023": ["outside_validity"],
    "searches/openaps-sensor": ["requirement_not_exercised"],  # until the search adds a fault
}


@pytest.mark.parametrize("name", [name for name in bundled() if not name.startswith("campaigns/")])
def test_a_bundled_scenario_has_no_caveat_unless_that_is_its_point(name):
    cosim.setup("oref0")
    assert codes(cosim.run(name).caveats) == THEIR_POINT.get(name, [])
