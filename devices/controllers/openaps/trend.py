"""From recent readings to a level and three slopes."""

from bisect import bisect_left
from math import floor, isfinite
from typing import NamedTuple

from cosim.kernel.clock import MINUTE_MS
from cosim.kernel.messages import make

ERROR_CODE_MG_DL = 38
"""A sensor's way to say that it has no value. This and anything lower gives no slope."""
LARGEST_MG_DL = 1e6
"""No plausibility check, only a bound that keeps the arithmetic finite."""
PERIOD_MS = 5 * MINUTE_MS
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


class Readings:
    """The readings that can still enter a trend, in the order of their stamps."""

    def __init__(self) -> None:
        self._kept: list[tuple[float, float]] = []
        self._regular = 0
        """How many of the newest are real values, exactly 5 min apart."""

    def add(self, stamp_ms: int, glucose_mg_dl: float) -> None:
        """Zero and NaN mean no reading. A repeated stamp replaces the earlier value."""
        if not -LARGEST_MG_DL < glucose_mg_dl < LARGEST_MG_DL:
            if not isfinite(glucose_mg_dl):
                return
            glucose_mg_dl = max(-LARGEST_MG_DL, min(glucose_mg_dl, LARGEST_MG_DL))
        if not glucose_mg_dl:
            return
        kept = self._kept
        on_time = kept and stamp_ms - kept[-1][0] == PERIOD_MS and glucose_mg_dl > ERROR_CODE_MG_DL
        self._regular = self._regular + 1 if on_time else 0
        if not kept or stamp_ms > kept[-1][0]:
            kept.append((stamp_ms, glucose_mg_dl))
        else:
            place = bisect_left(kept, (stamp_ms,))
            kept[place : place + (kept[place][0] == stamp_ms)] = [(stamp_ms, glucose_mg_dl)]
        oldest_ms = kept[-1][0] - KEPT_MS
        while kept[0][0] <= oldest_ms:
            del kept[0]

    def trend(self) -> Trend | None:
        """The newest level and its slopes, as in oref0's lib/glucose-get-last.js, or None."""
        if not self._kept:
            return None
        if self._regular >= KEPT_MS // PERIOD_MS:  # the usual case: the loop below, written out
            (_, g8), (_, g7), (_, g6), (_, g5), (_, g4), (_, g3), (_, g2), (_, g1), (at_ms, g) = (
                self._kept
            )
            last = (g - g1) / 5.0 * 5.0
            short = last + (g - g2) / 10.0 * 5.0 + (g - g3) / 15.0 * 5.0
            long = (g - g4) / 20.0 * 5.0 + (g - g5) / 25.0 * 5.0 + (g - g6) / 30.0 * 5.0
            long = long + (g - g7) / 35.0 * 5.0 + (g - g8) / 40.0 * 5.0
            return _rounded(at_ms, g, last, short / 3, long / 5)
        earlier = reversed(self._kept)
        stamp_ms, glucose_mg_dl = next(earlier)
        newest_ms = stamp_ms
        last = short = long = 0.0
        lasts = shorts = longs = 0
        for then_ms, then_mg_dl in earlier:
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
        means = last / (lasts or 1), short / (shorts or 1), long / (longs or 1)
        return _rounded(stamp_ms, glucose_mg_dl, *means)


def _rounded(stamp_ms: float, level: float, last: float, short: float, long: float) -> Trend:
    return make(
        Trend,
        (
            stamp_ms,
            floor(level * 100.0 + 0.5) / 100.0,
            floor(last * 100.0 + 0.5) / 100.0,
            floor(short * 100.0 + 0.5) / 100.0,
            floor(long * 100.0 + 0.5) / 100.0,
        ),
    )
