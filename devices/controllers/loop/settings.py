"""The keys of `controller: {model: loop}`, and the limits that Loop's app puts on settings."""

from collections.abc import Iterable, Iterator
from typing import Annotated, Any, ClassVar

from cosim.kernel.clock import HOUR_MS, MINUTE_MS
from cosim.kernel.therapy import Therapy
from cosim.spec.base import Finding, Flag, Inert, choice, key, quantity
from cosim.spec.events import MAX_BOLUS_U, TempTargetEvent
from cosim.spec.parts import Glucose, Rate, Target
from cosim.spec.schedules import schedule_of
from cosim.spec.tree import KeyPath
from cosim.spec.units import GLUCOSE, INSULIN

from ..base import TherapySettings
from .inputs import AUTOMATIC_BOLUS, INSULIN_MODELS, TEMP_BASAL

DOSINGS = {"temp-basal": TEMP_BASAL, "automatic-bolus": AUTOMATIC_BOLUS}
CURVES = {
    "rapid-acting": INSULIN_MODELS["novolog"],
    "rapid-acting-child": INSULIN_MODELS["child"],
    "ultra-rapid": INSULIN_MODELS["fiasp"],
}

MAX_BASAL_TIMES, MAX_BOLUS_G = 4, 120
"""Assumptions for the two limits that Loop leaves to its user."""

# From LoopKit's Guardrail+Settings.swift, and Loop's LoopConstants.swift.
THRESHOLD_MG_DL = 67, 110
RANGE_MG_DL, WORKOUT_MG_DL, PRE_MEAL_MG_DL = (87, 180), 250, 130
CORRECTION_FACTOR_MG_DL_U, CARB_RATIO_G_U = (5, 500), (2, 150)
LARGEST_BOLUS_U, BASAL_TIMES, BASAL_G_H = 30, 6.4, 70
LARGEST_ENTRY_G = 250
ABSORPTION_MS = 30 * MINUTE_MS, 8 * HOUR_MS
DATED_MS = -12 * HOUR_MS, HOUR_MS

_MEANT = "; if you mean it, add 'beyond_limits: true' to the controller"


def _values(setting: float) -> list[float]:
    return [value for _, value in schedule_of(setting)] or [setting]


def _outside(
    path: KeyPath, what: str, values: Iterable[float], low: float, high: float, unit: str
) -> Iterator[Finding]:
    for value in values:
        if not low - 1e-9 <= value <= high + 1e-9:
            text = f"Loop takes {what} from {low:.4g} to {high:.4g} {unit}, not {value:.4g}"
            yield path, text + _MEANT
            return


class LoopSettings(TherapySettings):
    """The correction range, the limits, and the app's switches."""

    target_mg_dl: Target = key("The middle of the correction range.", 110.0)
    range_width_mg_dl: Annotated[float, quantity(GLUCOSE, 0, 200)] = key(
        "From the lower bound of the correction range to the upper.", 0.0
    )
    suspend_threshold_mg_dl: Glucose = key("No insulin while the forecast goes below this.", 80.0)
    max_basal_u_h: Rate | None = key(
        f"The highest temp. Default: {MAX_BASAL_TIMES} times the highest scheduled basal.", None
    )
    max_bolus_u: Annotated[float, quantity(INSULIN, 0, MAX_BOLUS_U)] | None = key(
        f"The largest bolus, and half the limit on board. Default: that for {MAX_BOLUS_G} g.", None
    )
    dosing: Annotated[str, choice("dosing", *DOSINGS)] = key(
        "How it gives a correction.", "temp-basal"
    )
    glucose_based_factor: Flag = key(
        "An automatic bolus gives 20% to 80% of the correction, by glucose, and not 40%.", False
    )
    integral_correction: Flag = key("Integral retrospective correction.", False)
    curve: Annotated[str, choice("insulin curve", *CURVES)] = key(
        "How insulin is taken to act.", "rapid-acting"
    )
    pump_heartbeat: Flag = key("The pump starts a cycle too, when readings do not.", False)
    bolus_without_advice: Flag = key(
        "With no recommendation for a meal, the person boluses by the carb ratio.", False
    )
    beyond_limits: Flag = key("Take settings and entries that Loop's app would refuse.", False)

    inert_if: ClassVar[dict[str, Inert]] = {
        "glucose_based_factor": lambda own, _: (
            own.glucose_based_factor and own.dosing == "temp-basal" and "'dosing' is temp-basal"
        ),
        "max_basal": lambda own, _: (
            own.dosing == "automatic-bolus" and "automatic boluses set no temp above the schedule"
        ),
    }

    def exposed(self) -> tuple[str, ...]:
        return (*super().exposed(), "controller.iob")

    def possible_alarms(self) -> tuple[str, ...]:
        return ("not_looping",)

    def dose_limits(self, therapy: Therapy) -> tuple[float, float]:
        """`max_bolus` in U and `max_basal` in U/h, with their defaults."""
        bolus_u, basal_u_h = self.max_bolus_u, self.max_basal_u_h
        if bolus_u is None:
            ratios = [value for _, value in therapy.carb_ratio_schedule] or [therapy.carb_ratio_g_u]
            bolus_u = min(MAX_BOLUS_G / min(ratios), LARGEST_BOLUS_U)
        if basal_u_h is None:
            rates = [value for _, value in therapy.basal_schedule] or [therapy.basal_u_h]
            basal_u_h = MAX_BASAL_TIMES * max(rates)
        return float(bolus_u), float(basal_u_h)

    def objections(self, scenario: Any) -> Iterator[Finding]:
        if self.beyond_limits:
            return
        yield from self._odd_glucose(scenario)
        therapy = scenario.patient.therapy()
        factors, ratios = map(_values, (therapy.correction_factor_mg_dl_u, therapy.carb_ratio_g_u))
        at = ("patient", "correction_factor")
        yield from _outside(at, "a factor", factors, *CORRECTION_FACTOR_MG_DL_U, "mg/dL/U")
        yield from _outside(("patient", "carb_ratio"), "a ratio", ratios, *CARB_RATIO_G_U, "g/U")
        if self.max_bolus_u is not None:
            at = ("controller", "max_bolus")
            yield from _outside(at, "a limit", [self.max_bolus_u], 0, LARGEST_BOLUS_U, "U")
        if self.max_basal_u_h is not None:
            rates = [row.rate_u_h for row in scenario.pump.basal_schedule] or [therapy.basal_u_h]
            span = max(rates), max(BASAL_G_H / min(ratios), BASAL_TIMES * max(rates))
            what, at = "a limit, for this basal and carb ratio,", ("controller", "max_basal")
            yield from _outside(at, what, [self.max_basal_u_h], *span, "U/h")

    def _odd_glucose(self, scenario: Any) -> Iterator[Finding]:
        half, threshold = self.range_width_mg_dl / 2, self.suspend_threshold_mg_dl
        bounds = [mid + side for mid in _values(self.target_mg_dl) for side in (-half, half)]
        at: KeyPath = ("controller", "target")
        yield from _outside(at, "a correction range", bounds, *RANGE_MG_DL, "mg/dL")
        highest = min(THRESHOLD_MG_DL[1], max(RANGE_MG_DL[0], min(bounds)))
        what, at = "a threshold, with this range,", ("controller", "suspend_threshold")
        yield from _outside(at, what, [threshold], THRESHOLD_MG_DL[0], highest, "mg/dL")
        for index, event in enumerate(scenario.events):
            if isinstance(event, TempTargetEvent):
                highest = PRE_MEAL_MG_DL if event.pre_meal else WORKOUT_MG_DL
                at, values = ("events", index, "temp_target"), [event.temp_target_mg_dl]
                yield from _outside(at, "such a target", values, threshold, highest, "mg/dL")
