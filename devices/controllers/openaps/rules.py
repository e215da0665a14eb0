"""The dosing decision: a pure function from a `Situation` to a `Decision`.

The rules follow `determine_basal` in oref0's lib/determine-basal/determine-basal.js, except where a
comment names another source.
"""

from enum import StrEnum
from typing import NamedTuple

from cosim.kernel.actor import Floats
from cosim.kernel.messages import make

from ..base import MAX_AGE_MS, MAX_AHEAD_MS
from .forecast import forecast
from .rounding import half_up, pump_rate_u_h
from .trend import ERROR_CODE_MG_DL, Trend

TEMP_MIN = 30
LONGEST_ZERO_MIN = 120


class Reason(StrEnum):
    """Why a decision was made, in the order in which the rules are tried."""

    NO_READING = "there is no reading"
    STALE_READING = "the reading is too old"
    FUTURE_READING = "the reading is dated in the future"
    SENSOR_ERROR = "the reading is an error code"
    FLAT_READINGS = "the readings are too flat to be real"
    LOW = "glucose is, or will be, below the threshold"
    RISING_FROM_BELOW = "glucose will end below target, but rises faster than expected"
    BELOW_TARGET = "glucose will end below target"
    FALLING_FAST = "glucose falls faster than expected"
    IN_RANGE = "glucose will reach the target"
    MAX_IOB = "insulin on board is past its limit"
    PUMP_SILENT = "the pump does not answer, so insulin on board is unknown"
    ABOVE_TARGET = "glucose will stay above target"


class Profile(NamedTuple):
    """The therapy settings and limits that are in force at the time of a decision."""

    target_mg_dl: float
    sensitivity_mg_dl_u: float
    carb_ratio_g_u: float
    basal_u_h: float
    """The scheduled basal now."""
    max_rate_u_h: float
    """The lowest of all the limits on a temp."""
    max_iob_u: float
    fine_steps: bool = False


class Situation(NamedTuple):
    """All that a decision depends on."""

    now_ms: int
    profile: Profile
    trend: Trend | None
    iob_u: float
    activity_u_min: Floats
    """Net insulin activity at each 5 min from now."""
    temp_u_h: float = 0.0
    temp_left_min: float = 0.0
    """Both are 0 if no temp is running."""
    pump_silent: bool = False


class Decision(NamedTuple):
    """The temporary basal to set, if any, and the rule that chose it."""

    reason: Reason
    rate_u_h: float | None
    """None leaves the pump as it is, which is neither a zero temp nor a cancel."""
    duration_min: int
    eventual_mg_dl: float | None = None
    """Where glucose is expected to settle. None if the readings allow no forecast."""


Temp = tuple[float | None, int]
NO_CHANGE: Temp = (None, 0)


def decide(now: Situation) -> Decision:
    """Apply the first rule that fits, in the order of `Reason`."""
    trend = now.trend
    if trend is None:
        return Decision(Reason.NO_READING, *_fall_back(now))
    if (problem := _reading_problem(now.now_ms, trend)) is not None:
        return Decision(problem, *_fall_back(now))

    _, glucose, delta, short_delta, long_delta = trend
    target, sensitivity, carb_ratio, basal_u_h, _, max_iob_u, _ = now.profile
    # Glucose levels are in mg/dL, and their changes in mg/dL per 5 min.
    rise, threshold, iob_u = min(delta, short_delta), (target + 40) / 2, now.iob_u
    naive, eventual, expected_rise, lowest, lowest_late, safe_min = forecast(
        glucose,
        rise,
        short_delta,
        long_delta,
        iob_u,
        now.activity_u_min,
        target,
        threshold,
        sensitivity,
        carb_ratio,
    )

    rebounding = rise > 0 and rise > expected_rise
    recovering = glucose < threshold and rebounding and iob_u < -basal_u_h * 20 / 60
    if (glucose < threshold or lowest < threshold) and not recovering:
        reason, temp = Reason.LOW, _request(now, 0.0, _zero_temp_min(now.profile, lowest))
    elif eventual < target:
        if rebounding and not _rescue_carbs_g(now.profile, threshold, naive, lowest, safe_min):
            reason = Reason.RISING_FROM_BELOW
            temp = _request(now, 0.0) if naive < 40 else _neutral(now)
        else:
            reason, temp = Reason.BELOW_TARGET, _low_temp(now, eventual, naive, rise, expected_rise)
    elif rise < expected_rise:
        reason, temp = Reason.FALLING_FAST, _neutral(now)
    elif lowest_late < target:
        reason, temp = Reason.IN_RANGE, _neutral(now)
    elif iob_u > max_iob_u:
        reason, temp = Reason.MAX_IOB, _neutral(now)
    elif now.pump_silent:  # our addition
        reason, temp = Reason.PUMP_SILENT, _neutral(now)
    else:
        reason, temp = Reason.ABOVE_TARGET, _high_temp(now, min(eventual, lowest_late))
    return make(Decision, (reason, temp[0], temp[1], eventual))


def _reading_problem(now_ms: int, trend: Trend) -> Reason | None:
    stamp_ms, glucose, delta, short_delta, long_delta = trend
    if now_ms - stamp_ms > MAX_AGE_MS:
        return Reason.STALE_READING
    if stamp_ms - now_ms > MAX_AHEAD_MS:
        return Reason.FUTURE_READING
    if glucose <= 10 or glucose == ERROR_CODE_MG_DL:
        return Reason.SENSOR_ERROR
    if delta == 0 and glucose > 60 and -1 < short_delta < 1 and -1 < long_delta < 1:
        return Reason.FLAT_READINGS
    return None


def _fall_back(now: Situation) -> Temp:
    """Undo what would be risky without a sensor. This never starts a suspension."""
    basal_u_h = pump_rate_u_h(now.profile.basal_u_h, now.profile.fine_steps)
    if now.temp_u_h > basal_u_h:
        return basal_u_h, TEMP_MIN
    if now.temp_u_h == 0 and now.temp_left_min > TEMP_MIN:
        return 0.0, TEMP_MIN
    return NO_CHANGE


def _rescue_carbs_g(
    profile: Profile, threshold_mg_dl: float, naive_mg_dl: float, lowest_mg_dl: float, safe_min: int
) -> float:
    """What a zero temp cannot make up for before the low. Negative if it more than can."""
    # oref0's `carbsReq`.
    bottom_mg_dl = min(naive_mg_dl, lowest_mg_dl) if naive_mg_dl < 40 else naive_mg_dl
    spared_mg_dl = profile.basal_u_h * profile.sensitivity_mg_dl_u * safe_min / 60
    mg_dl_per_g = profile.sensitivity_mg_dl_u / profile.carb_ratio_g_u
    return half_up((threshold_mg_dl - bottom_mg_dl - spared_mg_dl) / mg_dl_per_g)


def _zero_temp_min(profile: Profile, low_mg_dl: float) -> int:
    """How long the basal must stop to lift glucose from a low to the target."""
    excess_u = (profile.target_mg_dl - low_mg_dl) / profile.sensitivity_mg_dl_u
    if 60 * excess_u >= LONGEST_ZERO_MIN * profile.basal_u_h:
        return LONGEST_ZERO_MIN
    if excess_u <= 0:
        return TEMP_MIN
    return TEMP_MIN * max(1, int(half_up(half_up(60 * excess_u / profile.basal_u_h) / TEMP_MIN)))


def _low_temp(
    now: Situation, eventual: float, naive: float, rise: float, expected_rise: float
) -> Temp:
    profile = now.profile
    target, sensitivity = profile.target_mg_dl, profile.sensitivity_mg_dl_u
    basal_u_h = pump_rate_u_h(profile.basal_u_h, now.profile.fine_steps)
    # oref0's `insulinReq`. A rate of twice that gives it within a 30 min temp.
    needed_u = half_up(2 * ((eventual - target) / sensitivity), 100)
    if expected_rise < rise < 0:
        needed_u = half_up(needed_u * (rise / expected_rise), 100)
    rate_u_h = pump_rate_u_h(basal_u_h + 2 * needed_u, now.profile.fine_steps)
    naive_needed_u = half_up(min(0.0, (naive - target) / sensitivity), 100)
    if _still_to_come_u(now, basal_u_h) < min(needed_u, naive_needed_u) - basal_u_h * 0.3:
        return _request(now, rate_u_h)
    if now.temp_left_min > 5 and rate_u_h >= now.temp_u_h * 0.8:
        return NO_CHANGE
    if rate_u_h <= 0:
        return _request(now, 0.0, _zero_temp_min(profile, naive))
    return _request(now, rate_u_h)


def _high_temp(now: Situation, high_mg_dl: float) -> Temp:
    profile = now.profile
    basal_u_h = pump_rate_u_h(profile.basal_u_h, now.profile.fine_steps)
    # oref0's `insulinReq`, capped by the room under the limit on insulin on board.
    needed_u = half_up((high_mg_dl - profile.target_mg_dl) / profile.sensitivity_mg_dl_u, 100)
    needed_u = min(needed_u, profile.max_iob_u - now.iob_u)
    rate_u_h = pump_rate_u_h(
        min(basal_u_h + 2 * needed_u, profile.max_rate_u_h), now.profile.fine_steps
    )
    if (
        now.temp_left_min > 5
        and rate_u_h <= pump_rate_u_h(now.temp_u_h, now.profile.fine_steps)
        and _still_to_come_u(now, basal_u_h) < 2 * half_up(needed_u, 1000)
    ):
        return NO_CHANGE
    return _request(now, rate_u_h)


def _still_to_come_u(now: Situation, basal_u_h: float) -> float:
    return now.temp_left_min * (now.temp_u_h - basal_u_h) / 60


def _neutral(now: Situation) -> Temp:
    basal_u_h = pump_rate_u_h(now.profile.basal_u_h, now.profile.fine_steps)
    if now.temp_left_min > 15 and pump_rate_u_h(now.temp_u_h, now.profile.fine_steps) == basal_u_h:
        return NO_CHANGE
    return _request(now, basal_u_h)


def _request(now: Situation, rate_u_h: float, duration_min: int = TEMP_MIN) -> Temp:
    """A temp within the limits, unless the running one is close enough to it."""
    # `setTempBasal` in oref0's lib/basal-set-temp.js.
    rate_u_h = pump_rate_u_h(
        min(max(rate_u_h, 0.0), now.profile.max_rate_u_h), now.profile.fine_steps
    )
    if (
        duration_min - 10 < now.temp_left_min <= LONGEST_ZERO_MIN
        and now.temp_u_h * 0.8 <= rate_u_h <= now.temp_u_h * 1.2
    ):
        return NO_CHANGE
    return rate_u_h, duration_min
