"""Replays on a twin that is the very patient who made the record, so the truth is known."""

import json
from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest

import cosim
from cosim.patients.twins.forward import BodyMethod
from cosim.records.record import Record
from cosim.twins import replay_api
from support import codes

BEST = {"model": "hovorka", "carb_ratio": 10, "correction_factor": "40 mg/dL/U"}
TWIN = cosim.Twin("known", BEST, [BEST | {"parameters": {"tG": t}} for t in (30, 40, 50)])
BASAL_U_H = cosim.load({"duration": "1h", "patient": BEST}).patient.therapy().basal_u_h


@pytest.fixture(autouse=True)
def known_method(monkeypatch):
    monkeypatch.setattr(replay_api, "method_named", lambda name: (name, BodyMethod()))


def truth(bolus_u=4, meal_g=60, basal_u_h=BASAL_U_H, more=(), **keys):
    """Two days, of which the first is always the same."""
    events = [
        {"at": "12:00", "meal": 60, "announced": False},
        {"at": "12:00", "bolus": 4, "over": "5 min"},
    ]
    events += [{"at": "36h", "meal": meal_g}, {"at": "36h", "bolus": bolus_u, "over": "5 min"}]
    events += [{"at": "19h", "basal": basal_u_h}, *more]
    return cosim.run({"duration": "2d", "patient": BEST, "events": events, **keys}).trace[:-1]


def recorded():
    trace = truth()
    bolus_u = np.where(trace.carbs_g > 0, 4.0, 0)
    basal_u_h = np.full(len(trace), BASAL_U_H)
    return Record(
        datetime(2025, 1, 1), trace.interstitial_glucose_mg_dl, basal_u_h, bolus_u, trace.carbs_g
    )


SNACK = {"at": "day 2 15:00", "meal": 20, "announced": False}


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({}, {}),
        ({"bolus": 1.5}, {"bolus_u": 6}),
        ({"meals": 0.5}, {"meal_g": 30}),
        ({"basal": 0.8}, {"basal_u_h": 0.8 * BASAL_U_H}),
        ({"changes": {"events": [SNACK]}}, {"more": [SNACK]}),
        ({"changes": {"controller": "basal-bolus", "patient.carb_ratio": 15}}, {}),
    ],
)
def test_a_change_has_the_effect_that_it_has_on_the_patient(change, expected):
    found = cosim.replay_twin(TWIN, recorded(), start="19h", jobs=1, **change)
    after = truth(**expected).interstitial_glucose_mg_dl[19 * 12 :]
    assert found.rmse_mg_dl < 1
    assert np.abs(found.trace.after_p50_mg_dl - after.to_numpy()).mean() < 1
    assert (found.trace.after_p5_mg_dl <= after.to_numpy() + 2).all()


def test_a_rescue_rule_acts_only_in_the_changed_arm():
    keys = {"bolus": 3, "jobs": 1}
    plain = cosim.replay_twin(TWIN, recorded(), **keys).outcomes
    rescued = cosim.replay_twin(TWIN, recorded(), changes={"person.rescue": True}, **keys).outcomes
    assert rescued["before"] == plain["before"]
    assert rescued["after"]["tbr_pct"]["median"] < plain["after"]["tbr_pct"]["median"]
    assert rescued["change"]["carbs_g"]["median"] % 15 == 0 < rescued["change"]["carbs_g"]["median"]


def test_the_command(cli, folder):
    TWIN.save("twin.json")
    recorded().save("record.csv")
    options = ["--bolus", "-50%", "--snack", "15:00=20g", "--out", "out", "--json"]
    done = cli("twin", "replay", "twin.json", "record.csv", *options)
    change = json.loads(done.out)["change"]
    assert change["insulin_delivered_u"]["median"] == pytest.approx(-4)
    assert change["carbs_g"]["median"] == pytest.approx(40)
    assert (folder / "out/report.html").exists()
    for wrong, cause in (
        ("--bolus=120", "0% to"),
        ("--set=sede=1", "'seed'"),
        ("--snack=20", "15:00"),
    ):
        done = cli("twin", "replay", "twin.json", "record.csv", wrong)
        assert (done.status, cause in done.err) == (2, True)


def replayed(twin=TWIN, **keys):
    return cosim.replay_twin(twin, recorded(), jobs=1, **keys)


def test_no_change_makes_nothing_worse():
    found = replayed()
    assert (found.status, found.worsened_pct) == ("passed", 0)
    assert found.draws_by_severity["before"] == found.draws_by_severity["after"]


def test_an_overdose_leads_the_verdict_and_is_never_passed():
    found = replayed(bolus=5)
    assert (found.worsened_pct, found.status) == (100, "inconclusive")
    assert found.severity >= 3 > found.fault_free_severity
    assert "made 3 of 3 draws worse" in found.verdict.partition(".")[0]


def test_the_lead_in_is_not_graded():
    # The record's first reading is a low that is over before the replay begins.
    record = recorded()
    glucose_mg_dl = np.append(20, record.glucose_mg_dl[1:])
    record = Record(record.start, glucose_mg_dl, record.basal_u_h, record.bolus_u, record.carbs_g)
    whole, later = (
        cosim.replay_twin(TWIN, record, start=start, until="11h", jobs=1) for start in (None, "8h")
    )
    assert later.severity == 0 < whole.severity


def test_harm_after_the_last_row_is_a_caveat():
    found = replayed(changes={"events": [{"at": "2870 min", "bolus": 25}]})
    assert (found.worsened, codes(found)) == (False, ["ended_early"])


def test_a_change_that_never_acts_is_not_a_safe_one():
    fault = {"kind": "drop", "channel": "cgm.glucose", "when": "glucose > 590 mg/dL"}
    for changes in ({"faults": [fault]}, {"person.rescue.below": "30 mg/dL"}):
        found = replayed(changes=changes)
        assert codes(found) == ["fault_never_fired"]
        assert found.verdict.startswith("Inconclusive")


def test_a_controller_that_never_decides():
    class Refuses(cosim.Controller):
        def on_reading(self, reading):
            self.decline_to_decide("not today")

    assert "controller_idle" in codes(replayed(changes={"controller": Refuses}, allow_code=True))


def test_leaving_the_models_range_at_either_end():
    for change in ({"bolus": 10, "basal": 10}, {"meals": 10, "basal": 0}):
        assert "outside_validity" in codes(replayed(**change))


def test_a_twins_warning_is_a_caveat(cli):
    cosim.Twin("known", BEST, TWIN.draws, warnings=["it <b>fits badly"]).save("twin.json")
    recorded().save("record.csv")
    command = ("twin", "replay", "twin.json", "record.csv", "--out", "out")
    plain, strict = cli(*command), cli(*command, "--strict", "--json")
    assert (plain.status, strict.status) == (0, 4)
    assert plain.out.startswith("Inconclusive")
    assert [caveat["code"] for caveat in json.loads(strict.out)["caveats"]] == ["twin_warning"]


@pytest.mark.parametrize(
    "changes",
    [
        {"patient.sensitivity_schedule": {"00:00": "50%"}},
        {"patient.insulin_deficiency": True, "pump": {"model": "generic", "reservoir": "3 U"}},
        {"person.meal_plan": {"at": "09:00", "meal": "80 g"}},
        {"buses.user.loss": "100%"},
        {"pump": {"model": "generic", "max_bolus": "1 U"}},
        {"faults": {"kind": "truncate", "channel": "pump.delivery"}},
    ],
    ids=str,
)
def test_no_change_acts_before_the_start(changes):
    found = replayed(start="13h", until="14h", changes=changes)
    assert found.trace.change_p95_mg_dl[0] == found.trace.change_p5_mg_dl[0] == 0
    assert abs(found.trace.change_p50_mg_dl[2]) < 1


def test_a_later_start_goes_on_from_the_hours_before_it():
    whole, later = (replayed(start=start, until="20h").trace for start in (None, "13h"))
    assert later.before_p50_mg_dl.to_numpy() == pytest.approx(whole.before_p50_mg_dl[13 * 12 :])


def test_the_calculator_knows_of_a_bolus_from_before_the_start():
    # An hour after 4 U, 3 U are on board, which covers a correction of 120 mg/dL.
    changes = {"person.calculator": True, "events": {"at": "1 min", "do": "correction"}}
    found = replayed(start="13h", until="14h", changes=changes)
    assert 130 < found.trace.before_p50_mg_dl[0] < 240
    assert found.outcomes["change"]["insulin_delivered_u"]["median"] == pytest.approx(0)


def test_flags_join_what_the_file_says(tmp_path):
    file = tmp_path / "changes.yaml"
    file.write_text("Events: {at: 15:00, meal: 7 g}\nperson: {rescue: {carbs: 100 g}}\n")
    flags = {"events": [{"at": "16:00", "meal": "20 g"}], "person.rescue": {}}
    found = replayed(until="20h", changes=flags, changes_file=file)
    assert found.outcomes["change"]["carbs_g"]["median"] == 27
    assert found.summary()["changes"]["person"] == {"rescue": {"carbs": "100 g"}}


def test_other_meals_or_another_twin_make_another_replay():
    record = recorded()
    more = replace(record, carbs_g=2 * record.carbs_g)
    other = cosim.Twin("known", BEST, TWIN.draws[::-1])
    prints = [
        cosim.replay_twin(*given, until="13h", jobs=1).summary()["fingerprint"]
        for given in ((TWIN, record), (TWIN, recorded()), (TWIN, more), (other, record))
    ]
    assert prints[0] == prints[1]
    assert len(set(prints)) == 3


def test_a_replay_can_titrate_the_twin():
    own, titrated = (
        replayed(until="20h", changes={"controller": "basal-bolus", "patient.therapy": therapy})
        for therapy in ("published", "titrated")
    )
    assert own.outcomes["after"] != titrated.outcomes["after"]
