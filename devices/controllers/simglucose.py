"""A class written for simglucose 0.2.11, called as its simulation loop would call it."""

import inspect
import math
from datetime import date, datetime, time, timedelta
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import ValidationInfo, model_validator

from cosim.analysis.outcomes import risks
from cosim.controller import Controller, ControllerSettings, GuardedController
from cosim.guard.limits import number
from cosim.guard.settings import ClassSettings, misfits
from cosim.kernel.channels import PROBE
from cosim.kernel.clock import HOUR_MS, MINUTE_MS
from cosim.kernel.messages import Announcement, Reading
from cosim.spec.base import fail, timeline_of
from cosim.usercode.calls import Misbehaviour
from cosim.usercode.classes import Kind

from .simglucose_names import Observation, supply

DEFAULT_DAY = date(2018, 1, 1)
"""For a scenario without a date. Any fixed day would do."""
DEFAULT_PERIOD_MS = 5 * MINUTE_MS
"""For a sensor that states none."""


def _is_policy(found: type) -> bool:
    return callable(getattr(found, "policy", None)) and callable(getattr(found, "reset", None))


def _arguments(found: Any, options: dict[str, Any]) -> dict[str, Any]:
    """simglucose's base class demands an `init_state`, which few classes use."""
    state = inspect.signature(found.__init__).parameters.get("init_state")
    return {"init_state": None, **options} if state and state.default is state.empty else options


class SimglucoseSettings(ClassSettings, ControllerSettings):
    """Where the user's class is, and the options for its constructor."""

    kind: ClassVar[Kind] = Kind(
        "a simglucose controller, with policy and reset", _is_policy, supply
    )
    _day: date = DEFAULT_DAY

    def exposed(self) -> tuple[str, ...]:
        return ()  # such a class brings its own therapy

    def start_day(self) -> date:
        """The date on which the run starts, since simglucose passes a date and time to `policy`."""
        return self._day

    def check(self, found: Any) -> None:
        options = _arguments(found, self.options)
        if findings := list(misfits(found.__init__, options, f"{found.__name__}.__init__")):
            fail(findings)

    @model_validator(mode="after")
    def _note_the_day(self, info: ValidationInfo) -> Self:
        start = timeline_of(info).start
        self._day = (start and start.day) or DEFAULT_DAY
        return self


class _Adapter(Controller):
    settings: SimglucoseSettings
    _guard: Any

    def setup(self, /, **options: Any) -> None:
        self.settings.warn_if_edited(self._sim)
        patient = self._settings_of("patient", PROBE)
        self._patient_name = getattr(patient, "id", "") or getattr(patient, "model", "unknown")
        sensor = self._settings_of("cgm", "body.glucose")
        self._period_ms: int = getattr(sensor, "period_ms", DEFAULT_PERIOD_MS)
        self._carbs_g = 0.0
        self._last_risk: float | None = None
        found = self.settings.find()
        self._policy = found(**_arguments(found, options))
        self._policy.reset()

    def _settings_of(self, role: str, channel: str) -> object:
        """Whoever sets up a real controller knows whom it is for, and with which sensor."""
        owners = (getattr(item, "__self__", None) for item in self._sim.channels[channel].listeners)
        return next((o.settings for o in owners if o and getattr(o, "name", "") == role), None)

    def on_meal(self, meal: Announcement) -> None:
        if not meal.bolused:
            self._carbs_g += meal.carbs_g

    def on_reading(self, reading: Reading) -> None:
        period_min = self._period_ms / MINUTE_MS
        glucose_mg_dl = np.float64(reading.glucose_mg_dl)
        with np.errstate(all="ignore"):
            low, high = (np.nan_to_num(risk[0]) for risk in risks(np.array([glucose_mg_dl])))
        reward = 0 if self._last_risk is None else self._last_risk - (low + high)
        carbs_g, self._carbs_g, self._last_risk = self._carbs_g, 0.0, low + high
        sim = self._sim
        zone_ms = sim.zones_ms.get(self.name, 0)
        since_midnight = timedelta(
            milliseconds=zone_ms + sim.start_of_day_ms - sim.run_in_ms + self.now_ms
        )
        # simglucose takes `done`, `patient_state`, `bg` and the risks from the body. We may not.
        action = self._policy.policy(
            Observation(glucose_mg_dl),
            reward,
            False,
            sample_time=np.float64(period_min),
            patient_name=self._patient_name,
            meal=np.float64(carbs_g / period_min),
            patient_state=None,
            time=datetime.combine(self.settings.start_day(), time()) + since_midnight,
            bg=glucose_mg_dl,
            lbgi=low,
            hbgi=high,
            risk=low + high,
        )
        if not (hasattr(action, "basal") and hasattr(action, "bolus")):
            raise Misbehaviour(f"returned {repr(action)[:60]} from policy, not an Action")
        self.set_temp_basal(self._dose(action.basal, "basal", HOUR_MS), self._period_ms)
        amount_u = self._dose(action.bolus, "bolus", self._period_ms)
        if number(amount_u) != 0:
            self.give_bolus(amount_u, self._period_ms)

    def _dose(self, value: Any, what: str, span_ms: int) -> Any:
        """The units that a rate in U/min gives in a span. The guard sees to what is no number."""
        rate_u_min = number(value)
        if rate_u_min < 0:  # as simglucose's pump does, and its own PID relies on
            self._guard.warn(f"asked for a negative {what}, taken as 0", f"{rate_u_min:g} U/min")
            return 0.0
        return value if math.isnan(rate_u_min) else rate_u_min * span_ms / MINUTE_MS


class Simglucose(GuardedController, _Adapter):  # type: ignore[misc]  # it passes the options
    """Your own class written for simglucose, with policy and reset, unchanged."""

    Settings = SimglucoseSettings
