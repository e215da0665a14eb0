"""The settings that a clinic would program into a patient's devices."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from .clock import DAY_MS

Schedule = tuple[tuple[int, float], ...]
"""Rows of (time of day in ms, value), in order. The last runs on past midnight."""


def value_at(schedule: Schedule, time_of_day_ms: int) -> float:
    """What a schedule that is not empty gives at a time of day."""
    return min(schedule, key=lambda row: (time_of_day_ms - row[0]) % DAY_MS)[1]


def next_change_ms(schedule: Schedule, time_of_day_ms: int) -> int:
    """How long it is until the next row starts."""
    return min((from_ms - time_of_day_ms - 1) % DAY_MS + 1 for from_ms, _ in schedule)


class PumpLimits(NamedTuple):
    """What a pump can do. A step of 0 is no rounding."""

    basal_step_u_h: float = 0.0
    bolus_step_u: float = 0.0
    max_basal_u_h: float = math.inf
    max_bolus_u: float = math.inf


NO_LIMITS = PumpLimits()


@dataclass(frozen=True)
class Therapy:
    """A schedule that is empty stands for one value all day."""

    basal_u_h: float
    carb_ratio_g_u: float
    correction_factor_mg_dl_u: float
    basal_schedule: Schedule = ()
    """The pump's, as it is at the start."""
    carb_ratio_schedule: Schedule = ()
    correction_factor_schedule: Schedule = ()
    target_mg_dl: float | None = None
    """Only a controller with a `target` key has one."""
    target_schedule: Schedule = ()
    pump: PumpLimits = NO_LIMITS

    def schedules(self) -> dict[str, Schedule]:
        """Those that a dose calculation follows, by the field that each sets."""
        named = {
            "carb_ratio_g_u": self.carb_ratio_schedule,
            "correction_factor_mg_dl_u": self.correction_factor_schedule,
            "target_mg_dl": self.target_schedule,
        }
        return {name: schedule for name, schedule in named.items() if schedule}

    def at(self, time_of_day_ms: int) -> "Therapy":
        """With the carb ratio, correction factor and target of a time of day."""
        values = {name: value_at(rows, time_of_day_ms) for name, rows in self.schedules().items()}
        return replace(self, **values) if values else self  # type: ignore[arg-type]

    def scheduled_u_h(self, time_of_day_ms: int) -> float:
        """The prescribed basal at a time of day."""
        schedule = self.basal_schedule
        return value_at(schedule, time_of_day_ms) if schedule else self.basal_u_h
