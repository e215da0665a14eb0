"""Several accounts of one person as one record, with nothing counted twice."""

from collections.abc import Callable, Sequence
from datetime import tzinfo
from typing import Any

import numpy as np

from ..errors import InputError
from ..kernel.actor import Floats
from . import clock
from .grid import STEP_S, Grid, distinct
from .injections import sort_injections
from .record import Record
from .streams import (
    AMOUNTS,
    INTERPOLATED,
    LEVELS,
    OUT_OF_RANGE,
    SAME_MOMENT_S,
    Amount,
    Doses,
    Level,
    Streams,
    around,
    spacing_s,
)

MAX_YEARS = 10
STRAY_DAYS = 180
SAME_DOSE_S = 15 * 60
SAME_DOSE_SHARE = 0.1
"""A dose that was also logged by hand is a little late, and rounded."""
SAME_READING_S = 240


def _extent(accounts: Sequence[Streams]) -> tuple[float, float]:
    """Without the few entries that a mistyped year puts far from the rest."""
    times = np.unique(np.concatenate([account.times_s() for account in accounts]))
    source = accounts[0].source
    if not len(times):
        raise source.refuse("there is no glucose, insulin or meal in it")
    groups = np.split(times, np.flatnonzero(np.diff(times) > STRAY_DAYS * clock.DAY_S) + 1)
    least = min(max(4, len(times) / 1000), max(map(len, groups)))
    kept = [group for group in groups if len(group) >= least]
    first_s, last_s = kept[0][0], kept[-1][-1]
    for account in accounts:
        own = np.unique(account.times_s())
        if len(stray := own[(own < first_s) | (own > last_s)]):
            cause = f"an entry is over {STRAY_DAYS} days from all the rest"
            where = f"{cause}, on {clock.moment(stray[0]):%Y-%m-%d}"
            if account.source.strict:
                raise account.source.refuse(f"{where}; check its year")
            account.source.note("dropped", cause, len(stray))
            account.source.warn(f"{where}, and was dropped")
    if last_s - first_s > MAX_YEARS * 366 * clock.DAY_S:
        years = f"{clock.moment(first_s).year} to {clock.moment(last_s).year}"
        message = f"the data run from {years}, and the limit is {MAX_YEARS} years"
        raise source.refuse(message) if len(accounts) == 1 else InputError.about(message)
    return first_s, last_s


def _glucose(accounts: Sequence[Streams], grid: Grid) -> dict[str, Any]:
    """The sensor that reads most often goes first, and others fill its gaps."""
    values, kinds = np.full(grid.rows, np.nan), np.zeros(grid.rows)
    taken_s = np.array([-np.inf, np.inf])
    each = [(distinct(a.readings, a.source), a.source) for a in accounts if a.readings.size]
    each.sort(key=lambda pair: (max(round(spacing_s(pair[0][0]) / STEP_S), 1), -pair[0].size))
    for (times_s, mg_dl, kind), source in each:
        chosen = grid.nearest(times_s)
        rows = np.flatnonzero(chosen >= 0)
        chosen = chosen[rows]
        source.note("dropped", "a reading in a row that has a nearer one", len(mg_dl) - len(rows))
        differences = np.abs(values[rows] - mg_dl[chosen])
        shared = np.isfinite(differences)
        if shared.sum() >= 12 and (typical := np.median(differences[shared])) > 20:
            source.warn(
                f"its glucose differs from another file's by typically {typical:.0f} mg/dL; "
                "check that they are one person's, on one clock"
            )
        after = taken_s.searchsorted(times_s[chosen])
        apart_s = np.minimum(taken_s[after] - times_s[chosen], times_s[chosen] - taken_s[after - 1])
        new = ~shared & (apart_s >= SAME_READING_S)
        source.note("dropped", "a reading at a time that another file covers", (~new).sum())
        values[rows[new]], kinds[rows[new]] = mg_dl[chosen[new]], kind[chosen[new]]
        taken_s = np.sort(np.append(taken_s, times_s[chosen[new]]))
        limits = (kind[chosen[new]] == OUT_OF_RANGE).sum()
        source.note("repaired", "a reading beyond the sensor's range: its limit, marked", limits)
    marks = {"glucose_interpolated": INTERPOLATED, "glucose_out_of_range": OUT_OF_RANGE}
    flags = {name: kinds == kind for name, kind in marks.items() if (kinds == kind).any()}
    return {"glucose_mg_dl": values.round(6), **flags}


def _level(accounts: Sequence[Streams], grid: Grid, name: Level) -> Floats:
    """The most detailed account goes first. Rates are never added."""
    merged = np.full(grid.rows, np.nan)
    each = [(grid.mean(a.levels[name]), a.source) for a in accounts if name in a.levels]
    each.sort(key=lambda pair: -(np.abs(np.diff(pair[0])) > 0).sum() / (1 + (pair[0] >= 0).sum()))
    for values, source in each:
        shared = np.isfinite(merged) & np.isfinite(values)
        if name == "basal_u_h" and shared.any():
            source.note("dropped", "a row of basal that another file covers", shared.sum())
            if not np.isclose(values[shared].sum(), merged[shared].sum(), rtol=0.1):
                source.warn("its basal differs by over 10% from another file's, which was used")
        merged = np.where(np.isnan(merged), values, merged)
    return merged


def _unmatched(new: Doses, old: Doses, within_s: float, grid: Grid) -> Doses:
    """The new doses that are not among the old. Each old dose stands for one new dose at most."""
    pairs = []
    for n, time_s in enumerate(new.time_s):
        first, last = old.time_s.searchsorted([time_s - within_s, time_s + within_s + 1])
        for o in range(first, last):
            gap = abs(new.amount[n] - old.amount[o])
            if gap <= SAME_DOSE_SHARE * old.amount[o] or np.isnan(new.amount[n]):
                pairs.append((abs(time_s - old.time_s[o]), np.nan_to_num(gap), n, o))
    fresh, spare = np.ones(len(new.time_s), bool), np.ones(len(old.time_s), bool)
    # A source on the grid holds the sum of the doses that another lists one by one.
    same = np.flatnonzero(np.isclose(grid.totals(new), totals := grid.totals(old), atol=1e-4))
    same = same[totals[same] > 0]
    fresh[np.isin(grid.row_of(new.time_s), same)] = False
    spare[np.isin(grid.row_of(old.time_s), same)] = False
    for *_, n, o in sorted(pairs):
        if fresh[n] and spare[o]:
            fresh[n] = spare[o] = False
    return Doses(*(column[fresh] for column in new))


def _amount(accounts: Sequence[Streams], grid: Grid, kind: Amount) -> Floats:
    name, none = AMOUNTS[kind], Doses(*np.empty((3, 0)))
    kept, known = none, np.zeros(grid.rows, bool)
    # A pump's own log goes before what was typed elsewhere.
    for account in sorted(
        accounts, key=lambda a: ("basal_u_h" not in a.levels, -len(a.doses.get(kind, none).time_s))
    ):
        doses, source = account.doses.get(kind, none), account.source
        when = account.complete.get(kind)
        if when is None and len(doses.time_s):
            times = account.times_s()
            when = around(doses.time_s, times.min(), times.max() + STEP_S)
        covered = grid.holding(doses.time_s) | (grid.covered(when) if when else False)
        doses = Doses(*(column[doses.amount != 0] for column in doses))
        if len(kept.time_s) and len(doses.time_s):
            # An export that begins where another ends repeats nothing, however alike the doses.
            apart = doses.time_s[0] > kept.time_s[-1] or doses.time_s[-1] < kept.time_s[0]
            pump = "basal_u_h" in account.levels and not (known & covered).any()
            follows = pump or (apart and len(doses.time_s) > 12)
            fresh = _unmatched(doses, kept, SAME_MOMENT_S if follows else SAME_DOSE_S, grid)
            repeats = len(doses.time_s) - len(fresh.time_s)
            source.note("dropped", f"a {name} that another file has", repeats)
            doses = fresh
            if extra := known[grid.row_of(doses.time_s).clip(0, grid.rows - 1)].sum():
                source.warn(
                    f"{name} entries that another file of the same period lacks were added "
                    f"({extra:,}); if the two clocks differ, they now count twice"
                )
        source.note("assumed", f"a {name} with no amount is unknown", np.isnan(doses.amount).sum())
        both = np.hstack([np.array(kept), np.array(doses)])
        kept, known = Doses(*both[:, both[0].argsort(kind="stable")]), known | covered
    totals = grid.totals(kept)
    known &= ~grid.holding(kept.time_s[np.isnan(kept.amount)])
    return np.where(known | (totals > 0), totals.round(6), np.nan)


def _flag_unsized(account: Streams, grid: Grid) -> None:
    """A row's other doses are not its total, if one beside them has no amount."""
    for kind in ("bolus_u", "long_acting_u"):
        if doses := account.doses.get(kind):
            beside = np.isin(grid.row_of(doses.time_s), grid.row_of(doses.time_s[doses.amount > 0]))
            cause = f"a {AMOUNTS[kind]} with no amount shares its row with another"
            account.add_unclear(kind, doses.time_s, np.isnan(doses.amount) & beside, cause)


def _blank_unclear(
    account: Streams, grid: Grid, columns: dict[str, Any], wall: Callable[[Floats], Floats]
) -> None:
    """Insulin that was not understood is unknown, whatever else is known of that time."""

    def warn(cause: str, times_s: Floats, line: int | None = None) -> None:
        example = clock.shown(wall(times_s[:1])[0]) + (f", line {line}" if line else "")
        account.source.warn(f"{cause}; that time is unknown ({len(times_s):,}, such as {example})")

    for kind in ("bolus_u", "long_acting_u"):
        if doses := account.doses.get(kind):
            times_s = doses.time_s[np.isnan(doses.amount)]
            blank = np.flatnonzero(np.isnan(columns[kind]))
            if len(times_s := times_s[np.isin(grid.row_of(times_s), blank)]):
                warn(f"a {AMOUNTS[kind]} has no amount that can be read", times_s)
    _flag_unsized(account, grid)
    for column, start_s, end_s, cause, line in account.unclear:
        columns[column][grid.touching(start_s, end_s)] = np.nan
        account.source.note("dropped", f"{cause}: unknown", len(start_s), line)
        warn(cause, start_s, line)


def _offsets_s(accounts: Sequence[Streams], times_s: Floats, zone: tzinfo | None) -> Floats:
    if zone is not None:
        return clock.offsets_at(times_s, zone)
    known = {time: ahead for a in accounts for time, ahead in a.source.offsets.items()}
    since_s, offsets = np.array(sorted(known.items()) or [(0.0, 0.0)]).T
    return np.asarray(offsets[(since_s.searchsorted(times_s, "right") - 1).clip(0)])


def merge(accounts: Sequence[Streams], zone: tzinfo | None) -> Record:
    """The accounts are all in real time, or all on one wall clock."""

    def wall(times_s: Floats) -> Floats:
        return times_s + _offsets_s(accounts, times_s, zone)

    first_s, last_s = _extent(accounts)
    sort_injections(accounts, wall)
    through_s = accounts[0].grid_s or 0.0
    start_s = first_s - (first_s - through_s) % STEP_S
    # The last reading may be nearest to the row after the one that it falls in.
    read_s = np.concatenate([account.readings[0] for account in accounts])
    last_s = max(last_s, read_s[read_s <= last_s].max(initial=first_s) + STEP_S / 2 - 1e-3)
    grid = Grid(start_s, int((last_s - start_s) // STEP_S) + 1)
    columns = _glucose(accounts, grid)
    columns |= {name: _level(accounts, grid, name) for name in LEVELS}
    columns |= {kind: _amount(accounts, grid, kind) for kind in AMOUNTS}
    for account in accounts:
        _blank_unclear(account, grid, columns, wall)
    for name in ("heart_rate_bpm", "asleep", "long_acting_u"):
        if np.isnan(columns[name]).all():
            del columns[name]
    ahead_s = _offsets_s(accounts, grid.edges_s[:-1], zone)
    if np.ptp(ahead_s):
        columns["clock_shift_min"] = (ahead_s - ahead_s[0]) / 60
    for account in accounts:
        if account.source.ambiguous_hours:
            account.source.warn(
                "the clock repeated an hour, and the rows do not show which pass they belong to: "
                "its readings were dropped, and its doses put in the first pass"
            )
    return Record(clock.moment(start_s + ahead_s[0]), **columns)
