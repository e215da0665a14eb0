"""A textbook PID controller in standard form, on top of the scheduled basal."""

from math import inf
from typing import Annotated, ClassVar

from pydantic import Field

from cosim.kernel.clock import DAY_MS, HOUR_MS, MINUTE_MS
from cosim.kernel.messages import Reading
from cosim.kernel.therapy import Therapy
from cosim.spec.base import Inert, key, quantity
from cosim.spec.parts import Rate, Target
from cosim.spec.units import DURATION, GLUCOSE, RATE, Dimension

from .base import (
    TEMP_MS,
    TherapyController,
    TherapySettings,
    reading_problem,
)

GAIN = Dimension(
    "a gain",
    "U/h per mg/dL",
    "_u_h_per_mg_dl",
    {
        f"{rate}/{level}": RATE.factors[rate] / GLUCOSE.factors[level]
        for rate in RATE.factors
        for level in GLUCOSE.factors
    },
    ("U/h per mg/dL", "U/h per mmol/L"),
)

# These and the defaults below are assumptions, tuned on the bundled cohorts.
DOUBLING_ERROR_MG_DL = 150.0
"""By default, the proportional term adds the patient's basal once more at this error."""
MAX_BASAL_MULTIPLE = 3.0
SLOPE_FILTER_MS = 10 * MINUTE_MS
HIGHEST_MG_DL = 1000.0
"""Keeps one absurd reading from lingering in the filtered slope."""


class PidSettings(TherapySettings):
    """The tuning in standard form: one gain, an integral time and a derivative time."""

    only_boluses_entries = True

    target_mg_dl: Target = key("The set point.", 130.0)
    gain_u_h_per_mg_dl: Annotated[float, quantity(GAIN, 0, 100)] | None = Field(
        None,
        alias="gain",
        description="The proportional gain, in U/h per mg/dL. "
        f"Default: the patient's basal per {DOUBLING_ERROR_MG_DL:g} mg/dL.",
    )
    integral_time_ms: Annotated[int, quantity(DURATION, 0, 30 * DAY_MS)] = key(
        "The integral term repeats the proportional one in this time. 0 turns it off.", 24 * HOUR_MS
    )
    derivative_time_ms: Annotated[int, quantity(DURATION, 0, DAY_MS)] = key(
        "How far ahead the derivative term looks. 0 turns it off.", 2 * HOUR_MS
    )
    max_basal_u_h: Rate | None = key(
        f"The highest rate. Default: {MAX_BASAL_MULTIPLE:g} times the scheduled basal.", None
    )

    inert_if: ClassVar[dict[str, Inert]] = {
        "target integral_time derivative_time": lambda pid, _: (
            pid.gain_u_h_per_mg_dl == 0 and "the gain is 0"
        )
    }

    def exposed(self) -> tuple[str, ...]:
        return tuple(name for name in super().exposed() if name != "controller.correction_factor")


class Pid(TherapyController):
    """Proportional-integral-derivative control of the basal, with anti-windup."""

    Settings = PidSettings
    settings: PidSettings
    _only_for_meals = ("carb_ratio_g_u",)

    def setup(self) -> None:
        super().setup()
        self._set_gain()
        self._integral_u_h = 0.0
        self._slope_mg_dl_ms = 0.0
        self._last_ms = -inf
        self._last_mg_dl = 0.0

    def _set_gain(self) -> None:
        gain = self.settings.gain_u_h_per_mg_dl
        default = self.therapy.basal_u_h / DOUBLING_ERROR_MG_DL
        self._gain_u_h_per_mg_dl = default if gain is None else gain

    def on_therapy(self, therapy: Therapy) -> None:
        super().on_therapy(therapy)
        self._set_gain()

    def _forget_trend(self) -> None:
        self._last_ms = -inf

    def on_reading(self, reading: Reading) -> None:
        stamp_ms, glucose_mg_dl = reading
        step_ms = stamp_ms - self._last_ms
        if problem := reading_problem(self.now_ms - stamp_ms, step_ms, glucose_mg_dl):
            self.decline_to_decide(problem)
            return
        glucose_mg_dl = min(glucose_mg_dl, HIGHEST_MG_DL)
        if step_ms > TEMP_MS:
            # The first reading, or the first after a gap: nothing is known of the time before.
            step_ms = self._slope_mg_dl_ms = 0.0
        else:
            # The derivative goes through a first-order low-pass filter, by backward Euler.
            innovation_mg_dl = glucose_mg_dl - self._last_mg_dl - self._slope_mg_dl_ms * step_ms
            self._slope_mg_dl_ms += innovation_mg_dl / (step_ms + SLOPE_FILTER_MS)
        self._last_ms, self._last_mg_dl = stamp_ms, glucose_mg_dl
        self.set_temp_basal(self._rate_u_h(glucose_mg_dl, step_ms), TEMP_MS)

    def _rate_u_h(self, glucose_mg_dl: float, step_ms: float) -> float:
        settings, gain, basal_u_h = self.settings, self._gain_u_h_per_mg_dl, self.scheduled_u_h()
        max_u_h = settings.max_basal_u_h
        if max_u_h is None:
            max_u_h = MAX_BASAL_MULTIPLE * basal_u_h
        max_u_h = min(max_u_h, self.therapy.pump.max_basal_u_h)
        error_mg_dl = glucose_mg_dl - self.aim_mg_dl()
        lead_mg_dl = settings.derivative_time_ms * self._slope_mg_dl_ms
        # The standard form, with our own tuning: basal + K (e + Td dG/dt + integral of e / Ti).
        rate_u_h = basal_u_h + gain * (error_mg_dl + lead_mg_dl) + self._integral_u_h
        if settings.integral_time_ms and not self._loop_is_open:
            # Anti-windup: integrate only as far as the output can still follow.
            wanted_u_h = gain * error_mg_dl * step_ms / settings.integral_time_ms
            change_u_h = min(max(wanted_u_h, min(0.0, -rate_u_h)), max(0.0, max_u_h - rate_u_h))
            self._integral_u_h += change_u_h
            rate_u_h += change_u_h
        self.explain(
            ""
            if self._sim.reasons is None  # a campaign keeps none, and is spared the wording
            else f"glucose {glucose_mg_dl:.0f} mg/dL is {error_mg_dl:+z.0f} from the target, and "
            f"moves {self._slope_mg_dl_ms * HOUR_MS:+z.0f} per h; "
            f"the integral term is {self._integral_u_h:+z.2f} U/h"
        )
        return min(max(rate_u_h, 0.0), max_u_h)
