"""Insulin on board and its coming activity, counted as oref0 counts them.

All insulin is relative to the scheduled basal. A temp is cut every 30 min and at midnight, and
each segment becomes a whole number of 0.05 U pulses. The rounding loses insulin, but an exact
integral would decide otherwise than oref0.
"""

from functools import lru_cache
from math import ceil, floor
from struct import Struct

import numpy as np

from cosim.kernel.actor import Floats
from cosim.kernel.clock import DAY_MS, MINUTE_MS
from cosim.kernel.compiled import compiled, direct

from .curves import Curve

STEP_MIN = 5
STEPS = 48
PULSE_U = 0.05
SEGMENT_MS = 30 * MINUTE_MS
MAX_PULSES = 400
"""Per segment. Past 40 U/h the pulses grow instead, so that an absurd report costs no time."""

# The columns of a dose. A bolus has an amount, and a temp has a net rate.
START_MS, END_MS, SET_MS, NET_U_H, BOLUS_U = range(5)
_ROW = Struct("5d")
"""Fills a row in a quarter of the time that numpy takes."""


@lru_cache(maxsize=32)
def _table(curve: Curve) -> Floats:
    """For one unit, at each whole minute of age from -1: what is on board, in the last row.

    The rows before it hold activity, dealt out in turn, so that ages a step apart lie side by side.
    """
    ages = ceil(curve.dia_min) + 2
    values = np.array([curve.at(age - 1) for age in range(STEP_MIN * ages)])
    return np.ascontiguousarray(np.vstack([values[:, 1].reshape(-1, STEP_MIN).T, values[:ages, 0]]))


@compiled
def _enter(by_age_u: Floats, age_ms: float, amount_u: float) -> None:
    age = floor(age_ms / MINUTE_MS + 0.5) + 1
    if age < len(by_age_u):
        by_age_u[age] += amount_u


@compiled
def _effect(
    doses: Floats, count: int, now_ms: int, midnight_ms: int, table: Floats, activity_u_min: Floats
) -> float:
    """Fill in the activity at each step from now, and return the insulin on board."""
    on_board = table[STEP_MIN]
    by_age_u = np.zeros(len(on_board))
    oldest_ms = now_ms - len(on_board) * MINUTE_MS
    coming_u = 0.0
    for i in range(count):
        # The forecast takes the running temp to stop a minute from now.
        end_ms = min(int(doses[i, END_MS]), now_ms + MINUTE_MS)
        if end_ms < oldest_ms:
            continue
        if doses[i, BOLUS_U] != 0:
            _enter(by_age_u, now_ms - end_ms, doses[i, BOLUS_U])
            continue
        start_ms, set_ms = (
            max(int(doses[i, START_MS]), oldest_ms - SEGMENT_MS),
            int(doses[i, SET_MS]),
        )
        # Segments and pulses are those of `calcTempTreatments` in oref0's lib/iob/history.js.
        while start_ms < end_ms:
            length_ms = min(
                end_ms - start_ms,
                SEGMENT_MS - (start_ms - set_ms) % SEGMENT_MS,
                DAY_MS - (start_ms - midnight_ms) % DAY_MS,
            )
            net_u = floor(doses[i, NET_U_H] * (length_ms / MINUTE_MS) * 10 / 6 + 0.5) / 100
            whole = floor(abs(net_u) / PULSE_U + 0.5)
            pulses = min(whole, MAX_PULSES)
            for pulse in range(pulses):
                pulse_u = (PULSE_U if net_u > 0 else -PULSE_U) * (whole / pulses)
                age_ms = now_ms - start_ms - floor(pulse * length_ms / pulses)
                _enter(by_age_u, age_ms, pulse_u)
                if -MINUTE_MS / 2 <= age_ms < 0:  # its age rounds to 0, but it is not on board yet
                    coming_u += pulse_u
            start_ms += length_ms
    # The sums are those of `iobTotal` in lib/iob/total.js.
    iob_u: float = -coming_u * on_board[1]
    total_u_min = np.zeros(STEPS)
    for age in range(len(on_board)):
        amount_u = by_age_u[age]
        if amount_u != 0:
            iob_u += amount_u * on_board[age]
            row, first = age % STEP_MIN, age // STEP_MIN
            for step in range(STEPS):
                # An index that cannot be negative lets the loop be vectorised.
                total_u_min[step] += amount_u * table[row, np.uint64(first + step)]
    for step in range(STEPS):
        activity_u_min[step] = floor(total_u_min[step] * 10_000 + 0.5) / 10_000
    return floor(iob_u * 1000 + 0.5) / 1000


class Doses:
    """The boluses and temps that may still act. None may start in the future."""

    def __init__(self, curve: Curve, midnight_ms: int = 0) -> None:
        self._table = _table(curve)
        self._midnight_ms = midnight_ms
        self._rows = np.empty((64, 5))
        self._count = 0
        self._running: int | None = None
        self._running_end_ms = 0
        self._effect = direct(_effect, self._rows, 0, 0, 0, self._table, np.empty(STEPS))

    def __len__(self) -> int:
        return self._count

    def add_bolus(self, at_ms: int, amount_u: float) -> None:
        """Count a bolus in full from this time. A negative one takes back what was not given."""
        self._append((at_ms, at_ms, at_ms, 0.0, amount_u))

    def set_basal(self, start_ms: int, end_ms: int, net_u_h: float, set_ms: int) -> None:
        """End the running temp and start another, which was set at `set_ms`."""
        if self._running is not None and start_ms < self._running_end_ms:
            self._rows[self._running, END_MS] = start_ms
        self._running = None
        if net_u_h and end_ms > start_ms:
            self._append((start_ms, end_ms, set_ms, net_u_h, 0.0))
            self._running, self._running_end_ms = self._count - 1, end_ms

    def effect(self, now_ms: int, earlier: Floats | None = None) -> tuple[float, Floats]:
        """Insulin on board in U, and its activity in U/min at each 5 min from now.

        `earlier` is the activity that an earlier call gave. It is filled again, to save time.
        """
        effect, activity_u_min = self._effect, np.empty(STEPS) if earlier is None else earlier
        iob_u = effect(
            self._rows, self._count, now_ms, self._midnight_ms, self._table, activity_u_min
        )
        return iob_u, activity_u_min

    def _append(self, row: tuple[int, int, int, float, float]) -> None:
        if self._count == len(self._rows):
            self._forget(row[START_MS] - self._table.shape[1] * MINUTE_MS)
        _ROW.pack_into(self._rows.data, self._count * _ROW.size, *row)
        self._count += 1

    def _forget(self, before_ms: float) -> None:
        keep = self._rows[:, END_MS] >= before_ms
        if self._running is not None:
            keep[self._running] = True
            self._running = int(keep[: self._running].sum())
        kept = self._rows[keep]
        self._count = len(kept)
        self._rows = np.concatenate([kept, np.empty((64, 5))])
