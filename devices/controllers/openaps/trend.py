"""From recent readings to a level and three slopes."""

from math import floor, inf, nan
from typing import NamedTuple

import numpy as np

from cosim.kernel.actor import Floats
from cosim.kernel.clock import MINUTE_MS
from cosim.kernel.compiled import compiled, direct

ERROR_CODE_MG_DL = 38
"""A sensor's way to say that it has no value. This and anything lower gives no slope."""
LARGEST_MG_DL = 1e6
"""No plausibility check, only a bound that keeps the arithmetic finite."""
KEPT_MS = 45 * MINUTE_MS
BLENDED_MS = 3 * MINUTE_MS
"""Our limit. oref0 has none, and blends readings a minute apart until the result is too old."""


class Trend(NamedTuple):
    """The newest glucose, and its mean change per 5 min since readings of three ages."""

    stamp_ms: float
    glucose_mg_dl: float
    delta_mg_dl: float
    """3 to 7 min."""
    short_delta_mg_dl: float
    """3 to 17 min."""
    long_delta_mg_dl: float
    """18 to 42 min."""


Slopes = tuple[float, float, float, float, float]
"""The fields of a `Trend`, as compiled code takes and gives them."""
NO_TREND: Slopes = (nan, nan, nan, nan, nan)


class Readings:
    """The readings that can still enter a trend, in the order of their stamps."""

    def __init__(self) -> None:
        self._kept = np.empty((16, 2))
        self._add = direct(_add, self._kept, 0, 0.0, 0.0)
        self.forget()

    def forget(self) -> None:
        """Start again with no readings."""
        self._count = 0
        self.slopes = NO_TREND

    def add(self, stamp_ms: int, glucose_mg_dl: float) -> None:
        """Zero and NaN mean no reading. A repeated stamp replaces the earlier value."""
        if -inf < glucose_mg_dl < inf and glucose_mg_dl != 0.0:
            if self._count == len(self._kept):
                self._kept = np.concatenate([self._kept, self._kept])
            add = self._add
            self._count, self.slopes = add(self._kept, self._count, stamp_ms, glucose_mg_dl)

    def trend(self) -> Trend | None:
        """The newest level and its slopes, or None."""
        return Trend(*self.slopes) if self._count else None


@compiled
def _add(kept: Floats, count: int, stamp_ms: float, glucose_mg_dl: float) -> tuple[int, Slopes]:
    """Each row is a stamp and a value, and one more must fit. Returns how many there are then."""
    place = count
    while place and kept[place - 1, 0] >= stamp_ms:
        place -= 1
    if place == count or kept[place, 0] != stamp_ms:
        for row in range(count, place, -1):
            kept[row, 0], kept[row, 1] = kept[row - 1, 0], kept[row - 1, 1]
        count += 1
    kept[place, 0] = stamp_ms
    kept[place, 1] = max(-LARGEST_MG_DL, min(glucose_mg_dl, LARGEST_MG_DL))
    oldest_ms, left = kept[count - 1, 0] - KEPT_MS, 0
    for row in range(count):
        if kept[row, 0] > oldest_ms or row == count - 1:
            kept[left, 0], kept[left, 1] = kept[row, 0], kept[row, 1]
            left += 1
    return left, _slopes(kept, left)


@compiled
def _slopes(kept: Floats, count: int) -> Slopes:
    # As in oref0's lib/glucose-get-last.js.
    stamp_ms, glucose_mg_dl = kept[count - 1, 0], kept[count - 1, 1]
    newest_ms = stamp_ms
    last = short = long = 0.0
    lasts = shorts = longs = 0
    for row in range(count - 2, -1, -1):
        then_ms, then_mg_dl = kept[row, 0], kept[row, 1]
        if then_mg_dl <= ERROR_CODE_MG_DL:
            continue
        age_min = floor((stamp_ms - then_ms) / MINUTE_MS + 0.5)
        if age_min > 17:
            if age_min <= 42:
                long += (glucose_mg_dl - then_mg_dl) / age_min * 5
                longs += 1
        elif age_min > 2:
            short += (glucose_mg_dl - then_mg_dl) / age_min * 5
            shorts += 1
            if age_min <= 7:
                last, lasts = short, shorts
        elif glucose_mg_dl > ERROR_CODE_MG_DL and newest_ms - then_ms <= BLENDED_MS:
            # Too close for a slope, so it refines the newest. An error code is never blended.
            stamp_ms, glucose_mg_dl = (stamp_ms + then_ms) / 2, (glucose_mg_dl + then_mg_dl) / 2
    return (
        stamp_ms,
        floor(glucose_mg_dl * 100.0 + 0.5) / 100.0,
        floor(last / max(lasts, 1) * 100.0 + 0.5) / 100.0,
        floor(short / max(shorts, 1) * 100.0 + 0.5) / 100.0,
        floor(long / max(longs, 1) * 100.0 + 0.5) / 100.0,
    )
