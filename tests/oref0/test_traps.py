"""Each way in which a careless host would mislead oref0.

The patient has 1 U/h, 10 g/U and 50 mg/dL/U. Figures for insulin on board are those of the
exponential curve with a peak at 75 min and 6 h of action: 0.930 after 30 min, 0.779 after 60.
"""

import re
from math import inf, nan

import pytest
from controllers.bench import Bench
from hypothesis import given, settings
from hypothesis import strategies as st
from oref0.rig import detail, recording

from cosim.devices.controllers.oref0.rig import Suggestion
from cosim.kernel.clock import MINUTE_MS
from cosim.kernel.messages import (
    BasalStatus,
    Bolus,
    BolusStatus,
    Poll,
    PumpReport,
    Reading,
    ReadPump,
    Resume,
    SetBasal,
    Suspend,
    TempBasal,
    TempTarget,
)
from support import finish, sent


class Rig(Bench):
    def __init__(self, **keys):
        """It decides when a test gives it a reading. With no pump, it asks none."""
        checks = ("read_history", "check_clock", "verify_temp", "verify_status", "verify_reservoir")
        unasked = dict.fromkeys(checks, False) if keys.get("pump") is False else {}
        super().__init__("oref0", **{"loop_every": 0, **unasked, **keys})

    @property
    def commands(self):
        return [command for command in super().commands if type(command) is not ReadPump]

    def look(self, minute, glucose=100.0):
        """What oref0 makes of one more reading."""
        with recording() as steps:
            self.read(minute, glucose)
        return detail(steps[-1][0])

    def remember(self, minute, *values):
        """Readings on which it makes no decision."""
        for count, value in enumerate(values):
            at_ms = self.controller._dated((minute + 5 * count) * MINUTE_MS)
            self.controller._log.add_reading(at_ms, value)

    def trend(self, minute, glucose, slope):
        self.remember(minute - 45, *(glucose - slope * n for n in range(9, 0, -1)))
        return self.look(minute, glucose)

    def temp(self, minute, rate_u_h, minutes):
        self.send(minute, "pump.command", TempBasal(0, rate_u_h, minutes * MINUTE_MS))

    def bolus(self, minute, amount_u):
        self.send(minute, "user.bolus", Bolus(0, amount_u))

    @property
    def reason(self):
        return self.sim.reasons[-1][1]

    @property
    def doses(self):
        return [temp[1:] for temp in self.temps]


def net_u(answer):
    return answer["iob"][0]["netbasalinsulin"]


def kinds(answer):
    return [record["_type"] for record in answer["history"]]


# Decisions, as observed from oref0 0.7.1 called directly.


@pytest.mark.parametrize(
    ("glucose", "slope", "dose_u", "eventual", "temp"),
    [
        (180, 1, 0, 186, (3, 30)),
        (130, 0.5, 0, 133, (2.3, 30)),
        (110, -1, 0, 104, (1, 30)),
        (110, -2, 0, 98, (0.85, 30)),
        (120, -4, 0, 96, (0.7, 30)),
        (150, 1, 3, 64, (0, 60)),
        (65, -1, 0, 59, (0, 60)),
    ],
)
def test_known_decisions(glucose, slope, dose_u, eventual, temp):
    rig = Rig(target="100 mg/dL", max_iob=4, max_basal=3, enableUAM=False)
    rig.bolus(0, dose_u)
    assert rig.trend(60, glucose, slope)["decision"]["eventualBG"] == eventual
    assert rig.doses == [temp]


# Records


def test_oref0_drops_a_bolus_that_the_history_has_out_of_order():
    rig = Rig(pump=False)
    rig.send(40, "pump.status", BolusStatus(30 * MINUTE_MS, 1.0, 0))
    rig.send(41, "pump.status", BolusStatus(0, 2.0, 0))
    assert rig.look(60)["iob_u"] == pytest.approx(2 * 0.779, abs=0.002)


def test_oref0_drops_a_dose_that_is_stamped_in_its_future():
    rig = Rig(pump=False)
    rig.send(0, "pump.status", BolusStatus(600 * MINUTE_MS, 1.0, 0))
    assert rig.look(60)["iob_u"] == 0


def test_boluses_at_one_instant_and_tiny_ones_all_count():
    rig = Rig()
    for amount_u in (1, 1, 0.05):
        rig.bolus(0, amount_u)
    assert rig.look(60)["iob_u"] == pytest.approx(2.05 * 0.779, abs=0.002)


def test_the_part_of_a_bolus_that_a_stop_cuts_off_is_taken_back():
    rig = Rig(suspend_zeros_iob=False)
    rig.bolus(0, 2)
    rig.bolus(0, 2)
    rig.send(0.25, "user.pump", Suspend(0))
    rig.send(1, "user.pump", Resume(0))
    given_u = sum(s.amount_u for _, s in rig.sim.channels["pump.status"].sent if len(s) == 4)
    assert 0 < given_u < 2
    assert rig.look(60)["iob_u"] == pytest.approx(given_u * 0.779, abs=0.002)


@pytest.mark.parametrize("extra_u_h", [0.2, 0.3])
def test_a_temp_that_is_reported_again_is_logged_once(extra_u_h):
    rig = Rig()
    rig.temp(0, 1 + extra_u_h, 120)
    for minute in range(5, 120, 5):
        rig.send(minute, "pump.command", Poll(0))
    assert net_u(rig.look(121)) == pytest.approx(2 * extra_u_h)


def test_of_two_temps_at_one_instant_the_second_counts():
    rig = Rig()
    rig.temp(0, 3, 30)
    rig.temp(0, 0, 30)
    assert net_u(rig.look(40)) == -0.5


def test_a_running_temp_is_in_the_history_with_its_minutes_left():
    rig = Rig()
    rig.temp(30, 2, 60)
    with recording() as steps:
        answer = rig.trend(55, 180, 1)
    assert steps[0][0]["temp"] == {"temp": "absolute", "rate": 2, "duration": 35}
    assert kinds(answer)[:2] == ["TempBasalDuration", "TempBasal"]
    assert "canceling" not in rig.reason


def test_a_suspension_during_a_temp_counts_as_no_insulin():
    rig = Rig()
    rig.temp(0, 3, 120)
    rig.send(30, "user.pump", Suspend(0))
    rig.read(85, 200)
    assert rig.reason == "No decision: the pump is suspended"
    rig.send(90, "user.pump", Resume(0))
    assert net_u(rig.look(95)) == pytest.approx(2 * 0.5 - 1 + 2 * 0.1)  # it counts to minute 96


def test_oref0_nets_a_suspension_against_the_last_rate_of_the_day():
    """This is its own defect, which a rig has too, so the host does not hide it."""
    rig = Rig(pump=False, schedule=((0, 1.0), (1200 * MINUTE_MS, 0.2)))
    rig.send(0, "pump.status", BasalStatus(0, 0, 1, 0, 0, suspended=True))
    rig.send(30, "pump.status", BasalStatus(30 * MINUTE_MS, 1, 1, 0, 0))
    assert net_u(rig.look(35)) == -0.1


def test_a_resume_never_stands_alone_and_an_instant_stop_is_none():
    rig = Rig()
    rig.send(5, "pump.command", Resume(0, 99))
    rig.send(10, "user.pump", Suspend(0))
    rig.send(10, "user.pump", Resume(0))
    assert rig.look(60)["iob_u"] == 0


def test_it_can_resume_a_suspended_pump():
    rig = Rig(unsuspend_if_no_temp=True)
    rig.send(0, "user.pump", Suspend(0))
    rig.send(1, "pump.command", Poll(0))
    rig.read(5, 100)
    assert not rig.sim.channels["pump.status"].last_sent.suspended


def test_the_zero_temp_forecast_works_with_no_history():
    forecast = Rig().look(0)["iob"]
    assert forecast[24]["iob"] == 0
    assert forecast[24]["iobWithZeroTemp"]["iob"] < -1


def test_carbs_count_from_the_36th_reading():
    rig = Rig(meal_bolus=False)
    rig.remember(0, *[100] * 34)
    rig.announce(165, 20)
    rig.announce(166, 25)
    assert rig.look(170)["meal"]["mealCOB"] == 0
    meal = rig.look(175)["meal"]
    assert meal["carbs"] == 45
    assert 40 < meal["mealCOB"] <= 45


def test_a_carb_ratio_under_3_gives_no_carbs_and_a_warning():
    patient = {"model": "mvp", "carb_ratio": 2}
    with recording() as steps:
        world = finish(
            duration="10 min",
            patient=patient,
            controller="oref0",
            events={"at": "0 min", "meal": 9},
        )
    assert detail(steps[-1][0])["meal"]["carbs"] == 0
    assert any("under 3 g/U" in text for text in world.sim.warnings)


def test_autosens_waits_for_72_readings_and_is_reset_by_a_refill():
    rig = Rig(pump=False, autosens_every=0)

    def report(minute, reservoir_u):
        ack = rig.controller._last_id
        status = BasalStatus(minute * MINUTE_MS, 1, 1, 0, ack, reservoir_u=reservoir_u)
        rig.send(minute, "pump.status", status)

    rig.remember(0, *range(100, 240, 2))
    assert rig.look(350, 240)["autosens"]["ratio"] == 1
    report(351, 50)
    assert rig.look(355, 242)["autosens"]["ratio"] == 1.2
    report(356, 200)
    rig.send(357, "pump.status", BolusStatus(357 * MINUTE_MS, 0.1, 0))  # oref0 skips the newest
    assert rig.look(360, 244)["autosens"]["ratio"] == 1


def test_the_predictive_suspend_works_with_no_meal():
    rig = Rig()
    rig.bolus(0, 3)
    rig.trend(60, 120, -2)
    assert re.search(r"minGuardBG -?\d+<75", rig.reason)
    assert rig.rates == [0]


def test_oref0_cannot_change_the_records():
    rig = Rig()
    rig.remember(0, 190)
    with recording() as steps:
        rig.read(1, 200)
    assert [detail(steps[0][0])["decision"]["reason"] for _ in range(2)] == [
        steps[0][1]["decision"]["reason"]
    ] * 2
    assert "(195+0)" in rig.reason


# The profile


def test_the_profile_follows_the_schedule_and_the_pump():
    world = {"duration": "3h", "start": "05:00", "controller": "oref0"}
    pump = {"model": "generic", "basal_schedule": {"06:00": 1.52, "22:00": 0.8}}
    with recording() as steps:
        finish(**world, pump=pump, events={"at": "07:00", "basal": 2})
    profiles = [detail(steps[n][0])["profile"] for n in (0, 13, 25)]
    assert [p["current_basal"] for p in profiles] == [0.8, 1.5, 2]
    assert [len(p["basalprofile"]) for p in profiles] == [3, 3, 1]


def test_the_default_limits_are_finite():
    rig = Rig()
    profile = rig.trend(60, 400, 10)["profile"]
    assert (profile["max_iob"], profile["max_basal"], profile["dia"]) == (3, 3, 6)
    assert rig.doses == [(3, 30)]
    assert rig.boluses == []


def test_rounding_follows_the_cap():
    rig = Rig(max_basal=2.03)
    rig.trend(60, 300, 1)
    assert rig.rates == [2.05]


def test_oref0_returns_to_an_earlier_temporary_target_until_it_is_cancelled():
    rig = Rig()
    rig.send(0, "user.target", TempTarget(0, 150, 120 * MINUTE_MS))
    assert rig.look(5)["profile"]["min_bg"] == 150
    rig.send(6, "user.target", TempTarget(6 * MINUTE_MS, 90, 5 * MINUTE_MS))
    assert [rig.look(minute)["profile"]["min_bg"] for minute in (10, 15)] == [90, 150]
    rig.send(16, "user.target", TempTarget(16 * MINUTE_MS, 90, 0))
    assert rig.look(20)["profile"]["min_bg"] == 110


def test_a_refused_profile_gives_a_warning_and_no_command():
    rig = Rig()
    rig.send(0, "user.pump", SetBasal(0, 0))
    rig.read(0, 200, 210)
    assert rig.commands == []
    assert "no decision" in "".join(rig.sim.warnings)
    patient = {"model": "mvp", "correction_factor": "2.8 mg/dL/U"}
    world = finish(duration="10 min", patient=patient, controller="oref0")
    assert "ISF of 2.8 is not supported" in "".join(world.sim.warnings)
    assert sent(world, "pump.command", TempBasal | Bolus) == []


# Bad readings


def after_a_high_temp():
    rig = Rig()
    rig.trend(60, 200, 1)
    assert rig.doses == [(3, 30)]
    return rig


@pytest.mark.parametrize(
    ("value", "rate_u_h"), [(-5, 1), (5, 1), (38, 1), (20, 0), (39, 0), (1000, 3)]
)
def test_error_codes_fall_back_and_all_else_is_believed(value, rate_u_h):
    rig = after_a_high_temp()
    rig.read(65, value)
    assert rig.rates[-1] == rate_u_h


@pytest.mark.parametrize("value", [0, nan, inf])
def test_an_empty_reading_is_dropped(value):
    rig = Rig()
    rig.read(0, value)
    assert rig.reason == "No decision: no usable reading"
    rig.trend(60, 200, 1)
    assert rig.look(65, value)["decision"]["bg"] == 200


def test_it_falls_back_when_readings_stop_however_long():
    rig = after_a_high_temp()
    rig.wait(200)
    assert rig.temps[1:] == [(73, 1, 30)]
    assert "too old" in rig.reason
    rig.controller._log.forget_before(rig.controller._dated(10**9))
    rig.wait(210)
    assert "too old" in rig.reason


def test_it_falls_back_on_a_reading_from_the_future():
    rig = after_a_high_temp()
    rig.read(65, 205, stamp_min=75)
    assert rig.doses[-1] == (1, 30)


@pytest.mark.parametrize("glucose", [61, 400])
def test_a_flat_sensor_is_not_trusted(glucose):
    rig = Rig()
    rig.trend(60, glucose, 0)
    assert "unchanged" in rig.reason
    assert rig.commands == []


# Enacting


def test_no_rate_leaves_the_temp_running():
    rig = after_a_high_temp()
    assert "rate" not in rig.look(65, 202)["decision"]
    assert len(rig.commands) == 1


def test_a_duration_of_zero_cancels():
    rig = Rig(skip_neutral_temps=True, target="100 mg/dL", enableUAM=False)
    rig.temp(59, 0.5, 30)
    rig.trend(60, 110, -1)
    assert rig.doses[-1] == (0, 0)
    assert rig.sim.channels["pump.delivery"].last_sent.rate_u_h == 1


def test_a_microbolus_follows_the_temp_and_waits_for_its_interval():
    rig = Rig(enableSMB_always=True)
    rig.trend(60, 200, 2)
    assert [type(command) for command in rig.commands] == [TempBasal, Bolus]
    assert rig.boluses == [0.5]  # 30 min of basal
    rig.read(63, 202)
    assert "Waiting" in rig.reason
    assert rig.boluses == [0.5]


def test_a_temp_that_is_already_running_is_not_set_again():
    rig = Rig(enableSMB_always=True)
    running = PumpReport(0, 0.0, 58 * MINUTE_MS, 1.0, 0)
    rig.controller._enact(Suggestion("", 0, 60, 0), running)
    rig.controller._enact(Suggestion("", 0, 90, 0), running)
    assert rig.doses == [(0, 90)]


def test_it_does_not_stack_microboluses_that_the_pump_never_confirms():
    lost = {"kind": "drop", "channel": "pump.status", "at": "1 min", "for": "1h"}
    world = finish(
        duration="90 min",
        controller={"model": "oref0", "enableSMB_always": True},
        events={"at": "0 min", "meal": 100, "announced": False},
        faults=lost,
    )
    assert sum(minute < 61 for minute, _ in sent(world, "pump.command", TempBasal | Bolus)) <= 2
    assert any(minute > 61 for minute, _ in sent(world, "pump.command", Bolus))


def test_a_fault_on_its_insulin_on_board_changes_the_decision():
    def highest_u_h(*faults):
        meal = {"at": "0 min", "meal": 80, "announced": False}
        world = finish(duration="1h", controller="oref0", events=meal, faults=faults)
        return max(temp.rate_u_h for _, temp in sent(world, "pump.command", TempBasal))

    assert highest_u_h() > 3
    assert highest_u_h({"kind": "set", "channel": "controller.iob", "value": "12 U"}) < 1.4


anything = st.floats() | st.floats(40, 400)
shifts_ms = st.just(0) | st.integers(-(10**7), 10**7) | st.integers(-(10**16), 10**16)


@settings(max_examples=25)
@given(st.lists(st.tuples(shifts_ms, anything, anything, st.integers(0, 10**9)), max_size=6))
def test_any_messages_leave_the_limits_standing(messages):
    rig = Rig(pump=False)
    for count, (shift_ms, glucose, value, left_ms) in enumerate(messages):
        minute, ack = 5 * count, rig.controller._last_id
        stamp_ms = minute * MINUTE_MS + shift_ms
        rig.send(minute, "pump.status", BasalStatus(stamp_ms, value, 1.0, left_ms, ack))
        rig.send(minute, "pump.status", BolusStatus(stamp_ms, value, 0))
        rig.send(minute, "cgm.glucose", Reading(stamp_ms, glucose))
    assert all(0 <= rate_u_h <= 3 for rate_u_h in rig.rates)
