"""The runs of one search: each is made once, and counted against the budget."""

from collections import Counter
from collections.abc import Sequence

from ..design.search_space import Point, SearchSpace
from ..workers import Progress
from .pool import Pool
from .trial import Trial


class BudgetSpent(Exception):
    """The budget allows no further run."""


def closing_runs(count: int) -> int:
    """Enough to take faults away one by one until each is needed, and to replay the rest."""
    return count * (count + 1) // 2 + 1


class Budget:
    """Makes a search's runs, up to `limit` of them, and remembers each."""

    def __init__(self, space: SearchSpace, pool: Pool, limit: int, progress: Progress) -> None:
        self._space = space
        self._pool = pool
        self._progress = progress
        self.limit = limit
        self.kept_back = 0
        """Runs that the work in hand may not use."""
        self.runs: Counter[str] = Counter(search=0, shrink=0)
        self.trials: dict[Point, Trial] = {}
        self.closest: dict[int, tuple[Point, Trial]] = {}
        """For each requirement, the run with its least margin."""

    @property
    def left(self) -> int:
        """How many runs may still be made."""
        return self.limit - self.runs.total() - self.kept_back

    def _run(self, points: Sequence[Point], purpose: str, thorough: bool) -> list[Trial]:
        if len(points) > self.left:
            raise BudgetSpent
        candidates = [self._space.candidate(point)._replace(thorough=thorough) for point in points]
        trials = self._pool.run(candidates)
        self.runs[purpose] += len(points)
        self._progress(self.runs.total(), self.limit)
        return trials

    def fill(self, points: Sequence[Point], purpose: str, thorough: bool = False) -> list[Point]:
        """Run those that are new, and return them."""
        new = [point for point in dict.fromkeys(points) if point not in self.trials]
        for point, trial in zip(new, self._run(new, purpose, thorough), strict=True) if new else ():
            if not (trial.error or trial.is_moot):
                self._note_margins(point, trial)
            drawn = trial.symptoms() or not point.picks
            self.trials[point] = trial if drawn else _light(trial)
        return new

    def _note_margins(self, point: Point, trial: Trial) -> None:
        for index in range(len(trial.verdicts)):
            if trial.reference and not trial.reference.verdicts[index].passed:
                continue
            before = self.closest.get(index)
            if before is None or _nearness(trial, index) < _nearness(before[1], index):
                self.closest[index] = point, trial

    def of(self, point: Point, purpose: str) -> Trial:
        """A point's trial, which costs a run only the first time."""
        self.fill([point], purpose)
        return self.trials[point]

    def replay(self, point: Point) -> Trial:
        """Run a point again, as `cosim run` would load it."""
        return self._run([point], "shrink", True)[0]


def _light(trial: Trial) -> Trial:
    return trial._replace(
        trace=None, faults=(), reference=trial.reference and _light(trial.reference)
    )


def _nearness(trial: Trial, index: int) -> tuple[bool, bool, float]:
    verdict = trial.verdicts[index]
    margin = float("inf") if verdict.margin is None else verdict.margin
    return verdict.passed, not verdict.exercised, margin
