"""What a reader finds, before it is put on the grid. Times are in seconds since 1970."""

from collections.abc import Sequence
from datetime import tzinfo
from typing import Any, Literal, NamedTuple

import numpy as np

from ..kernel.actor import Floats
from .clock import DAY_S, newest_first
from .record import Flags
from .source import Source

Amount = Literal["bolus_u", "carbs_g", "long_acting_u"]
Level = Literal["basal_u_h", "heart_rate_bpm", "asleep"]
AMOUNTS: dict[Amount, str] = {
    "bolus_u": "bolus",
    "carbs_g": "meal",
    "long_acting_u": "long-acting dose",
}
LEVELS: tuple[Level, ...] = ("basal_u_h", "heart_rate_bpm", "asleep")

MEASURED, OUT_OF_RANGE, INTERPOLATED = range(3)
SAME_MOMENT_S = 10
LONGEST_HOLD_S = DAY_S + 2 * 3600
"""A flat schedule is still logged once a day, so a longer silence is a hole."""


class Spans(NamedTuple):
    """A value from each start to its end. Sorted, and none overlaps the next."""

    start_s: Floats
    end_s: Floats
    value: Floats

    def at(self, times_s: Floats, otherwise: Any = np.nan) -> Floats:
        """The value at each time, or `otherwise` where no span covers it."""
        if not len(self.start_s):
            return np.zeros(len(times_s)) + otherwise  # type: ignore[no-any-return]
        last = self.start_s.searchsorted(times_s, "right") - 1
        return np.where((last >= 0) & (times_s < self.end_s[last]), self.value[last], otherwise)


def spans(start_s: Any, end_s: Any, value: Any = 1.0) -> Spans:
    """Each ends early if the next begins. Of those that begin together, the later row counts."""
    table = np.array(np.broadcast_arrays(np.atleast_1d(start_s), end_s, value), float)
    table = table[:, np.isfinite(table[0])]
    table = table[:, ::-1] if newest_first(table[0]) else table
    # One of no length goes first, or it would cancel the one that begins with it.
    start, end, level = table[:, np.lexsort((table[1] > table[0], table[0]))]
    end = np.minimum(end, np.append(start[1:], np.inf))
    return Spans(start[end > start], end[end > start], level[end > start])


def held(times_s: Floats, value: Floats, until_s: float | None = None) -> Spans:
    """Rates that are logged when they change. The last holds to `until_s`."""
    start, end, level = spans(times_s, np.inf, value)
    if len(end):
        end[-1] = start[-1] if until_s is None else max(until_s, start[-1])
    return spans(start, end, np.where(end - start > LONGEST_HOLD_S, np.nan, level))


def spacing_s(times_s: Floats) -> float:
    """The median time between distinct entries, or 5 min if there are fewer than two."""
    steps = np.diff(np.unique(times_s[np.isfinite(times_s)]))
    return float(np.median(steps)) if len(steps) else 300.0


def sampled(times_s: Floats, value: Any = 1.0, longest_s: float | None = None) -> Spans:
    """A value that every row repeats, so that missing rows are a hole. Repeats are averaged."""
    value = np.broadcast_to(value, times_s.shape)
    known = np.isfinite(times_s) & np.isfinite(value)
    start, index = np.unique(times_s[known], return_inverse=True)
    usual = spacing_s(times_s)
    gaps = np.diff(start, append=np.inf)
    length = np.where(gaps <= (longest_s or max(1800, 6 * usual)), gaps, usual)
    return spans(start, start + length, np.bincount(index, value[known]) / np.bincount(index))


def around(times_s: Floats, first_s: float, last_s: float) -> Spans:
    """A log is taken to be kept within a day of each of its entries."""
    times = np.unique(times_s[np.isfinite(times_s)])
    return spans(np.maximum(times - DAY_S, first_s), np.minimum(times + DAY_S, last_s))


class Doses(NamedTuple):
    """Boluses, meals or injections, in U or g. One with a duration is spread evenly over it."""

    time_s: Floats
    amount: Floats
    """NaN if something was taken, but not how much."""
    duration_s: Floats


class Unclear(NamedTuple):
    """Entries of insulin that were not understood, for one cause."""

    column: Amount | Level
    start_s: Floats
    end_s: Floats
    cause: str
    line: int | None
    """Of the first."""


class Streams:
    """One device's or one file's account. Whatever is not added stays unknown."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.readings = np.empty((3, 0))
        """Times, mg/dL and kinds."""
        self.levels: dict[Level, Spans] = {}
        self.doses: dict[Amount, Doses] = {}
        self.complete: dict[Amount, Spans] = {}
        """When no entry means that none was taken. By default, within a day of any entry."""
        self.unclear: list[Unclear] = []
        self.unnamed: list[tuple[float, float]] = []
        """The times and units of the boluses that may be long-acting injections."""
        self.basal_is_nominal = False
        """It is a schedule, with no sign of a pump that followed it."""
        self.zone: tzinfo | None = None
        self.grid_s: float | None = None
        """A time that the grid should pass through."""
        self.rows_s = np.empty(0)
        """Times that belong to the record even if nothing is known at them."""

    def add_glucose(self, times_s: Floats, mg_dl: Floats, kind: Any = MEASURED) -> None:
        """`kind` is MEASURED, OUT_OF_RANGE (or True) or INTERPOLATED, for all or for each."""
        new = np.array(np.broadcast_arrays(times_s, mg_dl, kind), float)
        self.readings = np.hstack([self.readings, new[:, np.isfinite(new).all(axis=0)]])

    def add_doses(
        self,
        kind: Amount,
        times_s: Floats,
        amounts: Floats,
        entered: Flags | None = None,
        duration_s: Any = 0.0,
        labels: Sequence[str] | None = None,
    ) -> None:
        """Rows that are `entered` with no amount become unknown. An entry that repeats another's
        time and amount counts once, unless their labels differ."""
        wanted = np.isfinite(amounts) if entered is None else entered | np.isfinite(amounts)
        tags = np.unique(labels, return_inverse=True)[1] if labels else 0
        new = np.array(np.broadcast_arrays(times_s, amounts, np.nan_to_num(duration_s), tags))
        new = new[:, wanted & np.isfinite(times_s)]
        new[1, new[1] < 0] = np.nan
        new[2] = np.where(new[2] < 1, 0, np.minimum(new[2], DAY_S))
        new = new[:, np.lexsort(new)]
        repeat = np.zeros(new.shape[1], bool)
        repeat[1:] = (np.diff(new[0]) <= SAME_MOMENT_S) & (np.diff(new[1:]) == 0).all(axis=0)
        name = AMOUNTS[kind]
        self.source.note("dropped", f"a repeat of a {name}", (repeat & (new[1] > 0)).sum())
        new = np.hstack([np.array(self.doses.get(kind, np.empty((3, 0)))), new[:3, ~repeat]])
        if new.size:
            self.doses[kind] = Doses(*new[:, new[0].argsort(kind="stable")])

    def add_injections(
        self,
        times_s: Floats,
        units: Floats,
        acting: Sequence[str],
        lines: Sequence[int] | None = None,
    ) -> None:
        """Doses by their `insulins.acting`. A row whose kind is empty holds no dose."""
        kinds = np.array(acting, str)
        fast, slow = np.isin(kinds, ("fast", "unsaid")), kinds == "slow"
        self.add_doses("bolus_u", times_s[fast], units[fast], fast[fast])
        self.add_doses("long_acting_u", times_s[slow], units[slow], slow[slow])
        unsaid = (kinds == "unsaid") & (units > 0) & np.isfinite(times_s)
        self.unnamed += zip(times_s[unsaid], units[unsaid], strict=True)
        cause = "the insulin is marked neither fast-acting nor long-acting"
        for column in ("bolus_u", "long_acting_u"):
            self.add_unclear(column, times_s, (kinds == "unclear") & (units != 0), cause, 0, lines)

    def add_unclear(
        self,
        column: Amount | Level,
        times_s: Floats,
        rows: Flags,
        cause: str,
        duration_s: Any = 0.0,
        lines: Sequence[int] | None = None,
    ) -> None:
        """The flagged rows may hold insulin: their time becomes unknown, with a warning."""
        if (rows := rows & np.isfinite(times_s)).any():
            ends_s = times_s + np.nan_to_num(duration_s).clip(0)
            line = lines[int(rows.argmax())] if lines else None
            self.unclear.append(Unclear(column, times_s[rows], ends_s[rows], cause, line))

    def times_s(self) -> Floats:
        """Of glucose, insulin and meals. A span gives its first and its last second."""
        times = [self.rows_s, self.readings[0], *(doses.time_s for doses in self.doses.values())]
        times += [(d.time_s + d.duration_s - 1)[d.duration_s > 1] for d in self.doses.values()]
        if basal := self.levels.get("basal_u_h"):
            known = np.isfinite(basal.value)
            times += [basal.start_s[known], np.maximum(basal.start_s, basal.end_s - 1)[known]]
        return np.concatenate(times)

    def set_pump_log(self, when: Spans) -> None:
        """A pump logs every bolus. It logs meals only for a person who enters them."""
        self.complete["bolus_u"] = when
        if "carbs_g" in self.doses:
            self.complete["carbs_g"] = when
