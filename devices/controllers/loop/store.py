"""What the app has on file. It outlives a restart, and its times are seconds on the phone's clock.

The tables have the columns of `inputs.py`.
"""

from dataclasses import dataclass
from math import inf

import numpy as np

from cosim.kernel.actor import Floats
from cosim.kernel.messages import TempTarget

from ..polling import Filed
from .inputs import END, IS_BASAL, SOURCE, START, TIME, VOLUME, InsulinModel

KEPT_S = 86_400.0
FAR_S = 1e12
"""The start of a schedule that has always held, and the end of one that always will."""


class Table:
    """Rows in an array that grows. Whenever it is full, those of over a day ago go first."""

    def __init__(self, columns: int, dated_by: int) -> None:
        self._array, self._dated_by = np.empty((512, columns)), dated_by
        self.rows: Floats = self._array[:0]

    def add(self, now_s: float, row: tuple[float, ...], place: int | None = None) -> None:
        """At the end, or at a place counted back from it."""
        if (count := len(self.rows)) == len(self._array):
            kept = self.rows[self.rows[:, self._dated_by] >= now_s - KEPT_S]
            self._array, count = (
                np.concatenate((kept, np.empty((len(kept) + 512, len(row))))),
                len(kept),
            )
        index = max(0, count - (place or 0))
        if place:
            self._array[index + 1 : count + 1] = self._array[index:count].copy()
        self._array[index] = row
        self.rows = self._array[: count + 1]


class History:
    """A setting as it was at each time, and as it is planned to be."""

    def __init__(self) -> None:
        self._steps: list[tuple[float, float]] = []
        self.rows: Floats = np.empty((0, 3))

    def plan(self, steps: list[tuple[float, float]]) -> None:
        """From the first of these times on, each value holds until the next."""
        now_s = steps[0][0]
        past = [step for step in self._steps if step[0] < now_s]
        past = past[max(0, sum(at_s < now_s - KEPT_S for at_s, _ in past) - 1) :]
        self._steps = []
        for at_s, value in past + steps:
            if not self._steps or value != self._steps[-1][1]:
                self._steps.append((at_s if self._steps else -FAR_S, value))
        ends_s = [*(at_s for at_s, _ in self._steps[1:]), FAR_S]
        spans = zip(self._steps, ends_s, strict=True)
        self.rows = np.array([(at_s, end_s, value) for (at_s, value), end_s in spans], float)


@dataclass(eq=False)
class Entry:
    """Of carbohydrate. One that waits for its bolus is saved together with that."""

    at_s: float
    carbs_g: float
    absorption_s: float
    entry_id: int
    is_saved: bool


class Store(Filed):
    """Readings, doses, entries and settings."""

    def __init__(self, insulin: InsulinModel, now_ms: int) -> None:
        super().__init__()
        self._insulin = insulin
        self.readings, self.doses = Table(4, TIME), Table(6, END)
        self.entries: list[Entry] = []
        self.basal_rates, self.sensitivity, self.carb_ratio, self.target = (
            History() for _ in range(4)
        )
        self.temp_target: tuple[TempTarget, float] | None = None
        """With its end."""
        self.running: tuple[float, float, float] | None = None
        """The start, end and rate in U/h of a basal that is not the schedule that it knows."""
        self.temp_end_s = -inf
        self.last_reading_s = -inf
        """The stamp of the one that came last."""
        self.read_ms: float = -inf
        """When the pump's records were last brought up to date."""
        self.looped_ms = now_ms
        """When a cycle last completed, by `elapsed_ms`."""
        self.is_alarmed = False
        self.uncertain_id = 0
        """A command that the pump may or may not have carried out."""
        self.expired: set[str] = set()
        self.calibrated: set[str] = set()
        self._sources: dict[str, int] = {}

    def add_reading(self, now_s: float, at_s: float, glucose_mg_dl: float, source: str) -> bool:
        """In order of time. False if it is on file already."""
        number, rows, place = (
            self._sources.setdefault(source, len(self._sources)),
            self.readings.rows,
            0,
        )
        if len(rows) and rows.item(-1, TIME) >= at_s:
            if ((rows[:, TIME] == at_s) & (rows[:, SOURCE] == number)).any():
                return False
            place = len(rows) - int(rows[:, TIME].searchsorted(at_s))
        is_calibration = source in self.calibrated and not (place and rows.item(-1, TIME) > at_s)
        if is_calibration:
            self.calibrated.remove(source)
        self.readings.add(now_s, (at_s, glucose_mg_dl, number, is_calibration), place)
        return True

    def add_bolus(self, now_s: float, at_s: float, amount_u: float, by_pen: bool = False) -> None:
        """A negative amount was cut off the pump's latest boluses."""
        if amount_u > 0:
            # A pen's dose ends a moment after it starts, which is how it is told from the pump's.
            self.doses.add(now_s, (at_s, at_s + by_pen, amount_u, False, *self._insulin))
        for row in self.doses.rows[::-1] if amount_u < 0 else ():
            if not row[IS_BASAL] and row[START] == row[END]:
                amount_u += row[VOLUME]
                row[VOLUME] = max(0.0, amount_u)
                if amount_u >= 0:
                    return

    def run_basal(self, now_s: float, at_s: float, basal: tuple[float, float] | None) -> None:
        """File what ran until then. `basal` is the end and the rate of what follows."""
        if self.running:
            if basal and basal[1] == self.running[2] and abs(basal[0] - self.running[1]) < 1:
                return  # the same temp, reported again
            start_s, end_s, rate_u_h = self.running
            if (end_s := min(end_s, at_s)) > start_s:
                volume_u = rate_u_h * (end_s - start_s) / 3600
                self.doses.add(now_s, (start_s, end_s, volume_u, True, *self._insulin))
        self.running = (at_s, *basal) if basal else None
