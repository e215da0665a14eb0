"""A falsification from start to finish: search, shrink each new failure, and search on."""

from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ..design.search_space import Causes, Point, SearchSpace
from .budget import Budget, BudgetSpent, closing_runs
from .optimiser import Goal, Optimiser
from .shrink import Shrinker, complexity
from .trial import Symptom

ALIKE_MG_DL = 2
"""An assumption: runs whose glucose and readings stay this close count as the same failure."""
MAX_PER_SYMPTOM = 10
SHRINK_RUNS = 40
"""About what one failure takes to shrink. So many are kept back for each that waits."""


class Kind(NamedTuple):
    """Failures of one kind go wrong in the same way, through the same faults."""

    symptom: Symptom
    causes: Causes

    def explains(self, other: "Kind") -> bool:
        """The other has only added faults that are not needed. With none, it is another matter."""
        if self.symptom != other.symptom:
            return False
        return self.causes <= other.causes if self.causes else not other.causes


class Failure(NamedTuple):
    """A failing point, as small as it has been made."""

    point: Point
    symptom: Symptom
    shrunk: bool
    replays: bool | None
    """None if it was not run again."""


def grouped(
    failures: Sequence[Failure], belongs: Callable[[Failure, Failure], bool]
) -> list[list[Failure]]:
    """Each joins the first group with whose leader it `belongs`, or else leads a new one."""
    groups: list[list[Failure]] = []
    for failure in failures:
        if group := next((g for g in groups if belongs(g[0], failure)), None):
            group.append(failure)
        else:
            groups.append([failure])
    return groups


class Falsifier:
    """Takes turns between the optimiser and the shrinker, and sorts failures into kinds."""

    def __init__(self, space: SearchSpace, budget: Budget, seed: int, first: bool) -> None:
        self.space = space
        self.budget = budget
        self.seed = seed
        self._first = first
        self.failures: dict[Kind, Failure] = {}
        self.waiting: dict[Kind, Point] = {}
        """Failures that are not shrunk yet."""
        self._costly: set[Causes] = set()
        self.first_failure_run: int | None = None
        """The runs made by the end of the wave that held it."""
        self.interrupted = False
        self._in_hand: Shrinker | None = None

    def execute(self) -> None:
        """Search until the budget is spent. An interruption keeps what was found."""
        try:
            self._execute()
        except KeyboardInterrupt:
            self.interrupted = True
            if self._in_hand:
                self._keep(self._in_hand.point, self._in_hand.symptom)
            for kind, point in self.waiting.items():
                if not any(kind.symptom == known.symptom for known in self.failures):
                    self._keep(point, kind.symptom)

    def _execute(self) -> None:
        self.budget.fill([Point()], "search", thorough=True)
        start = self.budget.trials[Point()]
        if symptoms := start.symptoms():
            self.first_failure_run = 1
            self._keep(Point(), symptoms[0], shrunk=True)
            return
        self._optimiser = Optimiser(self.space, start, self.seed, self._run, self._is_open)
        with suppress(BudgetSpent):
            self._optimiser.search()

    def _kind(self, point: Point, symptom: Symptom) -> Kind:
        return Kind(symptom, self.space.causes(point.form()))

    def _is_known(self, kind: Kind) -> bool:
        return any(known.explains(kind) for known in self.failures)

    def _tally(self) -> Counter[Symptom]:
        return Counter(kind.symptom for kind in self.failures)

    def _is_open(self, goal: Goal) -> bool:
        kind = Kind(goal[0], self.space.causes(goal[1]))
        if not (self.failures or self.waiting):
            return True
        is_full = self._tally()[kind.symptom] >= MAX_PER_SYMPTOM
        return not (is_full or kind in self.waiting or self._is_known(kind))

    def _affordable(self, points: Sequence[Point]) -> list[Point]:
        """Those after which there would still be the runs to show that each fault is needed."""
        chosen: list[Point] = []
        kept_back = 0
        for point in dict.fromkeys(points):
            causes = self.space.causes(point.form())
            if point in self.budget.trials or any(costly <= causes for costly in self._costly):
                continue
            # The run with no fault is at hand, unless other things are varied too.
            needed = max(kept_back, closing_runs(len(point.picks)) - 1 - (not point.choices))
            if len(chosen) + 1 + needed <= self.budget.left:
                chosen.append(point)
                kept_back = needed
        return chosen

    def _run(self, points: Sequence[Point]) -> None:
        budget = self.budget
        for point in budget.fill(self._affordable(points), "search"):
            trial = budget.trials[point]
            self._optimiser.learn(point, trial)
            for symptom in trial.symptoms():
                self.first_failure_run = self.first_failure_run or budget.runs.total()
                if not self._is_known(kind := self._kind(point, symptom)):
                    self.waiting.setdefault(kind, point)
        while kind_due := self._next_due():
            self._shrink(kind_due)
            if self._first and self.failures:
                raise BudgetSpent
        if not budget.left:
            raise BudgetSpent

    def _next_due(self) -> Kind | None:
        """A new symptom is shrunk at once. More of an old one may take half of the runs."""
        tally, budget = self._tally(), self.budget
        self.waiting = {k: point for k, point in self.waiting.items() if not self._is_known(k)}
        due = [kind for kind in self.waiting if tally[kind.symptom] < MAX_PER_SYMPTOM]
        if not due:
            return None
        kind = min(due, key=lambda k: (tally[k.symptom], complexity(self.space, self.waiting[k])))
        if not tally[kind.symptom] or budget.runs["shrink"] <= budget.runs["search"]:
            return kind
        return kind if budget.left <= SHRINK_RUNS * len(due) + budget.runs["search"] // 8 else None

    def _shrink(self, kind: Kind) -> None:
        self._in_hand = shrinker = Shrinker(
            self.space, self.budget, self.waiting[kind], kind.symptom
        )
        try:
            shrinker.drop_faults()
            if not self._is_known(self._kind(shrinker.point, shrinker.symptom)):
                shrinker.shrink()
                point, symptom = shrinker.point, shrinker.symptom
                replays = (
                    symptom in self.budget.replay(point).symptoms() if self.budget.left else None
                )
                self._keep(point, symptom, shrinker.finished, replays)
        except BudgetSpent:
            self._in_hand = None
            raise
        self._in_hand = None
        del self.waiting[kind]

    def _keep(
        self, point: Point, symptom: Symptom, shrunk: bool = False, replays: bool | None = None
    ) -> None:
        kind = self._kind(point, symptom)
        if self._is_known(kind):
            return
        self.failures = {k: failure for k, failure in self.failures.items() if not kind.explains(k)}
        self.failures[kind] = Failure(point, symptom, shrunk, replays)
        if kind.causes and self.budget.trials[point].is_costly():
            self._costly.add(kind.causes)

    def _are_alike(self, one: Failure, other: Failure) -> bool:
        """Several kinds of fault can do one thing, as a full leak and an occlusion do."""
        if one.point == other.point:
            return True
        places = [{channel for _, channel in self._kind(*c[:2]).causes} for c in (one, other)]
        first, second = (self.budget.trials[failure.point].trace for failure in (one, other))
        if one.symptom != other.symptom or places[0] != places[1] or not (first and second):
            return False
        return isinstance(one.symptom, int) and all(
            np.allclose(a, b, rtol=0, atol=ALIKE_MG_DL, equal_nan=True)
            for a, b in zip(first[1:3], second[1:3], strict=True)
        )

    def smallest_first(self) -> list[list[Failure]]:
        """Each failure, followed by those that come to the same."""
        failures = sorted(
            self.failures.values(),
            key=lambda c: (c.replays is False, complexity(self.space, c.point), c.point),
        )
        return grouped(failures, self._are_alike)

    def unshrunk(self) -> list[Kind]:
        """The kinds of failure that were seen, but that the budget left no runs for."""
        return [kind for kind in self.waiting if not self._is_known(kind)]
