"""Between the wall clock and real time. Both are counted in seconds since 1970."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
from numpy.typing import NDArray

from ..kernel.actor import Floats

HOUR_S = 3600
DAY_S = 24 * HOUR_S
_EPOCH = datetime(1970, 1, 1)
_QUARTER_S = 900
"""Zones change their offset only on a quarter of an hour."""


def moment(seconds: float) -> datetime:
    """The date and time, with no zone, so many seconds after the start of 1970."""
    return _EPOCH + timedelta(seconds=seconds)


def shown(seconds: float) -> str:
    """A time as messages give it."""
    return f"{moment(seconds):%Y-%m-%d %H:%M}"


@cache
def zone_named(name: str) -> tzinfo | None:
    """Case does not matter: uploaders write `ETC/GMT+3`."""
    name = name.strip().lower().replace(" ", "_")
    if offset := re.fullmatch(r"(?:utc)?([+-])(0?\d|1[0-4])(?::?(00|30|45))?", name):
        span = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(-span if offset[1] == "-" else span)
    return next((ZoneInfo(known) for known in available_timezones() if known.lower() == name), None)


def _quarters(seconds: Floats) -> tuple[list[datetime], NDArray[np.intp]]:
    quarters, index = np.unique(np.nan_to_num(seconds) // _QUARTER_S, return_inverse=True)
    return [moment(quarter * _QUARTER_S) for quarter in quarters], index


def _offset_s(time: datetime) -> float:
    return (time.utcoffset() or timedelta()).total_seconds()


def offsets_at(utc_s: Floats, zone: tzinfo) -> Floats:
    """How many seconds the zone's wall clock is ahead of UTC at each of these times."""
    times, index = _quarters(utc_s)
    return np.array([_offset_s(t.replace(tzinfo=UTC).astimezone(zone)) for t in times])[index]


def newest_first(times_s: Floats) -> bool:
    """Whether most steps go back in time, as in an export that starts with its latest row."""
    steps = np.diff(times_s[np.isfinite(times_s)])
    return bool((steps < 0).sum() > (steps > 0).sum())


def _second_pass(wall_s: Floats) -> NDArray[np.bool_] | None:
    """Which rows of a repeated hour are its second pass. None if their order does not tell."""
    steps = np.diff(wall_s)
    if (steps < 0).sum() == 1:
        return np.arange(len(wall_s)) > int(steps.argmin())
    if len(wall_s) >= 8 and len(wall_s) % 2 == 0 and not steps[::2].any() and steps[1::2].all():
        # Sorted, which keeps the order within each pair.
        return np.asarray(np.arange(len(wall_s)) % 2 == 1)
    return None


def to_utc(
    wall_s: Floats, zone: tzinfo, order: NDArray[np.intp] | None = None
) -> tuple[Floats, list[tuple[float, float]]]:
    """Also returns each repeated hour whose rows could not be told apart: they go to its first
    pass. `order` lists the rows from the earliest, where that is not the file's order."""
    times, index = _quarters(wall_s)
    first, second = (
        np.array([_offset_s(t.replace(tzinfo=zone, fold=fold)) for t in times])[index]
        for fold in (0, 1)
    )
    if order is None:
        order = np.arange(len(wall_s))[:: -1 if newest_first(wall_s) else 1]
    utc_s, ambiguous_hours = wall_s - first, []
    repeated = order[(first > second)[order]]
    for day in np.unique(wall_s[repeated] // DAY_S):
        rows = repeated[wall_s[repeated] // DAY_S == day]
        later = _second_pass(wall_s[rows])
        if later is None:
            ambiguous_hours.append((utc_s[rows].min(), utc_s[rows].max()))
        else:
            utc_s[rows[later]] = (wall_s - second)[rows[later]]
    return utc_s, ambiguous_hours


def may_change(wall_s: float) -> bool:
    """Is this the night on which Europe, North America, Australia or New Zealand change clocks?"""
    time = moment(wall_s)
    days = {3: (*range(8, 15), *range(25, 32)), 4: range(1, 8), 9: range(24, 31)}
    days |= {10: (*range(1, 8), *range(25, 32)), 11: range(1, 8)}
    return time.weekday() == 6 and time.hour < 4 and time.day in days.get(time.month, ())


def steps_back(wall_s: Floats) -> int | None:
    """The row at which a sorted file starts an hour again, on such a night."""
    rows = np.flatnonzero(np.isfinite(wall_s))[:: -1 if newest_first(wall_s) else 1]
    steps = np.diff(wall_s[rows])
    if (steps < 0).sum() > 1 + len(steps) / 100:
        return None
    backs = rows[1:][(steps >= -HOUR_S) & (steps <= -HOUR_S / 2)]
    return next((int(row) for row in backs if may_change(wall_s[row])), None)


def suspected_change(wall_s: Floats) -> float | None:
    """When a sensor's readings skip an hour, or come twice as often for one, on such a night."""
    times = np.sort(wall_s)
    steps = np.diff(times)
    if not steps.any():
        return None
    usual = np.median(steps[steps > 0])
    skips = times[:-1][np.abs(steps - usual - HOUR_S) < 90]
    hours, counts = np.unique(times // HOUR_S, return_counts=True)
    around = np.maximum(np.append(counts[1:], 0), np.append(0, counts[:-1]))
    doubled = hours[(counts >= 1.3 * around) & (counts >= max(1.3 * HOUR_S / usual, 7))] * HOUR_S
    return next((float(time) for time in (*skips, *doubled) if may_change(time)), None)
