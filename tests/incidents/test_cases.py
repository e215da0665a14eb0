"""Incidents as people have reported them. Each expected value follows from the file itself."""

from pathlib import Path

import numpy as np
import pytest
from oref0.rig import detail, recording

import cosim
from cosim.kernel import messages as m
from support import received, sent

CASES = Path(__file__).parent / "cases"


@pytest.fixture(scope="module", autouse=True)
def installed():
    cosim.setup("oref0")


def case(name, **changes):
    scenario = cosim.load(CASES / f"{name}.yaml")
    result = cosim.run(scenario.replace({k.replace("__", "."): v for k, v in changes.items()}))
    assert result.error is None
    return result


def rows(result):
    return result.trace.set_index("time_min")


def boluses(result):
    return [(at, c.amount_u) for at, c in sent(result.world, "pump.command", m.Bolus)]


def given_u(result, first_min, last_min):
    statuses = {s.number: s for _, s in sent(result.world, "pump.status", m.BolusStatus)}
    return sum(s.amount_u for s in statuses.values() if first_min <= s.stamp_ms / 6e4 <= last_min)


def times_of(result, what):
    return result.journal.query("what == @what").time_min.tolist()


def seen_by_oref0(name, *minutes, **changes):
    """The result, and all that oref0 had at its first decision from each of these times."""
    with recording() as steps:
        result = case(name, **changes)
    zero_ms = steps[0][0]["now"] + result.scenario.run_in_ms
    firsts = [next(r for r, _ in steps if r["now"] >= zero_ms + at * 60_000) for at in minutes]
    return result, *map(detail, firsts)


def test_each_case_has_a_test():
    text = Path(__file__).read_text()
    assert [path.stem for path in CASES.iterdir() if f'"{path.stem}"' not in text] == []


def test_frequent_temps_starve_a_pump_with_pulses():
    outcomes = case("basal-pulses").outcomes
    assert outcomes["insulin_commanded_u"] == pytest.approx(2.4)
    assert outcomes["insulin_delivered_u"] == 0
    alone = case("basal-pulses", controller="none")
    ends_min = [at for at, flow in received(alone.world, "pump.delivery") if not flow.rate_u_h]
    assert np.diff(ends_min) == pytest.approx([7.5] * 48)
    assert alone.outcomes["insulin_delivered_u"] == pytest.approx(2.4)


def test_a_calibration_and_a_second_source_make_no_slope():
    result, before, after, late = seen_by_oref0("calibration-and-sources", 240, 245, 365)
    assert {record["device"] for record in before["glucose"]} == {"dexcom-g6", "breton"}
    own = [record["glucose"] for record in before["glucose"] if record["device"] == "dexcom-g6"]
    assert int(before["decision"]["tick"]) == own[0] - own[1]
    assert "just calibrated" in after["decision"]["reason"]
    assert "meter" in {record["device"] for record in late["glucose"]}
    plain = case("calibration-and-sources", events=[])
    meter_mg_dl = received(result.world, "meter.glucose")[0][1].glucose_mg_dl
    first, moved = (
        [r.glucose_mg_dl for _, r in sent(x.world, "cgm.glucose")] for x in (plain, result)
    )
    assert moved[98] - first[98] == round(meter_mg_dl - first[96]) != 0


def test_a_cancelled_bolus_stops_and_the_basal_goes_on():
    result, after = seen_by_oref0("cancel-bolus", 245)
    assert given_u(result, 240.01, 241) == pytest.approx(1.5 - 7)
    assert times_of(result, "suspend") == []
    assert max(record.get("amount", 0) for record in after["history"]) == 1.5


def test_entries_are_records_with_their_own_time():
    result, *seen = seen_by_oref0("edit-carbs", 255, 265, 305, 365, 485)
    assert [each["meal"]["carbs"] for each in seen] == [120, 50, 50, 70, 30]  # the rest is absorbed
    assert seen[-1]["carbs"][1]["created_at"].endswith("13:15:00.000Z")
    ratio_g_u = result.scenario.patient.therapy().carb_ratio_g_u
    for_meals = [(at, round(u * ratio_g_u, 6)) for at, u in boluses(result) if u != round(u, 1)]
    assert for_meals == [(240, 50), (360, 20)]
    assert rows(result).carbs_entered_g[[240, 260]].tolist() == [120, -70]


def test_an_injected_message_meets_a_fault_that_starts_with_it():
    result = case("fault-misses-injected-message")
    readings = received(result.world, "cgm.glucose")
    assert next(reading.glucose_mg_dl for at, reading in readings if at == 60) == 240


def test_oref0_uses_the_steps_of_a_fine_pump():
    result = case("fine-pump-step")
    assert 0.175 in {temp.rate_u_h for _, temp in sent(result.world, "pump.command", m.TempBasal)}
    assert result.warnings == []
    assert "0.175 U/h becomes 0.2" in case("fine-pump-step", pump="ideal").warnings[0]


def test_weak_insulin_builds_no_pressure():
    result = case("insulin-strength")
    leak = {"kind": "leak", "channel": "pump.delivery", "value": "50%", "after": "refill"}
    by_event = {"faults": [], "events.0.strength": "U-50"}
    assert times_of(result, "alarm") == []
    for same in (case("insulin-strength", faults=leak), case("insulin-strength", **by_event)):
        assert same.outcomes["max_mg_dl"] == pytest.approx(result.outcomes["max_mg_dl"])
    assert times_of(case("insulin-strength", **{"faults.0.field": "rate"}), "alarm")


@pytest.mark.parametrize("minute", range(5))
def test_a_blocked_bolus_stops_at_the_pressure_limit_whatever_the_minute(minute):
    result = case("occlusion-during-bolus", **{"events.1.at": f"12:0{minute}"})
    (stop_min,) = times_of(result, "suspend")
    assert stop_min - 240 - minute == pytest.approx(80 / 60, abs=0.15)
    assert 1.75 < given_u(result, 240, 250) <= 2
    assert 1.5 < rows(result).controller_iob_u[250] - rows(result).controller_iob_u[235] < 2.1


def test_an_override_a_temp_by_hand_and_open_loop():
    result, *seen = seen_by_oref0("override", 115, 125, 355, 365)
    usual, *during, after = (
        [s["profile"][k] for k in ("current_basal", "sens", "carb_ratio")] for s in seen
    )
    for profile in during:
        assert profile == pytest.approx([usual[0] * 1.5, usual[1] / 1.5, usual[2] / 1.5], rel=0.01)
    assert after == usual
    trace = rows(result)
    assert trace.basal_delivered_u_h.loc[420:475].max() == 0
    assert set(trace.basal_delivered_u_h.loc[480:535]) == {usual[0]}
    assert [
        at
        for at, _ in sent(result.world, "pump.command", m.TempBasal | m.Bolus)
        if 420 < at < 540 and at != 480
    ] == []


def test_a_pen_bypasses_the_site_and_counts_only_if_logged():
    result, logged = case("pen-injection"), case("pen-injection", **{"events.1.logged": True})
    trace = rows(result)
    assert trace.insulin_delivered_u.loc[180:].sum() == pytest.approx(25)
    assert (rows(logged).controller_iob_u - trace.controller_iob_u)[305] == pytest.approx(
        5, abs=0.05
    )
    assert trace.controller_iob_u.diff().loc[300:380].max() < 1
    assert (
        result.outcomes["min_mg_dl"]
        < case("pen-injection", **{"events.1.injection": 0}).outcomes["min_mg_dl"] - 15
    )


def test_a_pod_expires_until_it_is_changed():
    result = case("pod-expiry")
    assert (times_of(result, "suspend"), times_of(result, "resume")) == ([240], [300])
    assert result.journal.query("what == 'alarm'").subject.tolist() == ["pump_expired"]
    trace = rows(result)
    assert trace.insulin_delivered_u.loc[240:295].sum() == 0 < trace.insulin_delivered_u[300]
    assert trace.controller_iob_u[305] - trace.controller_iob_u[235] == pytest.approx(
        -0.95, abs=0.3
    )


def test_the_rig_resumes_a_pump_once_no_temp_runs():
    assert 240 < times_of(case("resume-when-no-temp"), "resume")[0] <= 270
    off = case("resume-when-no-temp", controller__unsuspend_if_no_temp=False)
    assert times_of(off, "resume") == [420]


def test_schedules_hold_for_the_controller_and_the_calculator():
    result, night, morning = seen_by_oref0("schedules", 115, 125)
    settings = [
        [s["profile"][k] for k in ("carb_ratio", "sens", "min_bg")] for s in (night, morning)
    ]
    assert settings == [[27, 50, 120], [8, 35, 100]]
    assert boluses(result) == [(180, 7.5)]
    by_hand = case("schedules", person={"calculator": {"target": "115 mg/dL"}})
    assert sent(by_hand.world, "user.bolus")[0][1].amount_u == pytest.approx(7.5, abs=0.05)


def test_a_time_zone_moves_schedules_and_no_stamp():
    result = case("time-zone")
    assert result.trace.equals(case("time-zone", events=[{"at": "12:00", "meal": 60}]).trace)
    target = {"controller.target": {"00:00": "120 mg/dL", "12:15": "100 mg/dL"}}
    _, *seen = seen_by_oref0("time-zone", 250, 260, 280, 310, 320, **target)
    assert [each["profile"]["min_bg"] for each in seen] == [120, 100, 120, 120, 100]


def test_a_wrong_setting_is_a_fault_with_a_pair():
    result, before, after = seen_by_oref0("wrong-setting-as-fault", 115, 120)
    assert after["profile"]["sens"] == pytest.approx(before["profile"]["sens"] / 5)
    assert result.worsened
    assert result.fault_free.outcomes["min_mg_dl"] > 70 > result.outcomes["min_mg_dl"]
    assert "correction factor" in result.account[0].text


# The rig


def test_a_batch_of_readings_gets_one_decision():
    result = case("backfill")
    assert [at for at, _ in boluses(result) if at <= 50] == []
    assert [at for at, _ in result.world.sim.reasons].count(50 * 60_000) == 1
    one_by_one = case("backfill", controller__loop_every=0)
    assert 50 in dict(boluses(one_by_one))
    assert "Microbolusing" in rows(one_by_one).controller_reason[50]


def test_an_entry_bears_the_time_of_the_controller():
    result, right = case("carbs-on-wrong-clock"), case("carbs-on-wrong-clock", clocks={})
    assert rows(result).controller_cob_g[245] == 60
    assert result.outcomes == pytest.approx(right.outcomes)


def test_copies_of_a_status_are_warned_of_or_count():
    assert "renumber: true" in case("duplicate-bolus-record").warnings[0]
    fault = {"faults.0.renumber": True, "faults.0.at": "12:00"}
    result = case("duplicate-bolus-record", **fault)
    added_u = rows(result).controller_iob_u[245] - rows(result.fault_free).controller_iob_u[245]
    assert added_u == pytest.approx(given_u(result.fault_free, 240, 240), abs=0.15)


def test_oref0_drops_a_duplicate_entry_itself():
    result, after = seen_by_oref0("duplicate-carbs", 245)
    assert [record["carbs"] for record in after["carbs"]] == [40, 40]
    assert rows(result).controller_cob_g.max() == 40


def test_an_early_meal_is_warned_of_and_a_run_in_mends_it():
    assert "run_in: 6h" in case("meal-in-first-3h").warnings[0]
    result = case("meal-in-first-3h", run_in="4h")
    earlier = case("meal-in-first-3h", start="07:00", duration="11h")
    assert (result.warnings, rows(result).controller_cob_g[65]) == ([], 60)
    assert (
        result.trace.plasma_glucose_mg_dl.tolist()
        == earlier.trace.plasma_glucose_mg_dl[48:].tolist()
    )


def test_openaps_doses_on_a_reading_every_minute():
    result, slower = case("one-minute-openaps"), case("one-minute-openaps", cgm__period="90 s")
    assert "too old" not in " ".join(result.trace.controller_reason)
    assert result.outcomes["max_mg_dl"] == pytest.approx(slower.outcomes["max_mg_dl"], abs=5)


def test_the_rig_sets_the_pumps_clock_or_does_not_loop():
    assert case("pump-clock").outcomes == case("pump-clock", clocks={}).outcomes
    stuck = case(
        "pump-clock", faults={"kind": "drop", "channel": "pump.command", "message": "set_clock"}
    )
    assert set(stuck.trace.controller_reason) == {"No decision: the pump's clock is 3 h off"}
    unchecked = case("pump-clock", controller__check_clock=False)
    assert unchecked.outcomes != case("pump-clock").outcomes


@pytest.mark.parametrize("keep_files", [True, False])
def test_the_history_is_read_again_after_a_restart(keep_files):
    iob_u = rows(case("restart", controller__keep_files=keep_files)).controller_iob_u
    assert iob_u[110] == pytest.approx(iob_u[105], abs=0.4)
    assert iob_u[110] > 5
    forgetful = case("restart", controller__keep_files=False, controller__read_history=False)
    assert rows(forgetful).controller_iob_u[110] < 0.5


def test_a_lost_status_is_read_before_the_next_decision():
    result = case("status-lost")
    assert rows(result).controller_iob_u[50] > 8
    assert [at for at, _ in boluses(result) if 46 <= at <= 60] == []
    unread = case("status-lost", controller__read_history=False)
    assert rows(unread).controller_iob_u[50] == pytest.approx(
        rows(result).controller_iob_u[50] - 8, abs=0.05
    )


def test_no_microbolus_without_its_temp():
    result = case("temp-lost")
    assert boluses(result) == []
    assert any("No microbolus" in reason for reason in result.trace.controller_reason)
    assert boluses(case("temp-lost", controller__verify_temp=False))


@pytest.mark.parametrize("name", ["pen-injection", "edit-carbs", "override", "basal-pulses"])
def test_the_page_shows_what_the_person_did(name, tmp_path):
    words = {"pen-injection": "Injected with a pen", "edit-carbs": "Entry changed"}
    words |= {"override": "by hand", "basal-pulses": "gives pulses"}
    assert words[name] in case(name).save(tmp_path).read_text()
