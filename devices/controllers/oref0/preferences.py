"""The preferences of oref0 0.7.1 and of Trio, under their own names and with their own defaults.

A bare number is in oref0's unit. The bounds refuse only the meaningless: what oref0 makes of an
unwise value is for a test to show.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from cosim.errors import shorten, unknown
from cosim.kernel.clock import HOUR_MS, MINUTE_MS
from cosim.spec import units
from cosim.spec.base import as_flag, bounded
from cosim.spec.events import MAX_BOLUS_U, MAX_MEAL_G, MAX_RATE_U_H
from cosim.spec.tree import fold

Parser = Callable[[Any], Any]

CURVES = ("rapid-acting", "ultra-rapid", "bilinear")


def number(dimension: units.Dimension, high: float, low: float = 0, unit: str = "") -> Parser:
    """A parser of a bounded quantity. Bare numbers, the bounds and the result are in `unit`."""
    unit = unit or dimension.unit
    size = dimension.factors.get(unit.lower(), 1)

    def parse(value: Any) -> float:
        bare = (parts := units.split(value)) and not parts[1]
        written = f"{value} {unit}".strip() if bare else value
        return bounded(written, dimension, low * size, high * size) / size

    return parse


def _flag(value: Any) -> bool:
    if (flag := as_flag(value)) is None:
        raise ValueError(f"expected true or false, but got {shorten(value)}")
    return flag


def _curve(value: Any) -> str:
    for curve in CURVES:
        if fold(str(value)) == fold(curve):
            return curve
    raise ValueError(unknown("insulin curve", value, CURVES))


def _target(value: Any) -> float | bool:
    return as_flag(value) is not False and glucose(value)


glucose = number(units.GLUCOSE, 10_000)
rate = number(units.RATE, MAX_RATE_U_H)
hours = number(units.DURATION, 24, 1 / 60, "h")
_insulin = number(units.INSULIN, MAX_BOLUS_U)
_grams = number(units.CARBS, 10 * MAX_MEAL_G)
_minutes = number(units.DURATION, 24 * HOUR_MS / MINUTE_MS, unit="min")
_plain = number(units.PLAIN, 10_000)


class Preference(NamedTuple):
    """How one of oref0's preferences is checked, and what the schema says of it."""

    parse: Parser
    meaning: str

    def json_types(self) -> tuple[str, ...]:
        """The types that the JSON Schema allows for its value."""
        extra = ("boolean",) if self.parse is _target else ()
        return ("boolean",) if self.parse is _flag else ("string", "number", *extra)


_UNUSED = "For a rig or its tools. It has no effect here."

_TABLE: dict[str, tuple[Parser, str]] = {
    "max_iob": (_insulin, "No insulin above basal while more than this is on board."),
    "max_daily_safety_multiplier": (_plain, "Caps rates, times the highest scheduled basal."),
    "current_basal_safety_multiplier": (_plain, "Caps rates, times the present scheduled basal."),
    "autosens_max": (_plain, "The highest sensitivity ratio."),
    "autosens_min": (_plain, "The lowest sensitivity ratio."),
    "rewind_resets_autosens": (_flag, "Autosens starts anew when the reservoir is refilled."),
    "high_temptarget_raises_sensitivity": (_flag, "A high temporary target lowers the ratio."),
    "low_temptarget_lowers_sensitivity": (_flag, "A low temporary target raises the ratio."),
    "sensitivity_raises_target": (_flag, "A ratio below 1 raises the target."),
    "resistance_lowers_target": (_flag, "A ratio above 1 lowers the target."),
    "exercise_mode": (_flag, "A high temporary target lowers the ratio, for IOB too."),
    "half_basal_exercise_target": (glucose, "The temporary target that halves the basal."),
    "target_bg": (_target, "Replaces the profile's targets."),
    "maxCOB": (_grams, "The most carbohydrate that counts as on board."),
    "min_5m_carbimpact": (glucose, "The least effect of carbohydrate, per 5 min."),
    "remainingCarbsFraction": (_plain, "The share of unseen carbohydrate that will still act."),
    "remainingCarbsCap": (_grams, "The most unseen carbohydrate that will still act."),
    "carbsReqThreshold": (_grams, "The least rescue carbohydrate that it advises."),
    "enableUAM": (_flag, "Forecast unannounced meals."),
    "enableSMB_always": (_flag, "Microbolus at any time."),
    "enableSMB_with_COB": (_flag, "Microbolus while carbohydrate is on board."),
    "enableSMB_after_carbs": (_flag, "Microbolus for 6 h after carbohydrate."),
    "enableSMB_with_temptarget": (_flag, "Microbolus during a low temporary target."),
    "enableSMB_high_bg": (_flag, "Microbolus while glucose is high."),
    "enableSMB_high_bg_target": (glucose, "What counts as high for that."),
    "allowSMB_with_high_temptarget": (_flag, "Microbolus during a high temporary target too."),
    "maxSMBBasalMinutes": (_minutes, "The largest microbolus, as a time of basal."),
    "maxUAMSMBBasalMinutes": (_minutes, "The same, when IOB exceeds what the carbs need."),
    "SMBInterval": (_minutes, "The least time from any bolus to a microbolus."),
    "bolus_increment": (_insulin, "The step of microboluses."),
    "maxDelta_bg_threshold": (_plain, "No microbolus after a jump of this share of glucose."),
    "curve": (_curve, f"How insulin is taken to act: {', '.join(CURVES)}."),
    "useCustomPeakTime": (_flag, "Use insulinPeakTime."),
    "insulinPeakTime": (_minutes, "When insulin acts most."),
    "skip_neutral_temps": (_flag, "Cancel a temp, rather than set one at the scheduled rate."),
    "suspend_zeros_iob": (_flag, "Count a suspension as missing insulin."),
    "unsuspend_if_no_temp": (_flag, "Resume a suspended pump once no temp runs."),
    "noisyCGMTargetMultiplier": (_plain, _UNUSED),
    "A52_risk_enable": (_flag, _UNUSED),
    "bolussnooze_dia_divisor": (_plain, _UNUSED),
    "autotune_isf_adjustmentFraction": (_plain, _UNUSED),
    "offline_hotspot": (_flag, _UNUSED),
    "enableEnliteBgproxy": (_flag, _UNUSED),
    "calc_glucose_noise": (_flag, _UNUSED),
    "edison_battery_shutdown_voltage": (_plain, _UNUSED),
    "pi_battery_shutdown_percent": (_plain, _UNUSED),
}

_OF_TRIO: dict[str, tuple[Parser, str]] = {
    "useNewFormula": (_flag, "Trio: dynamic ISF. It needs 'daily_dose'."),
    "sigmoid": (_flag, "Trio: the sigmoid form of dynamic ISF, and not the logarithmic."),
    "adjustmentFactor": (_plain, "Trio: the strength of the logarithmic form."),
    "adjustmentFactorSigmoid": (_plain, "Trio: the strength of the sigmoid form."),
    "tddAdjBasal": (_flag, "Trio: the basal follows the daily dose."),
    "weightPercentage": (_plain, "Trio: the weight of the recent daily dose."),
    "smb_delivery_ratio": (
        _plain,
        "Trio: the share of the insulin needed that a microbolus gives.",
    ),
    "threshold_setting": (glucose, "Trio: the lowest threshold for stopping insulin."),
    "maxMealAbsorptionTime": (hours, "Trio: the longest that a meal is taken to last."),
}

PREFERENCES = {name: Preference(*entry) for name, entry in (_TABLE | _OF_TRIO).items()}
OF_TRIO = tuple(_OF_TRIO)
UNUSED = tuple(name for name, (_, meaning) in _TABLE.items() if meaning is _UNUSED)
