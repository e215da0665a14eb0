"""Time is a whole number of milliseconds since the start of the run, and negative in a run-in."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Protocol

SECOND_MS = 1000
MINUTE_MS = 60 * SECOND_MS
HOUR_MS = 60 * MINUTE_MS
DAY_MS = 24 * HOUR_MS


class Phase(IntEnum):
    """The order of what happens at one instant.

    Within a phase, what was scheduled first goes first. Every message that a step sends without
    delay is delivered, in the order sent, before the next step.
    """

    # SimPy keeps priorities 0 and 1 for itself.
    FAULT_END = 2
    FAULT_START = 3
    FAULT_ACT = 4
    """What a fault sends or lets go, once every other fault has ended or started."""
    DEVICE = 5
    ARRIVAL = 6
    SENSOR = 7
    PERSON = 8
    CONTROLLER = 9


class Timekeeper(Protocol):
    """Whatever tells the time: the simulation itself, or a device's clock."""

    @property
    def now_ms(self) -> int:
        """The time that it shows."""


@dataclass(slots=True)
class Clock:
    """A device's clock that is wrong. It sets stamps and the time of day; timers keep true time."""

    true: Timekeeper
    offset_ms: int = 0
    drift: float = 0.0
    """Time gained per unit of time."""

    @property
    def now_ms(self) -> int:
        """The true time, plus the offset and the drift so far."""
        true_ms = self.true.now_ms
        return true_ms + self.offset_ms + round(true_ms * self.drift)


def span_text(ms: float) -> str:
    """A duration as people say it, which a scenario also accepts: `2 h 30 min`."""
    left = round(abs(ms))
    parts = []
    for unit, size in (("d", DAY_MS), ("h", HOUR_MS), ("min", MINUTE_MS)):
        if left >= size and (unit != "d" or left >= 2 * DAY_MS):
            count, left = divmod(left, size)
            parts.append(f"{count} {unit}")
    if left:
        parts.append(f"{left / SECOND_MS:g} s")
    return ("-" if ms < 0 else "") + (" ".join(parts) or "0 min")


def clock_text(start_of_day_ms: int, elapsed_ms: float) -> str:
    """The time on the wall, with the day's number once midnight has passed."""
    day, within_day_ms = divmod(start_of_day_ms + round(elapsed_ms), DAY_MS)
    hour, minute = divmod(within_day_ms // MINUTE_MS, 60)
    return f"{hour:02}:{minute:02}" + (f" on day {day + 1}" if day else "")
