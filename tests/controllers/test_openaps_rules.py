import pytest

from cosim.devices.controllers.openaps import choice
from cosim.devices.controllers.openaps.curves import Curve
from cosim.devices.controllers.openaps.forecast import half_up
from cosim.devices.controllers.openaps.insulin import Doses
from cosim.devices.controllers.openaps.rounding import pump_rate_u_h
from cosim.devices.controllers.openaps.rules import Profile, Reason, Situation, decide
from cosim.devices.controllers.openaps.trend import Readings, Trend
from cosim.kernel.clock import HOUR_MS, MINUTE_MS

PROFILE = Profile(100.0, 50.0, 10.0, basal_u_h=1.0, max_rate_u_h=3.0, max_iob_u=4.0)


def decision(glucose, slope, dose_u=0, temp=(0, 0), age_min=0, **profile):
    """After a steady trend, and a dose an hour ago."""
    doses = Doses(Curve.named("rapid-acting", 360))
    doses.add_bolus(0, dose_u)
    trend = Trend(HOUR_MS - age_min * MINUTE_MS, float(glucose), *[float(slope)] * 3)
    return decide(
        Situation(HOUR_MS, PROFILE._replace(**profile), trend, *doses.effect(HOUR_MS), *temp)
    )


def test_halves_round_up():
    assert [half_up(value, 1) for value in (0.5, 1.5, 2.5, -0.5, -1.5)] == [1, 2, 3, 0, -1]
    assert [pump_rate_u_h(rate) for rate in (0.125, 2.03, 10.04, 10.25)] == [0.15, 2.05, 10, 10.3]


def trend_of(*readings):
    kept = Readings()
    for minute, glucose in readings:
        kept.add(minute * MINUTE_MS, glucose)
    return kept.trend()


def test_the_trend_averages_slopes_in_three_windows():
    # With glucose 200 - n^2 at n readings ago, the slope since then is n per 5 min.
    readings = [(60 - 5 * n, 200 - n * n) for n in range(12, -1, -1)]
    expected = Trend(HOUR_MS, 200, 1, (1 + 2 + 3) / 3, (4 + 5 + 6 + 7 + 8) / 5)
    assert trend_of(*readings) == expected
    assert trend_of(*readings[::-1], *readings) == expected


def test_error_codes_give_no_slope_and_close_readings_are_averaged():
    assert trend_of((0, 90), (5, 38), (10, 100))[1:] == (100, 0, 5, 0)
    assert trend_of((0, 190), (2, 200))[:2] == (MINUTE_MS, 195)
    assert trend_of((0, 190), (2, 38)).glucose_mg_dl == 38


@pytest.mark.parametrize(
    ("glucose", "slope", "dose_u", "eventual", "rate_u_h", "minutes"),
    [
        (180, 1, 0, 186, 3, 30),
        (130, 0.5, 0, 133, 2.3, 30),
        (110, -1, 0, 104, 1, 30),
        (110, -2, 0, 98, 0.85, 30),
        (120, -4, 0, 96, 0.7, 30),
        (150, 1, 3, 64, 0, 60),
        (65, -1, 0, 59, 0, 60),
    ],
)
def test_decisions_match_oref0(glucose, slope, dose_u, eventual, rate_u_h, minutes):
    assert decision(glucose, slope, dose_u)[1:] == (rate_u_h, minutes, eventual)


@pytest.mark.parametrize(
    ("case", "reason"),
    [
        ({"glucose": 200, "slope": 2, "age_min": 12.1}, Reason.STALE_READING),
        ({"glucose": 200, "slope": 2, "age_min": -5.1}, Reason.FUTURE_READING),
        ({"glucose": -20, "slope": 2}, Reason.SENSOR_ERROR),
        ({"glucose": 10, "slope": 2}, Reason.SENSOR_ERROR),
        ({"glucose": 38, "slope": 2}, Reason.SENSOR_ERROR),
        ({"glucose": 61, "slope": 0}, Reason.FLAT_READINGS),
        ({"glucose": 400, "slope": 0}, Reason.FLAT_READINGS),
    ],
)
def test_the_fall_back_undoes_risky_temps_and_never_suspends(case, reason):
    assert decision(**case, temp=(2.0, 20))[:3] == (reason, 1, 30)
    assert decision(**case, temp=(0.0, 90))[:3] == (reason, 0, 30)
    for temp in ((0.0, 0), (0.0, 30), (0.5, 20), (1.0, 5)):
        assert decision(**case, temp=temp)[:2] == (reason, None)


@pytest.mark.parametrize("glucose", [11, 37, 39, 60])
def test_a_flat_low_is_a_real_low(glucose):
    assert decision(glucose, 0)[:2] == (Reason.LOW, 0)


@pytest.mark.parametrize("age_min", [12, -5])
def test_a_very_high_reading_is_believed(age_min):
    assert decision(1000, 1, age_min=age_min)[:2] == (Reason.ABOVE_TARGET, 3)


def test_max_iob_counts_boluses():
    # 1 U an hour ago leaves 0.779 U, so a limit of 1 U allows 0.221 U in half an hour.
    assert decision(300, 1, 1, max_iob_u=1.0)[:2] == (Reason.ABOVE_TARGET, 1.45)
    assert decision(300, 1, 1, max_iob_u=0.7)[:2] == (Reason.MAX_IOB, 1)


def test_a_low_that_rises_on_missing_insulin_is_not_suspended():
    assert decision(65, 3, -1).rate_u_h > 0
    assert decision(65, 3, -0.3)[:2] == (Reason.LOW, 0)


def test_a_fast_fall_from_above_gets_only_the_basal():
    assert decision(200, -8)[:2] == (Reason.FALLING_FAST, 1)


@pytest.mark.parametrize(
    ("glucose", "slope", "temp", "rate_u_h"),
    [
        (130, 0.5, (2.0, 25), None),  # 2.3 is within 20%
        (130, 0.5, (2.0, 20), 2.3),
        (130, 0.5, (3.0, 10), None),  # the running temp will not overshoot
        (130, 0.5, (3.0, 5), 2.3),
        (110, -1, (1.0, 16), None),
        (110, -1, (1.0, 15), 1),
        (110, -2, (0.5, 10), None),  # lower than the 0.85 that is needed
        (110, -2, (0.0, 60), 0.85),  # but this would withhold too much
        (65, -1, (0.0, 51), None),
        (65, -1, (0.0, 50), 0),
    ],
)
def test_a_running_temp_is_kept_while_it_serves(glucose, slope, temp, rate_u_h):
    assert decision(glucose, slope, temp=temp).rate_u_h == rate_u_h


def test_a_zero_temp_lasts_at_most_two_hours_even_with_no_basal():
    assert decision(100, -3, 10)[1:3] == (0, 120)
    assert decision(65, -1, basal_u_h=0.0, max_rate_u_h=0.0)[1:3] == (0, 120)


def test_each_compiled_rule_has_the_number_of_its_reason():
    assert [getattr(choice, reason.name) for reason in Reason] == list(range(len(Reason)))


def test_many_close_readings_are_all_kept():
    # A straight line has one slope, however densely it is read.
    trend = trend_of(*((minute, 100 + 2 * minute) for minute in (*range(86), 95)))
    assert trend[1:] == (290, 0, 10, 10)
