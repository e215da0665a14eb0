"""The runs of a tolerance map.

Every duration is run in turn until one fails. Bisection would be quicker, but a longer fault can
do less harm than a shorter one, and "tolerated for 95 min" must hold for all that is shorter.
"""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

from ..analysis.caveats import Caveat, codes, never_exercised
from ..design.search_space import Candidate
from ..errors import RunError
from ..kernel.clock import MINUTE_MS
from ..workers import Progress
from .judged import Case, Judged
from .pool import Pool
from .tolerance_grid import Grid

_OF_THE_MAP = ("fault_never_fired", "requirement_not_exercised")
"""These are usual while the fault is short, so they count only if no run is free of them."""

BySeed = dict[int, Judged]


@dataclass(frozen=True)
class Limit:
    """One patient under one size of the fault. Each time is one for which it really was active."""

    patient: str
    size: str
    status: str
    """`breaks`, `holds`, `inconclusive`, `never_fired`, or `fails_without` the fault."""
    tolerated_min: float | None
    """Every duration that was tried up to this one held, with every seed and with no caveat."""
    breaks_at_min: float | None
    broken: str | None
    """The requirements, or the error."""
    held_min: float | None = None
    """As `tolerated_min`, but with or without a caveat."""
    seed: int | None = None
    """The one that broke first, or else the first in doubt, or else that of the shortest time."""
    seeds: int = 0
    """How many were run. It is 1 where nothing is random."""
    seeds_fired: int = 0
    severity: int | None = None
    """The worst while it was tolerated. So are the next two."""
    fault_free_severity: int | None = None
    worsened: bool | None = None
    caveats: list[Caveat] = field(default_factory=list)
    """Why what is longer than `tolerated_min` is in doubt, if it is."""

    def row(self) -> dict[str, Any]:
        """Its row in `tolerance.csv`."""
        return asdict(self) | {"caveats": " ".join(codes(self.caveats))}


def _broken(run: Judged) -> str | None:
    if run.refused:
        raise RunError(run.refused)
    names = (verdict.label for verdict in run.verdicts if not verdict.passed)
    return f"the run could not finish: {run.error}" if run.error else "; ".join(names) or None


class _Cell:
    """One patient and size, as the fault grows longer."""

    def __init__(self, patient: str, size: str, index: int) -> None:
        self.patient, self.size, self._index = patient, size, index
        self.is_open = True
        self._seeds: set[int] = set()
        self._held_min: dict[int, float] = {}
        """For each seed with which the fault has fired."""
        self._tolerated_min: dict[int, float] = {}
        self._tolerated: list[tuple[int, int, bool]] = []
        self._doubt: tuple[int, list[Caveat]] | None = None
        self._break: tuple[float, int, str] | None = None
        self._was_exercised = False

    def _active_min(self, run: Judged, asked_min: float) -> float:
        """Its longest firing. `until`, `count` or the end of the run may have cut it short."""
        if not run.faults:  # its process died
            return asked_min
        windows_min = run.faults[self._index].windows_min
        return round(max((end - start for start, end in windows_min), default=0.0), 6)

    def take(self, runs: BySeed, seeds: Sequence[int], asked_min: float) -> None:
        """Note the runs of the next duration. One that is not random stands for all `seeds`."""
        self._seeds |= runs.keys()
        runs = {seed: runs.get(seed, runs[seeds[0]]) for seed in seeds}
        active_min = {seed: self._active_min(run, asked_min) for seed, run in runs.items()}
        if breaks := [(active_min[s], s, text) for s, r in runs.items() if (text := _broken(r))]:
            self._break, self.is_open = min(breaks), False
            return
        fired = {seed: run for seed, run in runs.items() if run.faults[self._index].fired}
        for seed, run in fired.items():
            self._held_min[seed] = active_min[seed]
            self._was_exercised |= any(verdict.exercised for verdict in run.verdicts)
            if doubts := [each for each in run.judgement.caveats if each.code not in _OF_THE_MAP]:
                self._doubt = self._doubt or (seed, doubts)
        if not self._doubt:
            self._tolerated_min = dict(self._held_min)
            self._tolerated += (
                (each.severity.level, each.fault_free.level, bool(each.worsened))
                for each in (run.judgement for run in fired.values())
                if each.severity and each.fault_free
            )
        # Once something else ends the fault, a longer `for` would give the same run again.
        self.is_open = max(active_min.values()) >= round(asked_min, 6)

    def limit(self, untested: list[Caveat]) -> Limit:
        """`untested` are the caveats of the whole map."""
        breaks_at_min, seed, broken = self._break or (None, None, None)
        fired = dict.fromkeys([*self._held_min, *([] if seed is None else [seed])])
        if not fired:
            none = (None, None, None)
            return Limit(self.patient, self.size, "never_fired", *none, seeds=len(self._seeds))
        held_min, tolerated_min = (
            min(times_min.get(each, 0.0) for each in fired)
            for times_min in (self._held_min, self._tolerated_min)
        )
        doubted_seed, caveats = self._doubt or (None, [])
        if not broken and (untested or not self._was_exercised):
            caveats, tolerated_min = [*caveats, *(untested or [_UNEXERCISED])], 0.0
            self._tolerated.clear()
        if seed is None:
            shortest = min(fired, key=self._held_min.__getitem__)
            seed = shortest if doubted_seed is None else doubted_seed
        severity, fault_free, worsened = (
            map(max, zip(*self._tolerated, strict=True)) if self._tolerated else (None,) * 3
        )
        return Limit(
            self.patient,
            self.size,
            "breaks" if broken else "inconclusive" if caveats else "holds",
            tolerated_min,
            breaks_at_min,
            broken,
            held_min,
            seed,
            len(self._seeds),
            len(fired.keys() & self._seeds),
            severity,
            fault_free,
            None if worsened is None else bool(worsened),
            caveats,
        )


_UNEXERCISED = Caveat(
    "requirement_not_exercised",
    "No requirement was put to the test at this size. Add one that always is, such as "
    "'{outcome: severity <= 1}'.",
)


class Scan(NamedTuple):
    """What the runs of a grid showed."""

    limits: list[Limit]
    runs: int
    untested: list[Caveat]
    """For each requirement that no run exercised, and each other fault that fired in none."""
    error: str | None


class _Runs:
    """Makes each run with every seed that can matter, and notes what any of them tested."""

    def __init__(self, grid: Grid, pool: Pool) -> None:
        self._grid, self._pool = grid, pool
        self.count = 0
        self._exercised: set[int] = set()
        self._fired: set[int] = set()

    def of(self, candidates: Sequence[Candidate]) -> list[BySeed]:
        first, *others = self._grid.seeds
        done = [{first: run} for run in self._pool.judge([Case(c, first) for c in candidates])]
        more = [(i, s) for i, runs in enumerate(done) if runs[first].is_random for s in others]
        again = self._pool.judge([Case(candidates[i], seed) for i, seed in more])
        for (i, seed), run in zip(more, again, strict=True):
            done[i][seed] = run
        for run in (run for runs in done for run in runs.values()):
            self.count += 1
            self._exercised |= {i for i, verdict in enumerate(run.verdicts) if verdict.exercised}
            self._fired |= {i for i, fault in enumerate(run.faults) if fault.fired}
        return done

    def untested(self) -> list[Caveat]:
        grid = self._grid
        return [
            Caveat(
                "fault_never_fired",
                f"The other fault '{name}' fired in no run. Change its time, its trigger or its "
                "size, or remove it.",
            )
            for index, name in enumerate(grid.names)
            if index not in {*self._fired, grid.index}
        ] + [
            never_exercised(requirement.name or str(requirement))
            for index, requirement in enumerate(grid.scenario.require)
            if index not in self._exercised
        ]


def scan(grid: Grid, pool: Pool, progress: Progress) -> Scan:
    """Run each patient and size at ever longer durations, until it breaks a requirement."""
    runs = _Runs(grid, pool)
    starts = runs.of([grid.candidate(grid.patients[0])])
    starts += runs.of([grid.candidate(patient) for patient in grid.patients[1:]])
    limits, cells = {}, []
    for patient, start in zip(grid.patients, starts, strict=True):
        failed = [(seed, text) for seed, run in start.items() if (text := _broken(run))]
        for size in grid.sizes:
            if not failed:
                cells.append(_Cell(patient, size, grid.index))
                continue
            seed, broken = failed[0]
            limits[patient, size] = Limit(
                patient, size, "fails_without", None, None, broken, seed=seed, seeds=len(start)
            )
    for done, for_ms in enumerate(grid.durations_ms):
        going = [cell for cell in cells if cell.is_open]
        progress(len(grid) - len(going) * (len(grid.durations_ms) - done), len(grid))
        made = runs.of([grid.candidate(cell.patient, cell.size, for_ms) for cell in going])
        for cell, by_seed in zip(going, made, strict=True):
            cell.take(by_seed, grid.seeds, for_ms / MINUTE_MS)
    progress(len(grid), len(grid))
    untested = runs.untested() if cells else []
    limits |= {(cell.patient, cell.size): cell.limit(untested) for cell in cells}
    ordered = [limits[patient, size] for patient in grid.patients for size in grid.sizes]
    error = next((run.error for start in starts for run in start.values() if run.error), None)
    return Scan(ordered, runs.count, untested, error)
