"""A pump with real steps, limits and bolus speed."""

import math
from typing import Annotated

from cosim.kernel.clock import HOUR_MS
from cosim.kernel.therapy import PumpLimits
from cosim.spec.base import key, quantity
from cosim.spec.events import MAX_BOLUS_U, MAX_RATE_U_H
from cosim.spec.units import INSULIN, RATE

from .ideal import IdealPump
from .settings import IdealPumpSettings

KEPT_RATES = 500


class GenericPumpSettings(IdealPumpSettings):
    """The resolution, the limits and the bolus speed that an ideal pump lacks."""

    basal_step_u_h: Annotated[float, quantity(RATE, 0.001, 1)] = key(
        "Rates are rounded to the nearest multiple of this.", 0.05
    )
    bolus_step_u: Annotated[float, quantity(INSULIN, 0.001, 1)] = key(
        "Boluses are rounded down to a multiple of this.", 0.05
    )
    max_basal_u_h: Annotated[float, quantity(RATE, 0, MAX_RATE_U_H)] = key(
        "A higher rate is cut to this.", 30.0
    )
    max_bolus_u: Annotated[float, quantity(INSULIN, 0, MAX_BOLUS_U)] = key(
        "A larger bolus is cut to this.", 30.0
    )
    bolus_speed_u_h: Annotated[float, quantity(RATE, 1, 6000)] = key(
        "How fast a bolus flows.", 90.0
    )

    def stated_limits(self) -> PumpLimits:
        steps = self.basal_step_u_h, self.bolus_step_u
        return PumpLimits(*steps, self.max_basal_u_h, self.max_bolus_u)


def _floored(value: float, step: float) -> float:
    # Dividing last gives 1.15, where 23 * 0.05 is a little more.
    return math.floor(value / step + 1e-9) * round(step * 1e9) / 1e9


class GenericPump(IdealPump):
    """Steps, limits and bolus speed of a patch pump. Boluses wait their turn."""

    Settings = GenericPumpSettings
    settings: GenericPumpSettings

    def _connect(self) -> None:
        self.__given_u_h: dict[float, float] = {}
        """By the rate asked for. Controllers mostly repeat themselves."""

    def possible_rate_u_h(self, rate_u_h: float) -> float:
        if (given_u_h := self.__given_u_h.get(rate_u_h)) is None:
            step_u_h, max_u_h = self.settings.basal_step_u_h, self.settings.max_basal_u_h
            given_u_h = _floored(min(rate_u_h + step_u_h / 2, max_u_h), step_u_h)
            if rate_u_h > max_u_h:
                self.warn(f"the pump cut a basal rate to its limit of {max_u_h:g} U/h")
            elif len(self.__given_u_h) < KEPT_RATES:
                self.__given_u_h[rate_u_h] = given_u_h
        return given_u_h

    def possible_bolus_u(self, amount_u: float) -> float:
        max_u = self.settings.max_bolus_u
        if amount_u > max_u:
            self.warn(f"the pump cut a bolus to its limit of {max_u:g} U")
        return _floored(min(amount_u, max_u), self.settings.bolus_step_u)

    def bolus_ms(self, amount_u: float) -> int:
        return math.ceil(amount_u * HOUR_MS / self.settings.bolus_speed_u_h - 1e-6)
