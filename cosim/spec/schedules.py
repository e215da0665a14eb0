"""A setting that is one quantity, or a schedule of them by local time."""

from itertools import pairwise
from typing import Any, Self

from ..errors import shorten
from ..kernel.clock import DAY_MS, clock_text
from ..kernel.therapy import Schedule, next_change_ms
from .base import Parsed, bounded, fail
from .limits import MAX_HABITS
from .times import time_of_day_ms
from .units import Dimension


class Daily(float):
    """A schedule. As a number it is the day's mean, for whatever needs only its size."""

    rows: Schedule

    def __new__(cls, rows: Schedule) -> Self:
        mean = sum(value * next_change_ms(rows, from_ms) for from_ms, value in rows) / DAY_MS
        daily = super().__new__(cls, mean)
        daily.rows = rows
        return daily

    def __getnewargs__(self) -> tuple[Any, ...]:
        return (self.rows,)

    def __repr__(self) -> str:
        return repr(self.rows)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Daily) and self.rows == other.rows

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash(self.rows)


def schedule_of(setting: float | None) -> Schedule:
    """Empty for one value all day."""
    return setting.rows if isinstance(setting, Daily) else ()


def _daily(written: dict[Any, Any], dimension: Dimension, low: float, high: float) -> float:
    if not 0 < len(written) <= MAX_HABITS:
        raise ValueError(f"a schedule has from 1 to {MAX_HABITS} times, not {len(written):,}")
    rows, findings = [], []
    for clock, value in written.items():
        try:
            rows.append((time_of_day_ms(clock), bounded(value, dimension, low, high)))
        except ValueError as error:
            findings.append(((clock,), str(error)))
    if findings:
        fail(findings)
    rows.sort()
    for (first_ms, _), (second_ms, _) in pairwise(rows):
        if first_ms == second_ms:
            raise ValueError(f"two values start at {clock_text(0, first_ms)}")
    return Daily(tuple(rows)) if len({value for _, value in rows}) > 1 else rows[0][1]


def scheduled(dimension: Dimension, low: float, high: float) -> Parsed:
    """Like `quantity`, but it may also be written as `{06:00: ..., 22:00: ...}`."""

    def parse(value: object) -> float:
        if isinstance(value, list):
            example = f"{{06:00: ... {dimension.unit}, 22:00: ... {dimension.unit}}}"
            raise ValueError(f"write a schedule as {example}, not as {shorten(value)}")
        if isinstance(value, dict):
            return _daily(value, dimension, low, high)
        return bounded(value, dimension, low, high)

    return Parsed(parse, "string", "number", "object", domain=(dimension, low, high))
