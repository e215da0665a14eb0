"""The dosing decision: a pure function from a `Situation` to a `Decision`."""

from enum import StrEnum
from typing import NamedTuple

import numpy as np

from cosim.kernel.actor import Floats

from .choice import LOW, Choice, choose
from .trend import NO_TREND, Trend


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


REASONS = tuple(Reason)
"""By the number of the rule."""


def decide(now: Situation) -> Decision:
    """Apply the first rule that fits, in the order of `Reason`."""
    stamp_ms, glucose_mg_dl, delta, short_delta, long_delta = map(float, now.trend or NO_TREND)
    return decision_of(
        choose(
            np.array(now.profile, float),
            float(now.now_ms),
            (stamp_ms, glucose_mg_dl, delta, short_delta, long_delta),
            float(now.iob_u),
            np.ascontiguousarray(now.activity_u_min, float),
            float(now.temp_u_h),
            float(now.temp_left_min),
            bool(now.pump_silent),
        )
    )


def decision_of(choice: Choice) -> Decision:
    """What the compiled rules' numbers stand for."""
    rule, rate_u_h, duration_min, eventual_mg_dl = choice
    return Decision(
        REASONS[rule],
        rate_u_h if duration_min else None,
        duration_min,
        eventual_mg_dl if rule >= LOW else None,
    )
