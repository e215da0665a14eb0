"""The dosing rules, compiled, and so in plain numbers. `rules` gives them their names.

They follow `determine_basal` in oref0's lib/determine-basal/determine-basal.js, except where a
comment names another source.
"""

from math import isnan, nan
from pathlib import Path
from typing import NamedTuple

from cosim.kernel.actor import Floats
from cosim.kernel.compiled import compiled, compiled_with

from ..base import MAX_AGE_MS, MAX_AHEAD_MS
from .forecast import forecast, half_up
from .rounding import pump_rate_u_h
from .trend import ERROR_CODE_MG_DL, Slopes

TEMP_MIN = 30
LONGEST_ZERO_MIN = 120

# In the order of `rules.Reason`. Those from `LOW` on have a forecast.
NO_READING, STALE_READING, FUTURE_READING, SENSOR_ERROR, FLAT_READINGS, LOW = range(6)
RISING_FROM_BELOW, BELOW_TARGET, FALLING_FAST, IN_RANGE = range(6, 10)
MAX_IOB, PUMP_SILENT, ABOVE_TARGET = range(10, 13)

Temp = tuple[float, int]
"""A rate in U/h, and its minutes."""
NO_CHANGE: Temp = (0.0, 0)
Choice = tuple[int, float, int, float]
"""The rule, its `Temp`, and the eventual glucose."""

_USED = ("forecast.py", "rounding.py", "trend.py", "../base.py")
_compiled = compiled_with(*(Path(__file__).parent / name for name in _USED))
_in_pump_steps = compiled(pump_rate_u_h)


class _Facts(NamedTuple):
    target_mg_dl: float
    sensitivity_mg_dl_u: float
    carb_ratio_g_u: float
    basal_u_h: float
    max_rate_u_h: float
    max_iob_u: float
    fine_steps: float
    iob_u: float
    temp_u_h: float
    temp_left_min: float


@_compiled
def choose(
    profile: Floats,
    now_ms: float,
    trend: Slopes,
    iob_u: float,
    activity_u_min: Floats,
    temp_u_h: float,
    temp_left_min: float,
    pump_silent: bool,
) -> Choice:
    """Apply the first rule that fits. The arguments are the fields of a `rules.Situation`."""
    target, sensitivity, carb_ratio = profile[0], profile[1], profile[2]
    now = _Facts(
        target, sensitivity, carb_ratio, profile[3], profile[4], profile[5], profile[6],
        iob_u, temp_u_h, temp_left_min,
    )  # fmt: skip
    problem = _reading_problem(now_ms, trend)
    if problem < LOW:
        temp = _fall_back(now)
        return problem, temp[0], temp[1], nan

    _, glucose, delta, short_delta, long_delta = trend
    # Glucose levels are in mg/dL, and their changes in mg/dL per 5 min.
    rise, threshold = min(delta, short_delta), (target + 40) / 2
    naive, eventual, expected_rise, lowest, lowest_late, safe_min = forecast(
        glucose,
        rise,
        short_delta,
        long_delta,
        iob_u,
        activity_u_min,
        target,
        threshold,
        sensitivity,
        carb_ratio,
    )

    rebounding = rise > 0 and rise > expected_rise
    recovering = glucose < threshold and rebounding and iob_u < -now.basal_u_h * 20 / 60
    if (glucose < threshold or lowest < threshold) and not recovering:
        rule, temp = LOW, _request(now, 0.0, _zero_temp_min(now, lowest))
    elif eventual < target:
        if rebounding and not _rescue_carbs_g(now, threshold, naive, lowest, safe_min):
            rule = RISING_FROM_BELOW
            temp = _request(now, 0.0, TEMP_MIN) if naive < 40 else _neutral(now)
        else:
            rule, temp = BELOW_TARGET, _low_temp(now, eventual, naive, rise, expected_rise)
    elif rise < expected_rise:
        rule, temp = FALLING_FAST, _neutral(now)
    elif lowest_late < target:
        rule, temp = IN_RANGE, _neutral(now)
    elif iob_u > now.max_iob_u:
        rule, temp = MAX_IOB, _neutral(now)
    elif pump_silent:  # our addition
        rule, temp = PUMP_SILENT, _neutral(now)
    else:
        rule, temp = ABOVE_TARGET, _high_temp(now, min(eventual, lowest_late))
    return rule, temp[0], temp[1], eventual


@_compiled
def _reading_problem(now_ms: float, trend: Slopes) -> int:
    """The rule that turns the readings away, or else `LOW`, which is the next to try."""
    stamp_ms, glucose, delta, short_delta, long_delta = trend
    if isnan(stamp_ms):
        return NO_READING
    if now_ms - stamp_ms > MAX_AGE_MS:
        return STALE_READING
    if stamp_ms - now_ms > MAX_AHEAD_MS:
        return FUTURE_READING
    if glucose <= 10 or glucose == ERROR_CODE_MG_DL:
        return SENSOR_ERROR
    if delta == 0 and glucose > 60 and -1 < short_delta < 1 and -1 < long_delta < 1:
        return FLAT_READINGS
    return LOW


@_compiled
def _pump_rate_u_h(now: _Facts, rate_u_h: float) -> float:
    return _in_pump_steps(rate_u_h, now.fine_steps != 0)


@_compiled
def _fall_back(now: _Facts) -> Temp:
    """Undo what would be risky without a sensor. This never starts a suspension."""
    basal_u_h = _pump_rate_u_h(now, now.basal_u_h)
    if now.temp_u_h > basal_u_h:
        return basal_u_h, TEMP_MIN
    if now.temp_u_h == 0 and now.temp_left_min > TEMP_MIN:
        return 0.0, TEMP_MIN
    return NO_CHANGE


@_compiled
def _rescue_carbs_g(
    now: _Facts, threshold_mg_dl: float, naive_mg_dl: float, lowest_mg_dl: float, safe_min: int
) -> float:
    """What a zero temp cannot make up for before the low. Negative if it more than can."""
    # oref0's `carbsReq`.
    bottom_mg_dl = min(naive_mg_dl, lowest_mg_dl) if naive_mg_dl < 40 else naive_mg_dl
    spared_mg_dl = now.basal_u_h * now.sensitivity_mg_dl_u * safe_min / 60
    mg_dl_per_g = now.sensitivity_mg_dl_u / now.carb_ratio_g_u
    return half_up((threshold_mg_dl - bottom_mg_dl - spared_mg_dl) / mg_dl_per_g, 1)


@_compiled
def _zero_temp_min(now: _Facts, low_mg_dl: float) -> int:
    """How long the basal must stop to lift glucose from a low to the target."""
    excess_u = (now.target_mg_dl - low_mg_dl) / now.sensitivity_mg_dl_u
    if 60 * excess_u >= LONGEST_ZERO_MIN * now.basal_u_h:
        return LONGEST_ZERO_MIN
    if excess_u <= 0:
        return TEMP_MIN
    needed_min = half_up(60 * excess_u / now.basal_u_h, 1)
    return TEMP_MIN * max(1, int(half_up(needed_min / TEMP_MIN, 1)))


@_compiled
def _low_temp(
    now: _Facts, eventual: float, naive: float, rise: float, expected_rise: float
) -> Temp:
    target, sensitivity = now.target_mg_dl, now.sensitivity_mg_dl_u
    basal_u_h = _pump_rate_u_h(now, now.basal_u_h)
    # oref0's `insulinReq`. A rate of twice that gives it within a 30 min temp.
    needed_u = half_up(2 * ((eventual - target) / sensitivity), 100)
    if expected_rise < rise < 0:
        needed_u = half_up(needed_u * (rise / expected_rise), 100)
    rate_u_h = _pump_rate_u_h(now, basal_u_h + 2 * needed_u)
    naive_needed_u = half_up(min(0.0, (naive - target) / sensitivity), 100)
    if _still_to_come_u(now, basal_u_h) < min(needed_u, naive_needed_u) - basal_u_h * 0.3:
        return _request(now, rate_u_h, TEMP_MIN)
    if now.temp_left_min > 5 and rate_u_h >= now.temp_u_h * 0.8:
        return NO_CHANGE
    if rate_u_h <= 0:
        return _request(now, 0.0, _zero_temp_min(now, naive))
    return _request(now, rate_u_h, TEMP_MIN)


@_compiled
def _high_temp(now: _Facts, high_mg_dl: float) -> Temp:
    basal_u_h = _pump_rate_u_h(now, now.basal_u_h)
    # oref0's `insulinReq`, capped by the room under the limit on insulin on board.
    needed_u = half_up((high_mg_dl - now.target_mg_dl) / now.sensitivity_mg_dl_u, 100)
    needed_u = min(needed_u, now.max_iob_u - now.iob_u)
    rate_u_h = _pump_rate_u_h(now, min(basal_u_h + 2 * needed_u, now.max_rate_u_h))
    if (
        now.temp_left_min > 5
        and rate_u_h <= _pump_rate_u_h(now, now.temp_u_h)
        and _still_to_come_u(now, basal_u_h) < 2 * half_up(needed_u, 1000)
    ):
        return NO_CHANGE
    return _request(now, rate_u_h, TEMP_MIN)


@_compiled
def _still_to_come_u(now: _Facts, basal_u_h: float) -> float:
    return now.temp_left_min * (now.temp_u_h - basal_u_h) / 60


@_compiled
def _neutral(now: _Facts) -> Temp:
    basal_u_h = _pump_rate_u_h(now, now.basal_u_h)
    if now.temp_left_min > 15 and _pump_rate_u_h(now, now.temp_u_h) == basal_u_h:
        return NO_CHANGE
    return _request(now, basal_u_h, TEMP_MIN)


@_compiled
def _request(now: _Facts, rate_u_h: float, duration_min: int) -> Temp:
    """A temp within the limits, unless the running one is close enough to it."""
    # `setTempBasal` in oref0's lib/basal-set-temp.js.
    rate_u_h = _pump_rate_u_h(now, min(max(rate_u_h, 0.0), now.max_rate_u_h))
    if (
        duration_min - 10 < now.temp_left_min <= LONGEST_ZERO_MIN
        and now.temp_u_h * 0.8 <= rate_u_h <= now.temp_u_h * 1.2
    ):
        return NO_CHANGE
    return rate_u_h, duration_min
