"""Readings, rates and doses as rows of five minutes."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..kernel.actor import Floats
from .record import STEP_MIN, Flags
from .source import Source
from .streams import Doses, Spans

STEP_S = STEP_MIN * 60
REACH_S = 210
"""A reading that drifted past the half-way point can still fill the empty row that it left."""
CONFLICT_MG_DL = 30


def distinct(readings: Floats, source: Source) -> Floats:
    """Sorted, with one reading for each time."""
    for start_s, end_s in source.ambiguous_hours:
        mixed = (readings[0] >= start_s) & (readings[0] <= end_s)
        source.note("dropped", "a reading in an hour that the clock repeated", mixed.sum())
        readings = readings[:, ~mixed]
    unique = np.unique(readings, axis=1)
    source.note("dropped", "a repeat of a reading", readings.shape[1] - unique.shape[1])
    if not unique.size:
        return unique
    times, first, counts = np.unique(unique[0], return_index=True, return_counts=True)
    spread = np.maximum.reduceat(unique[1], first) - np.minimum.reduceat(unique[1], first)
    near = spread <= CONFLICT_MG_DL
    source.note(
        "repaired", "differing readings at one time: their mean", (near & (counts > 1)).sum()
    )
    apart = f"readings at one time that differ by over {CONFLICT_MG_DL} mg/dL"
    source.note("dropped", apart, counts[~near].sum())
    means = np.add.reduceat(unique[1], first) / counts
    return np.array([times, means, np.maximum.reduceat(unique[2], first)])[:, near]


class Grid(NamedTuple):
    """Consecutive rows of 5 min, from a start in seconds since 1970."""

    start_s: float
    rows: int

    @property
    def edges_s(self) -> Floats:
        """The start of each row, and then the end of the last."""
        return self.start_s + STEP_S * np.arange(self.rows + 1.0)

    def row_of(self, times_s: Floats) -> NDArray[np.intp]:
        """The row in which each time falls, which may lie outside the grid."""
        return ((times_s - self.start_s) // STEP_S).astype(np.intp)

    def nearest(self, times_s: Floats) -> NDArray[np.intp]:
        """For each row the index of its reading, or -1. No reading is used twice."""
        chosen = np.full(self.rows, -1)
        position = (times_s - self.start_s) / STEP_S
        rows = np.ceil(position - 0.5)
        for side in (-1, 1):
            ends = np.pad(rows, 1, constant_values=(-np.inf, np.inf))
            towards, away = (ends[:-2], ends[2:])[::-side]
            near = np.abs(position - rows - side) * STEP_S <= REACH_S
            rows = rows + side * (near & (away == rows) & (np.abs(towards - rows) > 1))
        inside = np.flatnonzero((rows >= 0) & (rows < self.rows))
        inside = inside[np.abs(position - rows)[inside].argsort(kind="stable")]
        filled, first = np.unique(rows[inside].astype(int), return_index=True)
        chosen[filled] = inside[first]
        return chosen

    def _integral(self, spans: Spans, weights: Floats) -> Floats:
        if not len(weights):
            return np.zeros(self.rows)
        totals = np.append(0, np.cumsum(weights * (spans.end_s - spans.start_s)))
        last = (spans.start_s.searchsorted(self.edges_s, "right") - 1).clip(0)
        inside = self.edges_s.clip(spans.start_s[last], spans.end_s[last]) - spans.start_s[last]
        return np.asarray(np.diff(totals[last] + weights[last] * inside))

    def known_s(self, spans: Spans) -> Floats:
        """For how many seconds of each row the spans have a value."""
        return self._integral(spans, np.isfinite(spans.value).astype(float))

    def covered(self, spans: Spans) -> Flags:
        """The rows for at least half of which the spans have a value."""
        return self.known_s(spans) >= STEP_S / 2

    def mean(self, spans: Spans) -> Floats:
        """Over the part of each row that is known, if that is at least half."""
        known_s = np.where(self.covered(spans), self.known_s(spans), np.nan)
        return (self._integral(spans, np.nan_to_num(spans.value)) / known_s).round(6).clip(0)

    def totals(self, doses: Doses) -> Floats:
        """An extended bolus is shared among its rows. Unknown amounts are left out."""
        rows = self.row_of(doses.time_s)
        sized = (doses.amount > 0) & (rows >= 0) & (rows < self.rows)
        immediate = sized & (doses.duration_s == 0)
        totals = np.bincount(rows[immediate], doses.amount[immediate], self.rows).astype(float)
        edges_s = self.edges_s
        for time_s, amount, duration_s in np.array(doses).T[sized & ~immediate]:
            first, last = edges_s.searchsorted([time_s, time_s + duration_s], "right")
            shares = np.diff(((edges_s[first - 1 : last + 1] - time_s) / duration_s).clip(0, 1))
            totals[first - 1 : first - 1 + len(shares)] += amount * shares
        return totals

    def touching(self, start_s: Floats, end_s: Floats) -> Flags:
        """The rows in which any part of these periods falls. They may overlap."""
        first, last = self.row_of(start_s), self.row_of(np.maximum(start_s, end_s - 1e-3)) + 1
        opened, closed = (
            np.bincount(r.clip(0, self.rows), None, self.rows + 1) for r in (first, last)
        )
        return np.asarray((opened - closed).cumsum()[:-1] > 0)

    def holding(self, times_s: Floats) -> Flags:
        """The rows in which any of these times fall."""
        return np.isin(np.arange(self.rows), self.row_of(times_s))
