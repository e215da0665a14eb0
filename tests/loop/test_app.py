"""Each rule of the app around the algorithm, as a scenario.

The patient has 1 U/h, 10 g/U and 50 mg/dL/U. `stuck` holds the readings at a value from the start.
"""

from datetime import UTC, datetime
from itertools import pairwise

import pytest

import cosim
from cosim.devices.controllers.loop import decide
from cosim.devices.controllers.loop.inputs import INSULIN_MODELS, IS_CALIBRATION
from cosim.devices.controllers.loop.store import Store
from cosim.kernel import messages as m
from support import problems, rates, received, run, sent

PATIENT = {"model": "mvp", "basal": 1, "carb_ratio": 10, "correction_factor": "50 mg/dL/U"}
SECOND = 1 / 60


def stuck(mg_dl, **keys):
    return {"kind": "set", "channel": "cgm.glucose", "value": f"{mg_dl} mg/dL", **keys}


def drop(channel, **keys):
    return {"kind": "drop", "channel": channel, **keys}


def loop(own=(), **keys):
    controller = {"model": "loop", **dict(own)}
    return run(**{"duration": "1h", "patient": PATIENT, "controller": controller} | keys)


def temps(result):
    """As (minute, U/h, minutes)."""
    commands = sent(result.world, "pump.command", m.TempBasal)
    return [(int(at), round(c.rate_u_h, 6), c.duration_ms / 60_000) for at, c in commands]


def boluses(result):
    return [(int(at), c.amount_u) for at, c in sent(result.world, "pump.command", m.Bolus)]


def reads(result):
    return [at for at, _ in sent(result.world, "pump.command", m.ReadPump)]


def reasons(result):
    return " ".join(text for _, text in result.world.sim.reasons)


def column(result, name):
    return result.trace.set_index("time_min")[f"controller_{name}"]


# When it runs


def test_it_reads_the_pump_and_decides_a_second_after_each_stamp():
    result = loop(faults=stuck(70), duration="20 min")
    assert reads(result) == pytest.approx([minute + SECOND for minute in (0, 5, 10, 15)])
    first, second = sent(result.world, "pump.command")[:2]
    assert (type(first[1]), type(second[1]), second[0]) == (m.ReadPump, m.TempBasal, SECOND)


@pytest.mark.parametrize(("period_s", "cycle_s"), [(60, 300), (252, 504), (253, 253)])
def test_a_cycle_needs_more_than_4_2_min_since_the_last(period_s, cycle_s):
    times = reads(loop(cgm={"period": f"{period_s} s"}))
    assert {round(60 * (b - a)) for a, b in pairwise(times)} == {cycle_s}


def test_a_batch_of_readings_starts_one_cycle_that_sees_them_all():
    stall = {"kind": "stall", "channel": "cgm.glucose", "at": "2 min", "for": "30 min"}
    result = loop(faults=stall)
    assert [int(at) for at in reads(result)[:3]] == [0, 32, 40]
    assert "too old" not in reasons(result)


def test_the_pumps_heartbeat_starts_a_cycle_when_no_reading_does():
    keys = {"events": {"at": "1 min", "signal_loss": "2h"}, "duration": "14 min"}
    assert [int(at) for at in reads(loop(**keys))] == [0]
    assert [int(at) for at in reads(loop({"pump_heartbeat": True}, **keys))] == [0, 5, 10]


def test_a_meal_or_a_bolus_starts_no_cycle():
    events = [{"at": "2 min", "enter_carbs": 80}, {"at": "3 min", "bolus": 9}]
    result = loop(events=events, faults=stuck(110), duration="6 min")
    assert [minute for minute, _, _ in temps(result)] == [5]


def test_when_readings_stop_the_temp_ends_by_itself():
    result = loop(faults=stuck(250), events={"at": "1 min", "signal_loss": "2h"})
    assert temps(result) == [(0, 4, 30)]
    assert rates(result.world)[1:] == [(SECOND, 4), (30 + SECOND, 1)]


# What it passes in


def _date(minute):
    return datetime.fromtimestamp(86_400 * 9000 + round(60 * minute, 3), UTC).isoformat()


def _schedule(*rows):
    ends = [*(start for start, _ in rows[1:]), 5000]
    spans = zip(rows, ends, strict=True)
    return [{"startDate": _date(a), "endDate": _date(b), "value": value} for (a, value), b in spans]


@pytest.mark.parametrize("dosing", ["temp-basal", "automatic-bolus"])
def test_each_decision_is_that_of_the_algorithm_on_the_runs_own_messages(dosing):
    factors = {"00:00": "50 mg/dL/U", "09:02": "35 mg/dL/U"}
    events = [
        {"at": "1h", "meal": 60, "absorption": "5h"},
        {"at": "7h", "meal": 40, "announced": False},
        {"at": "13h", "meal": 50},
    ]
    keys = {"cgm": "dexcom-g6", "pump": "generic", "duration": "20h", "events": events}
    own = {"dosing": dosing, "integral_correction": True, "range_width": "10 mg/dL"}
    result = loop(own, patient=PATIENT | {"correction_factor": factors}, **keys)
    statuses = received(result.world, "pump.status", m.BasalStatus)
    spans = [*pairwise([*statuses, (5000, None)])]
    given = received(result.world, "pump.status", m.BolusStatus)
    commands = sent(result.world, "pump.command", m.TempBasal)
    assert len(commands) > 30
    for now, command in commands[::3]:
        doses = [("bolus", at, at, status.amount_u) for at, status in given if at < now] + [
            ("basal", a, min(b, now), status.rate_u_h * (min(b, now) - a) / 60)
            for (a, status), (b, _) in spans
            if a < now
        ]
        answer = decide({
            "predictionStart": _date(now),
            "glucoseHistory": [
                {"date": _date(at), "value": reading.glucose_mg_dl}
                for at, reading in received(result.world, "cgm.glucose")
                if now - 721 <= at < now
            ],
            "doses": [
                {"type": kind, "startDate": _date(a), "endDate": _date(b), "volume": volume}
                for kind, a, b, volume in doses
                if b >= now - 970
            ],
            "carbEntries": [
                {"date": _date(at), "grams": grams, "absorptionTime": 3600 * hours}
                for at, grams, hours in ((60, 60, 5), (780, 50, 3))
                if now - 721 <= at < now - 1
            ],
            "basal": _schedule((-5000, 1)),
            "sensitivity": _schedule((-5000, 50), (542, 35), (1440, 50)),
            "carbRatio": _schedule((-5000, 10)),
            "target": [_schedule((-5000, 0))[0] | {"lowerBound": 105, "upperBound": 115}],
            "suspendThreshold": 80,
            "maxBolus": 12,
            "maxBasalRate": 4,
            "recommendationType": "tempBasal" if dosing == "temp-basal" else "automaticBolus",
            "useIntegralRetrospectiveCorrection": True,
            "useMidAbsorptionISF": True,
        })  # fmt: skip
        rate_u_h = command.rate_u_h if command.duration_ms else 1
        assert -1e-6 < max(0, answer["rate"]) - rate_u_h < 0.05
        if int(now) not in (60, 780):  # the meal's own run follows, and is the one in the trace
            row = int(now) + 5
            assert column(result, "iob_u")[row] == pytest.approx(answer["iob"], abs=1e-6)
            assert column(result, "cob_g")[row] == pytest.approx(answer["cob"], abs=1e-6)
            eventual = dict(map(tuple, answer["forecast"]))
            end_s = min(at for at in eventual if at >= 22_200)
            assert column(result, "forecast_mg_dl")[row] == pytest.approx(eventual[end_s], abs=1e-5)


def test_its_records_outlive_a_restart():
    events = [{"at": "5 min", "meal": 50}, {"at": "7 min", "temp_target": "150 mg/dL", "for": "3h"}]
    restart = {"at": "21 min", "restart": "controller", "for": "2 min"}
    usual, restarted = (loop(events=events + more) for more in ([], [restart]))
    assert temps(restarted) == temps(usual)
    assert column(restarted, "cob_g")[55] == column(usual, "cob_g")[55] > 10


def test_a_calibration_is_marked_on_a_sensor_that_shares_its_stamps():
    store = Store(INSULIN_MODELS["novolog"], 0)
    store.calibrated.add("second")
    for source in ("first", "second"):
        store.add_reading(0, 0, 100, source)
    assert store.readings.rows[:, IS_CALIBRATION].sum() == 1


def test_a_bolus_counts_whole_until_it_is_cut_off():
    events = [{"at": "4 min", "bolus": 9}, {"at": "6 min", "do": "cancel_bolus"}]
    iob_u = column(loop(events=events, pump="generic", faults=stuck(110)), "iob_u")
    assert (iob_u[10], iob_u[15]) == pytest.approx((9, 3 - 5 / 60), abs=0.01)


def test_a_pump_whose_clock_is_wrong_misdates_nothing():
    events = {"at": "12 min", "bolus": 3}
    right = column(loop(events=events), "iob_u")
    wrong = column(loop(events=events, clocks={"pump": {"offset": "-3h"}}), "iob_u")
    assert wrong.dropna().tolist() == pytest.approx(right.dropna().tolist())


# When it does nothing


@pytest.mark.parametrize(
    ("shift", "words"), [("-15 min", "too old"), ("16 min", "dated in the future")]
)
def test_it_sends_nothing_on_a_reading_that_is_15_min_off(shift, words):
    fault = {"kind": "shift", "channel": "cgm.glucose", "value": shift}
    result = loop(faults=[stuck(250), fault])
    assert temps(result) == []
    assert words in reasons(result)


def test_it_sends_nothing_once_the_pumps_data_are_15_min_old():
    lost = drop("pump.status", message="pump_report", at="1 min")
    falling = {"kind": "drift", "channel": "cgm.glucose", "value": "-20 mg/dL/h"}
    result = loop(faults=[stuck(150), falling, lost])
    assert [minute for minute, _, _ in temps(result)] == [0, 5, 10]
    assert "the pump's data are too old" in reasons(result)


def test_it_sends_nothing_to_a_suspended_pump():
    events = [{"at": "0 min", "do": "suspend"}, {"at": "32 min", "do": "resume"}]
    result = loop(faults=stuck(250), events=events)
    assert temps(result)[0][0] == 35
    assert column(result, "iob_u")[35] == pytest.approx(-0.5, abs=0.01)


def test_in_open_loop_only_the_meal_bolus_is_sent():
    events = [{"at": "0 min", "open_loop": "2h"}, {"at": "10 min", "enter_carbs": 30}]
    result = loop(faults=stuck(250), events=events)
    assert temps(result) == [(0, 0, 0)]
    assert [minute for minute, _ in boluses(result)] == [10]
    assert result.warnings == []


def test_an_uncertain_command_blocks_the_next_until_the_pump_is_read():
    window = {"at": "1 min", "for": "11 min"}
    falling = {"kind": "drift", "channel": "cgm.glucose", "value": "-20 mg/dL/h"}
    result = loop(faults=[stuck(150), falling, drop("pump.status", **window)], duration="16 min")
    assert [minute for minute, _, _ in temps(result)] == [0, 5, 15]
    assert "earlier command is uncertain" in reasons(result)


def test_an_acknowledgement_found_in_the_history_leaves_the_next_command_its_own():
    own, faults = {"dosing": "automatic-bolus"}, [stuck(250), stuck(60, **{"for": "1 min"})]
    lost = drop("pump.status", message="basal_status", at="1 s", **{"for": "1 min"})
    result = loop(own, faults=[*faults, lost], duration="6 min")
    assert reasons(result).count("did not answer") == 1
    assert [minute for minute, _ in boluses(result)] == [5]


def test_a_report_that_comes_after_its_cycle_was_given_up_starts_no_wait():
    window = {"at": "4 min", "for": "2 min"}
    late = {"kind": "delay", "channel": "pump.status", "message": "pump_report", "value": "1 min"}
    lost = drop("pump.status", message="bolus_status")
    result = loop(faults=[late | window, lost], events={"at": "2 min", "bolus": 1})
    assert [int(at) for at in reads(result)[:3]] == [0, 5, 10]


def test_it_warns_after_20_40_60_and_120_min_without_a_cycle():
    result = loop(events={"at": "1 min", "signal_loss": "178 min"}, duration="4h")
    alarms = [(int(at), alarm.on) for at, alarm in received(result.world, "alarm")]
    assert alarms == [(20, True), (40, True), (60, True), (120, True), (180, False)]


# From the result to commands


def test_doses_are_rounded_down():
    keys = {"faults": stuck(133), "duration": "2 min"}
    exact = temps(loop(**keys))[0][1]
    assert exact == pytest.approx(1 + 2 * 23 / 50)
    assert temps(loop(pump={"model": "generic", "basal_step": 0.5}, **keys))[0][1] == 1.5
    coarse = {"model": "generic", "bolus_step": 0.1}
    assert boluses(loop({"dosing": "automatic-bolus"}, pump=coarse, **keys)) == [(0, 0.1)]


def test_the_same_temp_is_renewed_only_with_11_min_or_less_left():
    assert temps(loop(faults=stuck(60))) == [(0, 0, 30), (20, 0, 30), (40, 0, 30)]


def test_a_neutral_rate_cancels_a_temp_and_is_otherwise_not_sent():
    faults = [stuck(110), stuck(60, at="5 min", **{"for": "1 min"})]
    assert temps(loop({"range_width": "40 mg/dL"}, faults=faults, duration="19 min")) == [
        (5, 0, 30),
        (10, 0, 0),
    ]


def test_the_bolus_follows_the_temp_and_is_not_sent_if_that_fails():
    own, faults = {"dosing": "automatic-bolus"}, [stuck(250), stuck(60, **{"for": "1 min"})]
    result = loop(own, faults=faults, duration="6 min")
    kinds = [type(command) for at, command in sent(result.world, "pump.command") if at > 5]
    assert kinds == [m.ReadPump, m.TempBasal, m.Bolus]
    lost = drop("pump.command", message="temp_basal", at="1 min")
    assert boluses(loop(own, faults=[*faults, lost], duration="9 min")) == []


@pytest.mark.parametrize(("mg_dl", "cancels"), [(250, True), (60, False)])
def test_unreliable_data_cancel_a_temp_above_the_schedule(mg_dl, cancels):
    result = loop(faults=[stuck(mg_dl), stuck(0, at="1 min")])
    assert temps(result)[1:] == [(5, 0, 0)] * cancels


def test_a_meters_impossible_value_says_nothing_of_the_sensor():
    faults = [stuck(250), {"kind": "truncate", "channel": "user.glucose"}]
    result = loop(faults=faults, events={"at": "2 min", "do": "fingerstick", "enter": True})
    assert "unreliable" not in reasons(result)
    assert (2, 0, 0) not in temps(result)


def test_old_readings_and_no_sensor_session_cancel_the_temp():
    result = loop(faults=stuck(60), cgm={"life": "24h", "age": "23h 58min"})
    assert temps(result) == [(0, 0, 30), (15, 0, 0)]


def test_a_temp_by_hand_turns_automation_off_while_it_runs():
    result = loop(faults=stuck(60), events={"at": "2 min", "temp_basal": 2, "for": "40 min"})
    assert temps(result) == [(0, 0, 30), (2, 2, 40), (45, 0, 30)]


@pytest.mark.parametrize(
    ("mg_dl", "by_glucose", "factor"),
    [(160, False, 0.4), (115, True, 0.2), (160, True, 0.5), (250, True, 0.8)],
)
def test_the_application_factor(mg_dl, by_glucose, factor):
    own = {"dosing": "automatic-bolus", "glucose_based_factor": by_glucose}
    [(_, amount_u)] = boluses(loop(own, faults=stuck(mg_dl), duration="2 min"))
    assert amount_u == pytest.approx(factor * (mg_dl - 110) / 50)


# Meals


def meal_u(*events, own=(), mg_dl=110, **entry):
    events = [*events, {"at": "1 min", "enter_carbs": 30, **entry}]
    result = loop(own, faults=stuck(mg_dl), events=events, duration="3 min")
    return sum(amount_u for _, amount_u in boluses(result))


def test_a_meals_bolus_is_the_algorithms_recommendation():
    assert meal_u() == pytest.approx(3, abs=1e-6)
    assert meal_u(absorption="8h") < 2.5
    assert meal_u(mg_dl=70) == 0
    assert meal_u(own={"max_bolus": 2}) == 2
    assert meal_u(own={"meal_bolus": False}) == meal_u(with_bolus=False) == 0


def test_a_meals_bolus_follows_the_schedule_by_local_time():
    keys = {"patient": PATIENT | {"carb_ratio": {"00:00": 10, "03:00": 5}}, "faults": stuck(110)}
    events = [{"at": "1 min", "time_zone": "3h"}, {"at": "2 min", "enter_carbs": 30}]
    assert boluses(loop(events=events, duration="4 min", **keys)) == [(2, pytest.approx(6))]


def test_the_rest_of_a_running_temp_counts_for_a_meals_bolus():
    # The temp gives the whole correction of 1 U, so the bolus is for the meal alone.
    assert meal_u(mg_dl=160) == pytest.approx(3, abs=0.01)


def test_a_meal_with_no_recent_reading_gets_no_bolus_and_says_so():
    events = [{"at": "1 min", "signal_loss": "1h"}, {"at": "30 min", "meal": 40}]
    result = loop(events=events)
    assert boluses(result) == []
    assert "gave no bolus for a meal, since the last reading is too old" in result.warnings[0]
    assert boluses(loop({"bolus_without_advice": True}, events=events)) == [(30, 4)]


@pytest.mark.parametrize(
    "entry",
    [{"enter_carbs": 251}, {"dated": "+61 min"}, {"dated": "-13h"}, {"absorption": "9h"}],
    ids=str,
)
def test_an_entry_past_the_limits_is_refused(entry):
    events = {"at": "1 min", "enter_carbs": 30} | entry
    result = loop(events=events)
    assert (boluses(result), column(result, "cob_g").max()) == ([], 0)
    assert "refused an entry" in result.warnings[0]
    assert loop({"beyond_limits": True}, events=events).warnings == []


def test_entries_can_be_edited_and_deleted():
    events = [
        {"at": "1 min", "enter_carbs": 60, "name": "a", "with_bolus": False},
        {"at": "6 min", "edit_entry": "a", "carbs": 20},
        {"at": "11 min", "delete_entry": "a"},
    ]
    assert column(loop(events=events), "cob_g")[[10, 15, 20]].tolist() == pytest.approx([60, 20, 0])


# Overrides


def test_an_override_scales_the_basal_and_keeps_a_temp_running():
    result = loop(faults=stuck(110), events={"at": "0 min", "override": "150%"}, duration="4 min")
    assert temps(result) == [(0, pytest.approx(1.5, abs=1e-3), 30)]
    assert meal_u({"at": "0 min", "override": "150%"}) == pytest.approx(4.5, abs=0.01)


def test_the_end_of_an_override_is_part_of_the_forecast():
    def first_rate(span):
        events = {"at": "0 min", "override": "200%", "for": span}
        return temps(loop(faults=stuck(135), events=events, duration="2 min"))[0][1]

    assert first_rate("12h") == pytest.approx(2 + 2 * 25 / 25, abs=0.01)
    assert first_rate("5 min") == pytest.approx(2 + 2 * 25 / 50, abs=0.01)


def test_a_target_holds_to_the_end_of_the_forecast_however_soon_it_ends():
    events = {"at": "0 min", "temp_target": "160 mg/dL", "for": "2 min"}
    result = loop(faults=stuck(160), events=events, duration="6 min")
    assert temps(result)[0] == (0, 1, 30)
    assert temps(result)[1][1] == pytest.approx(3, abs=0.01)


def test_a_pre_meal_target_is_left_out_of_the_meals_bolus():
    target = {"at": "30 s", "temp_target": "85 mg/dL", "for": "1h"}
    assert meal_u(target | {"pre_meal": True}) == meal_u()
    assert meal_u(target) == pytest.approx(3.5, abs=0.01)


# Limits on settings


@pytest.mark.parametrize(
    ("own", "keys", "words"),
    [
        ({"suspend_threshold": "66 mg/dL"}, {}, "from 67 to 110"),
        ({"suspend_threshold": "95 mg/dL", "target": "90 mg/dL"}, {}, "from 67 to 90"),
        ({"target": "90 mg/dL", "range_width": "10 mg/dL"}, {}, "from 87 to 180 mg/dL, not 85"),
        ({"target": {"06:00": "110 mg/dL", "22:00": "181 mg/dL"}}, {}, "not 181"),
        ({"max_bolus": 31}, {}, "from 0 to 30"),
        ({"max_basal": 0.9}, {}, "from 1 to 7"),
        ({"max_basal": 7.1}, {}, "from 1 to 7"),
        ({}, {"patient": PATIENT | {"carb_ratio": 151}}, "patient.carb_ratio"),
        ({}, {"patient": PATIENT | {"correction_factor": "4 mg/dL/U"}}, "from 5 to 500"),
        ({}, {"events": {"at": "1h", "temp_target": "251 mg/dL", "for": "1h"}}, "to 250"),
        (
            {},
            {"events": {"at": "1h", "temp_target": "131 mg/dL", "for": "1h", "pre_meal": True}},
            "to 130",
        ),
    ],
)
def test_a_setting_past_loops_limits_is_refused_unless_it_is_meant(own, keys, words):
    keys = {"patient": PATIENT} | keys
    text = problems(controller={"model": "loop", **own}, **keys)
    assert words in text
    assert "beyond_limits: true" in text
    assert temps(loop(own | {"beyond_limits": True}, **keys | {"duration": "2h"}))


def test_no_subject_of_the_reference_cohort_goes_severely_low_on_an_ordinary_day():
    day = cosim.load("everyday/reference-day").replace({"controller": "loop"})
    for subject in day.patient.subjects():
        result = cosim.run(day.replace({"patient.id": subject}))
        assert (result.severity_low <= 1, result.warnings, result.error) == (True, [], None)
