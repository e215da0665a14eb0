"""The parts of a record that a twin can be fitted to."""

from dataclasses import replace

import numpy as np

from ..analysis.outcomes import stretches
from ..kernel.actor import Floats
from .record import ROWS_PER_DAY, ROWS_PER_HOUR, STEP_MIN, Flags, Record

MAX_GAP_MIN = 30
ABSORPTION_H = 3
"""An assumption: how long a meal stays on board. The paper had the controller's own estimate."""


def runs(flags: Flags) -> list[tuple[int, int]]:
    """The first row of each stretch of true values, and the row after its last."""
    return [(first, stop) for first, stop in stretches(flags)]


def _in_short_gap(missing: Flags, max_gap_min: float) -> Flags:
    """Only between two known rows."""
    short = np.zeros(len(missing), bool)
    for first, last in runs(missing):
        short[first:last] = (
            first > 0 and last < len(missing) and (last - first) * STEP_MIN <= max_gap_min
        )
    return short


def _read(record: Record) -> Flags:
    """The rows with a reading, even one beyond the sensor's range."""
    read = np.isfinite(record.glucose_mg_dl)
    return read if record.glucose_interpolated is None else read & ~record.glucose_interpolated


def sensed(record: Record) -> Flags:
    """The rows in which the sensor was working. One that reads every 15 minutes misses nothing."""
    read = _read(record)
    steps = np.diff(np.flatnonzero(read))
    usual = min(float(np.median(steps)), 3) if len(steps) else 1
    # Its readings drift, so some lie one row further apart.
    working = read | _in_short_gap(~read, STEP_MIN * usual if usual > 1 else 0)
    # Readings that happen to lie on a line are marked as interpolated too.
    return working | (_in_short_gap(~read, MAX_GAP_MIN) & np.isfinite(record.glucose_mg_dl))


def bridged(record: Record, max_gap_min: float = MAX_GAP_MIN) -> Record:
    """Fill short gaps: glucose by a line, marked as interpolated; basal by the rate before it.

    An unknown bolus or meal stays unknown.
    """
    glucose, basal = record.glucose_mg_dl.copy(), record.basal_u_h.copy()
    gaps = _in_short_gap(np.isnan(glucose), max_gap_min)
    if gaps.any():
        known = np.flatnonzero(np.isfinite(glucose))
        glucose[gaps] = np.interp(np.flatnonzero(gaps), known, glucose[known])
    for first, last in runs(_in_short_gap(np.isnan(basal), max_gap_min)):
        basal[first:last] = basal[first - 1]
    marks = gaps if record.glucose_interpolated is None else gaps | record.glucose_interpolated
    return replace(record, glucose_mg_dl=glucose, basal_u_h=basal, glucose_interpolated=marks)


def long_acting_as_basal(record: Record, hours: float = 24) -> Record:
    """Assume that each long-acting injection acts evenly for `hours`, as a pump's rate would.

    A late dose leaves a pause and an early one an overlap. After a pause of a quarter of `hours`
    a dose was probably not logged, so the whole pause is unknown.
    """
    if record.long_acting_u is None:
        return record
    rows = round(hours * ROWS_PER_HOUR)
    rates = np.convolve(np.nan_to_num(record.long_acting_u), np.full(rows, 1 / hours))[
        : len(record)
    ]
    for first, last in runs(rates == 0):
        if first == 0 or last == len(record) or last - first > rows / 4:
            rates[first:last] = np.nan
    pumped = np.isfinite(record.basal_u_h)
    basal = np.where(pumped, record.basal_u_h + np.nan_to_num(rates), rates)
    # A short hole in the log is a dose of unknown size, which acts for as long as any.
    for first, last in runs(_in_short_gap(np.isnan(record.long_acting_u), MAX_GAP_MIN)):
        basal[first : last - 1 + rows] = np.nan
    return replace(record, basal_u_h=basal, long_acting_u=None)


def _inputs_known(record: Record) -> Flags:
    return np.isfinite(record.basal_u_h + record.bolus_u + record.carbs_g)


def usable_spans(
    record: Record, min_hours: float = 6, max_gap_min: float = MAX_GAP_MIN
) -> list[Record]:
    """The stretches in which insulin, meals and glucose are known, with short gaps bridged."""
    whole, read = bridged(record, max_gap_min), _read(record)
    usable = _inputs_known(whole) & (read | _in_short_gap(~read, max_gap_min))
    return [whole[a:b] for a, b in runs(usable) if b - a >= min_hours * ROWS_PER_HOUR]


def _after_quiet(events: Floats, rows: int) -> list[int]:
    """The rows with an event, after so many rows that are known to have none."""
    return [
        int(at)
        for at in np.flatnonzero(events > 0)
        if at >= rows and not events[at - rows : at].any()
    ]


def replaybg_windows(
    record: Record, hours: float = 6, max_gap_min: float = MAX_GAP_MIN
) -> list[Record]:
    """Windows that follow ReplayBG's advice on data (Cappon et al., 2023). They do not overlap.

    Each starts with a meal or bolus after 4 h without either, holds at least one of each, and
    lacks at most 10% of its glucose.
    """
    if hours < 6:
        raise ValueError("ReplayBG needs windows of 6 hours or more")
    whole, working = bridged(record, max_gap_min), sensed(record)
    known, rows = _inputs_known(whole), round(hours * ROWS_PER_HOUR)
    windows, free = [], 0
    for at in _after_quiet(record.bolus_u + record.carbs_g, 4 * ROWS_PER_HOUR):
        window = whole[at : at + rows]
        fits = at >= free and len(window) == rows and known[at : at + rows].all()
        dosed = (window.bolus_u > 0).any() and (window.carbs_g > 0).any()
        if fits and dosed and working[at : at + rows].mean() >= 0.9:
            windows.append(window)
            free = at + rows
    return windows


def contreras_windows(record: Record, max_gap_min: float = MAX_GAP_MIN) -> list[Record]:
    """The 4-hour traces of Somers et al. (2025).

    Each starts at a meal after 2 h with no carbohydrate on board, holds no second meal, has
    everything known, and has no step in glucose of over 50 mg/dL in 5 minutes.
    """
    whole, read, rows = bridged(record, max_gap_min), _read(record), ROWS_PER_DAY // 6
    known = _inputs_known(whole) & (read | _in_short_gap(~read, max_gap_min))
    windows = []
    for at in _after_quiet(record.carbs_g, (2 + ABSORPTION_H) * ROWS_PER_HOUR):
        window = whole[at : at + rows]
        complete = len(window) == rows and known[at : at + rows].all()
        if (
            complete
            and not window.carbs_g[1:].any()
            and np.abs(np.diff(window.glucose_mg_dl)).max() <= 50
        ):
            windows.append(window)
    return windows
