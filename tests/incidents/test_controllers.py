"""What every controller makes of the person's entries, modes and settings."""

import json
import sys
from pathlib import Path

import pytest

import cosim
from cosim.kernel import messages as m
from support import problems, rates, received, run, sent

BY_RATIO = ["basal-bolus", "pid", "openaps", "mpc", "oref0"]
BUILT_IN = [*BY_RATIO, "loop"]
PATIENT = {"model": "mvp", "basal": 1, "carb_ratio": 10, "correction_factor": "50 mg/dL/U"}
NOISY = {"patient": PATIENT, "cgm": "dexcom-g6", "duration": "3h"}


@pytest.fixture(scope="module", autouse=True)
def installed():
    cosim.setup("oref0")


def boluses(result):
    return [round(c.amount_u, 6) for _, c in sent(result.world, "pump.command", m.Bolus)]


def not_honoured(result):
    return [caveat.text for caveat in result.caveats if caveat.code == "not_honoured"]


@pytest.mark.parametrize("controller", BY_RATIO)
def test_an_override_is_the_same_as_scaled_settings(controller):
    limits = {"max_iob": 9, "max_basal": 3} if controller == "oref0" else {}
    keys = NOISY | {"controller": {"model": controller, **limits}}
    meal = {"at": "1h", "meal": 30}
    result = run(**keys, events=[{"at": "0 min", "override": "150%"}, meal])
    scaled = [
        {"kind": "scale", "channel": f"controller.{name}", "value": factor, "at": "1 s"}
        for name, factor in (("basal", 1.5), ("carb_ratio", 2 / 3), ("correction_factor", 2 / 3))
        if (controller, name) != ("pid", "correction_factor")
    ]
    same = run(**keys, events=meal, faults=scaled).outcomes["insulin_delivered_u"]
    assert result.outcomes["insulin_delivered_u"] == pytest.approx(same)
    assert same > run(**keys, events=meal).outcomes["insulin_delivered_u"] + 0.8
    assert boluses(result)[0] >= 4.5


@pytest.mark.parametrize("controller", BY_RATIO)
def test_meals_follow_the_schedule_the_zone_and_an_override_until_it_ends(controller):
    patient = PATIENT | {"carb_ratio": {"01:00": 5, "23:00": 20}, "initial_glucose": "90 mg/dL"}
    events = [{"at": f"{minute} min", "enter_carbs": 1} for minute in (30, 60, 70, 80, 100, 110)]
    events += [
        {"at": "65 min", "override": "200%", "for": "15 min"},
        {"at": "90 min", "time_zone": "-1h", "devices": "controller"},
        {"at": "101 min", "override": "50%"},
        {"at": "102 min", "restart": "controller"},
    ]
    result = run(patient=patient, duration="2h", controller=controller, events=events)
    assert boluses(result) == [0.05, 0.2, 0.4, 0.2, 0.05, 0.025]


@pytest.mark.parametrize("controller", [*BUILT_IN, "none"])
def test_a_temp_by_hand_holds_and_open_loop_runs_the_schedule(controller):
    events = [
        {"at": "0 min", "meal": 60, "announced": False},
        {"at": "32 min", "temp_basal": 0.2, "for": "28 min"},
        {"at": "45 min", "restart": "controller"} if controller != "none" else {"at": 0, "meal": 0},
        {"at": "92 min", "open_loop": "1h"},
        {"at": "100 min", "enter_carbs": 10},
    ]
    result = run(**NOISY, controller=controller, events=events)
    basal_u_h = result.trace.set_index("time_min").basal_delivered_u_h
    assert basal_u_h.loc[35:55].tolist() == pytest.approx([0.2] * 5)
    assert basal_u_h.loc[95:150].tolist() == pytest.approx([1] * 12)
    assert len(boluses(result)) == (controller != "none")
    expected = "no controller" if controller == "none" else "run_in"
    assert [text for text in result.warnings if expected not in text] == []
    if controller in ("pid", "mpc", "openaps"):
        assert basal_u_h[155] != 1


def test_closing_the_loop_ends_a_temp_by_hand():
    events = [{"at": "1h", "temp_basal": 0, "for": "3h"}, {"at": "2h", "do": "close_loop"}]
    assert rates(run(patient=PATIENT, events=events).world) == [(0, 1), (60, 0), (120, 1)]


@pytest.mark.parametrize("controller", ["openaps", "mpc", "oref0"])
def test_a_logged_injection_counts_as_it_is_released(controller):
    def iob_u(*events):
        opened = {"at": "0 min", "open_loop": "3h"}
        result = run(**NOISY, controller=controller, events=[opened, *events])
        return result.trace.set_index("time_min").controller_iob_u

    pen = {"at": "1h", "injection": 4}
    assert iob_u(pen)[65] == 0
    assert iob_u(pen | {"logged": True})[65] == pytest.approx(4, abs=0.03)
    slow = pen | {"injection": 24, "logged": True, "insulin": "long-acting"}
    assert 0.85 < iob_u(slow)[125] < 1


@pytest.mark.parametrize("controller", ["mpc", "oref0"])
def test_carbs_on_board_follow_edits_and_dates(controller):
    events = [
        {"at": "0 min", "enter_carbs": 80, "name": "a", "with_bolus": False},
        {"at": "10 min", "edit_entry": "a", "carbs": 20},
        {"at": "20 min", "edit_entry": "a", "dated": "+40 min"},
        {"at": "70 min", "delete_entry": "a"},
    ]
    result = run(**NOISY, run_in="4h", controller=controller, events=events)
    cob_g = result.trace.set_index("time_min").controller_cob_g
    assert cob_g[15] == pytest.approx(cob_g[5] / 4, rel=0.3)
    assert cob_g[[25, 55, 75]].tolist() == [0, 0, 0]
    assert 15 < cob_g[65] <= 20
    assert boluses(result) == []


@pytest.mark.parametrize("controller", ["pid", "openaps", "mpc"])
def test_a_second_sensor_matters_only_when_the_first_is_silent(controller):
    keys = NOISY | {"controller": controller, "events": [{"at": "0 min", "meal": 40}]}
    both = keys | {"cgm": ["dexcom-g6", {"model": "ideal", "name": "spare"}]}
    high = {"kind": "add", "channel": "cgm.glucose", "source": "spare", "value": "150 mg/dL"}
    assert rates(run(**both, faults=high).world) == rates(run(**keys).world)
    both["events"] = [{"at": "1h", "signal_loss": "2h", "source": "dexcom-g6"}]
    assert run(**both, faults=high).insulin_added_u > 0.5


def test_a_calibration_is_no_slope():
    events = {"at": "1h", "do": "calibrate", "glucose": "190 mg/dL"}
    controller = {
        "model": "pid",
        "integral_time": 0,
        "target": "120 mg/dL",
        "gain": "0.01 U/h per mg/dL",
    }
    world = run(controller=controller, events=events, duration="70 min").world
    first, *_, after, _ = (temp.rate_u_h for _, temp in sent(world, "pump.command"))
    assert after - first == pytest.approx(0.7, abs=0.01)


@pytest.mark.parametrize("controller", ["pid", "openaps", "mpc", "oref0"])
def test_an_entered_low_stops_insulin_when_the_sensor_is_dead(controller):
    events = [
        {"at": "5 min", "signal_loss": "2h"},
        {"at": "61 min", "do": "fingerstick", "enter": True},
    ]
    low = {"kind": "set", "channel": "meter.glucose", "value": "45 mg/dL"}
    trace = run(**NOISY, controller=controller, events=events, faults=low).trace
    assert trace.set_index("time_min").basal_delivered_u_h[65] < 0.5


@pytest.mark.parametrize("controller", ["pid", "openaps", "mpc", "oref0"])
def test_none_asks_for_more_than_the_pump_can_give(controller):
    meal = {"at": "0 min", "meal": 90, "announced": False}
    pump = {"model": "generic", "max_basal": 1.5}
    result = run(**NOISY, controller=controller, events=meal, pump=pump)
    assert max(c.rate_u_h for _, c in sent(result.world, "pump.command", m.TempBasal)) == 1.5


def test_a_setting_that_a_controller_does_not_have_takes_no_fault():
    wrong = {"kind": "scale", "channel": "controller.correction_factor", "value": 2}
    assert "uses a correction factor; there is none" in problems(controller="pid", faults=wrong)


@pytest.mark.parametrize("name", ["basal", "carb_ratio", "correction_factor", "target"])
@pytest.mark.parametrize("controller", ["basal-bolus", "openaps", "mpc", "oref0"])
def test_a_setting_of_zero_stops_no_run(controller, name):
    zero = {"kind": "truncate", "channel": f"controller.{name}", "at": "5 min", "for": "20 min"}
    keys = NOISY | {"duration": "30 min", "events": {"at": "10 min", "meal": 5}}
    assert run(**keys, controller=controller, faults=zero).assessment.faults[0].fired


# A user's own


class Released(cosim.Controller):
    """As one could write it before there were any of these events."""

    def setup(self):
        self.ratio_g_u = self.therapy.carb_ratio_g_u

    def on_reading(self, reading):
        _, glucose_mg_dl = reading
        self.set_temp_basal(glucose_mg_dl / 100, 1_800_000)

    def on_meal(self, meal):
        _, carbs_g, bolused = meal
        if not bolused:
            self.give_bolus(carbs_g / self.ratio_g_u)


class Current(Released):
    def on_meal(self, meal):
        self.give_bolus(meal.carbs_g / self.therapy.carb_ratio_g_u)


ENTRY = {"at": "10 min", "enter_carbs": 20, "name": "a"}
NEW = {
    "override": [{"at": "20 min", "override": "150%", "for": "30 min"}],
    "edit": [ENTRY, {"at": "30 min", "edit_entry": "a", "carbs": 5}],
    "deletion": [ENTRY, {"at": "40 min", "delete_entry": "a"}],
    "date": [{"at": "10 min", "enter_carbs": 20, "dated": "-1h"}],
    "logged injection": [{"at": "10 min", "injection": 1, "logged": True}],
    "fingerstick": [{"at": "10 min", "do": "fingerstick", "enter": True}],
}


@pytest.mark.parametrize("what", NEW)
def test_what_a_class_has_no_hook_for_is_a_caveat(what):
    result = run(controller=Released, events=NEW[what], require={"always": "glucose > 20 mg/dL"})
    assert result.status == "inconclusive"
    assert [f"takes no {what}" in text for text in not_honoured(result)] == [True]
    assert any(what in text for text in result.warnings)


def test_a_released_class_takes_entries_two_sensors_and_open_loop():
    events = [ENTRY, {"at": "1h", "open_loop": "1h"}, {"at": "90 min", "meal": 10}]
    result = run(
        patient=PATIENT, controller=Released, cgm=["ideal", "breton"], events=events, run_in="1h"
    )
    assert (boluses(result), not_honoured(result)) == ([2, 1], [])
    assert [at for at, _ in sent(result.world, "pump.command", m.TempBasal) if 60 < at < 120] == []
    assert "held back" in result.warnings[0]


def test_a_setting_that_was_copied_at_the_start_is_found_out():
    meal = {"at": "2h", "meal": 20}
    scheduled = {"patient": PATIENT | {"carb_ratio": {"00:00": 10, "01:00": 5, "03:00": 4}}}
    wrong = {"kind": "set", "channel": "controller.carb_ratio", "value": 5, "at": "1h", "for": "2h"}
    for keys in (scheduled, {"patient": PATIENT, "faults": wrong}):
        stale, fresh = (run(**keys, controller=kind, events=meal) for kind in (Released, Current))
        assert (boluses(stale), len(not_honoured(stale))) == ([2], 1)
        assert (boluses(fresh), not_honoured(fresh)) == ([4], [])
    missed = run(patient=PATIENT, faults=wrong, controller=Current, events=meal | {"at": "4h"})
    assert "while that was wrong" in not_honoured(missed)[0]


EVERYTHING = {
    "patient": PATIENT,
    "duration": "2h",
    "pump": "generic",
    "cgm": {"model": "ideal", "backfill": "1h"},
    "events": [
        *NEW["edit"],
        *(NEW[what][-1] for what in ("override", "deletion", "logged injection", "fingerstick")),
        {"at": "60 min", "open_loop": "10 min"},
        {"at": "72 min", "do": "calibrate"},
        {"at": "80 min", "signal_loss": "5 min"},
    ],
}
HOOKS = [
    *("entry", "injection", "fingerstick", "therapy", "override", "edit_entry", "delete_entry"),
    *("therapy", "override", "open_loop", "open_loop", "calibration", "backfill"),
]


def test_a_class_gets_each_through_its_hook():
    told = []
    hooks = {f"on_{name}": lambda _, it, name=name: told.append((name, it)) for name in HOOKS}
    result = run(**EVERYTHING, controller=type("Keen", (cosim.Controller,), hooks))
    assert [name for name, _ in told] == HOOKS
    assert [it.carb_ratio_g_u for name, it in told if name == "therapy"] == pytest.approx(
        [10 / 1.5, 10]
    )
    assert told[3][1].pump.basal_step_u_h == 0.05
    assert dict(told)["backfill"].stamp_ms == 80 * 60_000
    assert dict(told)["edit_entry"].dated_ms == dict(told)["entry"].dated_ms
    assert result.warnings == []


PROGRAM = """
import json, sys
for line in sys.stdin:
    open("log", "a").write(line)
    print(json.dumps(dict(reply_to=json.loads(line)["id"], protocol=1, takes={takes})), flush=True)
"""


@pytest.mark.parametrize("takes", [sorted(set(HOOKS)), None])
def test_a_program_gets_each_as_a_message_and_says_which_it_takes(folder, takes):
    Path("ctl.py").write_text(PROGRAM.format(takes=takes))
    result = run(
        **EVERYTHING, controller={"model": "program", "command": [sys.executable, "ctl.py"]}
    )
    told = {m["type"]: m for m in map(json.loads, Path("log").read_text().splitlines())}
    assert set(HOOKS) - set(told) == ({"entry"} if takes else {"entry", "therapy"})
    assert told["meal"]["entry_id"] == told["delete_entry"]["entry_id"]
    assert told["start"]["pump"]["max_bolus_u"] == 30
    assert len(not_honoured(result)) == (0 if takes else 5)


def test_backfill_goes_over_the_radio():
    keys = {"cgm": {"model": "ideal", "backfill": "20 min"}, "controller": "openaps"}
    gap = {"kind": "drop", "channel": "cgm.glucose", "at": "1h", "for": "30 min"}
    filled = received(run(**keys, faults=gap).world, "cgm.backfill")
    assert [(at, reading.stamp_ms / 60_000) for at, reading in filled] == [
        (90, n) for n in (70, 75, 80, 85)
    ]
    for channel in ("cgm.command", "cgm.backfill"):
        result = run(**keys, faults=[gap, {"kind": "drop", "channel": channel}])
        assert received(result.world, "cgm.backfill") == []


def test_requirements_and_the_person_follow_the_first_of_two_sensors():
    low = {
        "kind": "set",
        "channel": "cgm.glucose",
        "value": "50 mg/dL",
        "at": "1h",
        "for": "20 min",
    }
    keys = {"cgm": ["ideal", "breton"], "person": {"rescue": True}, "run_in": "1h"}
    for source, is_seen in (("ideal", True), ("breton", False)):
        result = run(**keys, faults=low | {"source": source}, require={"always": "cgm > 70 mg/dL"})
        assert (not result.passed, "rescue" in result.journal.what.tolist()) == (is_seen, is_seen)


def test_oref0_goes_on_counting_a_slow_injection_after_a_restart():
    pen = {"at": "10 min", "injection": 12, "insulin": "long-acting", "logged": True}
    restart = {"at": "20 min", "restart": "controller", "for": "40 min"}
    keys = NOISY | {"controller": "oref0"}
    opened = [{"at": "0 min", "open_loop": "4h"}, pen]
    usual, restarted = (run(**keys, events=opened + more).trace for more in ([], [restart]))
    assert restarted.controller_iob_u.iloc[-2] == pytest.approx(usual.controller_iob_u.iloc[-2])
    assert usual.controller_iob_u.iloc[-2] > 0.5


def test_the_readings_of_a_restart_are_backfilled():
    keys = NOISY | {"cgm": {"model": "dexcom-g6", "backfill": "3h"}, "controller": "openaps"}
    result = run(**keys, events={"at": "32 min", "restart": "controller", "for": "20 min"})
    filled = [(at, r.stamp_ms / 60_000) for at, r in received(result.world, "cgm.backfill")]
    assert [stamp for _, stamp in filled] == [35, 40, 45, 50]
    assert len({at for at, _ in filled}) == 1


@pytest.mark.parametrize("controller", BUILT_IN)
@pytest.mark.parametrize(
    "event",
    [
        {"edit_entry": "lunch", "carbs": 10},
        {"delete_entry": "lunch"},
        {"enter_carbs": 30, "dated": "-1h"},
        {"enter_carbs": 30, "with_bolus": False},
    ],
)
def test_a_controller_that_keeps_no_entries_says_so(controller, event):
    events = [{"at": "5 min", "meal": 30, "name": "lunch"}, {"at": "20 min", **event}]
    result = run(**NOISY | {"duration": "30 min"}, controller=controller, events=events)
    warned = any("keeps no entries" in text for text in result.warnings)
    assert warned == (controller not in ("mpc", "oref0", "loop"))


def test_an_entry_that_reaches_no_controller_is_a_warning():
    entry = {"at": "20 min", "enter_carbs": 30}
    down = {"at": "10 min", "restart": "controller", "for": "30 min"}
    assert "took an entry" in run(**NOISY, controller="mpc", events=[down, entry]).warnings[0]
    assert "has no effect" in run(**NOISY, controller="none", events=entry).warnings[0]


@pytest.mark.parametrize(("at", "is_late"), [("11 min", False), ("20 min", True)])
def test_a_cancellation_that_comes_too_late_is_a_warning(at, is_late):
    events = [{"at": "10 min", "bolus": 3}, {"at": at, "do": "cancel_bolus"}]
    result = run(**NOISY, pump="generic", events=events)
    assert any("no bolus was under way" in text for text in result.warnings) == is_late


@pytest.mark.parametrize(
    ("controller", "setting"),
    [
        ("basal-bolus", "carb_ratio"),
        ("basal-bolus", "correction_factor"),
        ("basal-bolus", "target"),
        ("pid", "carb_ratio"),
    ],
)
def test_a_wrong_setting_that_goes_into_no_dose_is_a_caveat(controller, setting):
    keys = NOISY | {"controller": controller, "events": {"at": "10 min", "meal": 30}}
    keys |= {"patient": PATIENT | {"initial_glucose": "200 mg/dL"}}
    fault = {"kind": "scale", "channel": f"controller.{setting}", "value": "50%"}
    assert not_honoured(run(**keys, faults=fault)) == []
    assert "gave no bolus" in not_honoured(run(**keys, faults=fault | {"at": "1h"}))[0]
    assert (
        "gave no bolus" in not_honoured(run(**keys, faults=fault, person={"calculator": True}))[0]
    )


@pytest.mark.parametrize("event", [{"override": 1.5}, {"do": "refill", "strength": 1.5}])
def test_a_factor_is_not_taken_for_a_percentage(event):
    with pytest.raises(cosim.InputError, match=r"'1\.5%' or '150%'"):
        run(**NOISY, controller="pid", events={"at": "1h", **event})
