"""A search that draws disturbances, changes the most promising, and shrinks only at the end."""

import re
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from math import inf

import numpy as np

from ..analysis.guarded import hazard_of
from ..design.search_space import Point, SearchSpace
from ..spec.tree import Map, from_python
from .baseline import Baseline
from .budget import Budget, BudgetSpent
from .draws import Draws
from .falsifier import Failure, Falsifier, Kind, grouped
from .judged import Judged
from .pool import Pool
from .shrink import Shrinker, complexity
from .trial import Symptom, Trial

WAVE = 32
RANDOM_SHARE, MOST_RANDOM = 0.2, 400
"""How many runs are drawn at random, before half of the rest go to changing the best."""
SHRINK_SHARE, SHRINK_RUNS = 0.25, 75
"""The most of the budget for shrinking, and about what one disturbance takes."""
MAX_FINDINGS = 12
NO_RESPONSE_H = 0.02
"""In hours of basal: less of a difference than this leads nowhere."""
PATIENCE = 0.985
"""A schedule's promise fades by this with each neighbour that is no better."""
LOW_MG_DL, HIGH_MG_DL = 54, 330
"""Roughly where a grade of 2 begins. Severity moves in steps, so these guide in its place."""


class Explorer(Falsifier):
    """Runs where the reference fails too are neither shrunk nor searched near."""

    def __init__(
        self,
        space: SearchSpace,
        budget: Budget,
        seed: int,
        first: bool,
        baseline: Baseline,
        pool: Pool,
    ) -> None:
        super().__init__(space, budget, seed, first)
        self.baseline, self._pool = baseline, pool
        self._chance = np.random.default_rng(seed).random
        self._basal_u_h = space.scenario.patient.therapy().basal_u_h or 1.0
        self._best: dict[tuple[str, str], tuple[float, Point]] = {}
        """For each kind of disturbance, the most promising schedule that has it."""
        self._fruitless: Counter[Point] = Counter()
        self._failing: list[Failure] = []
        self._groups: list[list[Failure]] = []
        self._shrink_limit = int(SHRINK_SHARE * budget.limit)
        self._bare: set[Point] = set()
        self._are_versions = bool(baseline.system and not baseline.difference())
        self._rest: list[list[Failure]] = []
        self.built_in = "mpc" if space.scenario.controller.model == "openaps" else "openaps"
        self.fails_too: dict[Point, bool | None] = {}
        """With no reference: whether that built-in controller fails under the same schedule."""

    def execute(self) -> None:
        try:
            self._execute()
        except KeyboardInterrupt:
            self.interrupted = True
            self._groups = self._groups or self._grouped(self._failing)
        self.budget.kept_back = 0
        leaders = (group[0] for group in self._groups[:MAX_FINDINGS])
        self.failures = {self._kind(each.point, each.symptom): each for each in leaders}

    def _execute(self) -> None:
        budget = self.budget
        budget.fill([Point()], "search", thorough=True)
        start = budget.trials[Point()]
        if start.own_symptoms() and not self.baseline.error:
            # With no disturbance, it needs no margin to count.
            budget.trials[Point()] = start._replace(lost=start.own_symptoms())
            self.first_failure_run = 1
            self._groups = [[Failure(Point(), start.own_symptoms()[0], True, None)]]
        elif not self.baseline.error:
            self._draws = Draws(self.space, self.baseline.trials)
            while self._explore() and not (self._first and self._failing):
                pass
            self._close()

    # Searching

    def _nearness(self, trial: Trial, usual: Trial) -> float:
        """How far a run has gone from its undisturbed day towards failing, from 0 to 1."""
        if not (trial.outcomes and usual.outcomes):
            return 0.0
        shares = [
            1 - now.margin / before.margin
            for now, before in zip(trial.verdicts, usual.verdicts, strict=True)
            if now.margin is not None and before.margin and before.margin_unit
        ]
        for name, limit in (("min_mg_dl", LOW_MG_DL), ("max_mg_dl", HIGH_MG_DL)):
            if (room := usual.outcomes[name] - limit) * (1 if name == "min_mg_dl" else -1) > 0:
                shares.append((usual.outcomes[name] - trial.outcomes[name]) / room)
        return min(max([0.0, *shares]), 1.0)

    def _promise(self, trial: Trial) -> float:
        response_h = max(trial.response_u) / self._basal_u_h
        if trial.is_moot or trial.own_symptoms() or response_h < NO_RESPONSE_H:
            return 0.0
        usual = self.budget.trials[Point()]
        ours = self._nearness(trial, usual)
        theirs = (
            self._nearness(trial.reference, usual.reference)
            if trial.reference and usual.reference
            else 0.0
        )
        return 2 * response_h / (2 + response_h) + ours / 2 + max(0.0, ours - theirs)

    def _parents(self) -> list[Point]:
        """The most promising first. Those that a finding explains have nothing more to give."""
        leaders = [group[0] for group in self._grouped(self._failing)]
        promises = {
            point: promise * PATIENCE ** self._fruitless[point]
            for promise, point in self._best.values()
            if not any(self._covers(leader.point, point) for leader in leaders)
        }
        return sorted(promises, key=lambda point: (-promises[point], point))

    def _explore(self) -> bool:
        """One wave of runs. False if there is nothing left to do."""
        budget, chance = self.budget, self._chance
        groups = self._grouped(self._failing)[:MAX_FINDINGS]
        needed = SHRINK_RUNS * sum(len(group[0].point.picks) for group in groups)
        count = min(WAVE, budget.left - min(needed, self._shrink_limit - budget.runs["shrink"]))
        # Near the end, so that a failure in the last wave can still be shrunk a little.
        count = min(count, max(1, budget.left // 3))
        is_guided = budget.runs["search"] >= min(RANDOM_SHARE * budget.limit, MOST_RANDOM)
        parents = self._parents() if is_guided else []
        wave: dict[Point, Point | None] = {}
        for _ in range(20 * count):
            if len(wave) == count:
                break
            # The first few get most of the turns, but every one gets some.
            parent = (
                parents[int(len(parents) * chance() ** 3)] if parents and len(wave) % 2 else None
            )
            point = self._draws.mutated(parent, chance) if parent else self._draws.point(chance)
            if point not in budget.trials:
                wave.setdefault(point, parent)
                self._draws.tried.update(() if parent else self.space.causes(point.form()))
        for point in budget.fill([*wave], "search"):
            self._learn(point, budget.trials[point], wave[point])
        # Only a part of the runs for shrinking, since this much must be known to search on.
        self._sort_out(MAX_FINDINGS * (4 * budget.runs["shrink"] < self._shrink_limit))
        return bool(wave)

    def _learn(self, point: Point, trial: Trial, parent: Point | None) -> None:
        if symptoms := trial.symptoms():
            self.first_failure_run = self.first_failure_run or self.budget.runs.total()
            self._failing.append(Failure(point, symptoms[0], False, None))
            return
        promise = self._promise(trial)
        if parent:
            self._fruitless[parent] += 1
            # Else a companion that adds nothing would pass for a discovery of its own.
            if promise <= 1.02 * self._promise(self.budget.trials[parent]):
                return
            self._fruitless[point] = self._fruitless[parent] // 2
        for kind in self.space.causes(point.form()):
            if promise > self._best.get(kind, (0.0,))[0]:
                self._best[kind] = promise, point

    # Telling causes apart

    def _covers(self, one: Point, other: Point) -> bool:
        """Each disturbance of the one acts like some disturbance of the other."""
        templates = self.space.templates
        labels = {label for pick in other.picks for label in templates[pick.template].acts_like}
        return bool(one.picks) == bool(other.picks) and all(
            labels & templates[pick.template].acts_like for pick in one.picks
        )

    def _side(self, symptom: Symptom) -> str:
        return (
            symptom if isinstance(symptom, str) else hazard_of(self.space.scenario.require[symptom])
        )

    def _explains(self, one: Failure, other: Failure) -> bool:
        sides = {self._side(one.symptom), self._side(other.symptom)}
        if isinstance(one.symptom, str) or isinstance(other.symptom, str):
            return len(sides) == 1  # an error names its own cause
        # Between two versions of one system, the same trigger can tip the day either way.
        is_one_side = len(sides - {"other"}) <= 1 or self._are_versions
        return is_one_side and self._covers(one.point, other.point)

    def _weight(self, failure: Failure) -> float:
        """The harm and the insulin, for the size of the disturbance."""
        trial, space, size = self.budget.trials[failure.point], self.space, 0.0
        if trial.error:
            return inf
        for pick in failure.point.picks:
            longest = space.lengths_min(pick.template)[1]
            share = pick.size / space.templates[pick.template].steps
            size += 0.2 + share * (pick.for_min / longest if longest else 0.5)
        return (1 + trial.severity.level) * max(trial.response_u) / (size or 0.1)

    def _rank(self, failure: Failure) -> tuple[object, ...]:
        point = failure.point
        head = failure.replays is False, bool(self.fails_too.get(point)), len(point.picks)
        if self.baseline.system and failure.shrunk:
            return (*head, 0, complexity(self.space, point), point)
        return (*head, 1, (-self._weight(failure),), point)

    def _grouped(self, failures: list[Failure]) -> list[list[Failure]]:
        return grouped(sorted(failures, key=self._rank), self._explains)

    # Closing

    def _try_built_in(self, points: list[Point]) -> None:
        """These runs are not of the system under test, so they are outside the budget."""
        system: Map = from_python({"controller": self.built_in})
        new = [point for point in (Point(), *points) if point not in self.fails_too]
        trials = self._pool.run([self.space.candidate(p)._replace(system=system) for p in new])
        for point, trial in zip(new, trials, strict=True):
            says_nothing = trial.refused or (point.picks and self.fails_too[Point()] is not False)
            self.fails_too[point] = None if says_nothing else bool(trial.own_symptoms())

    def _without_extras(self, failure: Failure) -> Failure:
        shrinker = Shrinker(self.space, self.budget, failure.point, failure.symptom)
        with suppress(BudgetSpent):
            shrinker.drop_faults()
        return Failure(shrinker.point, shrinker.symptom, False, None)

    def _sort_out(self, most: int) -> None:
        """A companion that is not needed would make one cause look like two."""
        failing = self._failing
        for _ in range(most):
            leaders = (group[0] for group in self._grouped(failing)[:MAX_FINDINGS])
            leader = next((each for each in leaders if each.point not in self._bare), None)
            if not leader or self.budget.runs["shrink"] + 2 > self._shrink_limit:
                return
            failing[failing.index(leader)] = leader = self._without_extras(leader)
            self._bare.add(leader.point)

    def _shrunk(self, failure: Failure, runs: int) -> Failure:
        budget, replays = self.budget, None
        shrinker = Shrinker(self.space, budget, failure.point, failure.symptom)
        kept_back = budget.kept_back
        budget.kept_back += budget.left - runs
        with suppress(BudgetSpent):
            shrinker.shrink()
            replays = shrinker.symptom in budget.replay(shrinker.point).symptoms()
        budget.kept_back = kept_back
        return Failure(shrinker.point, shrinker.symptom, shrinker.finished, replays)

    def _close(self) -> None:
        budget, failing = self.budget, self._failing
        budget.kept_back = max(0, budget.left - self._shrink_limit + budget.runs["shrink"])
        self._sort_out(budget.left)
        if not self.baseline.system:
            self._try_built_in([failure.point for failure in failing])
            self._sort_out(budget.left)
        self._groups = groups = self._grouped(failing)[: 1 if self._first else None]
        for done, group in enumerate(groups[:MAX_FINDINGS]):
            share = budget.left // (len(groups[:MAX_FINDINGS]) - done)
            group[0] = self._shrunk(group[0], min(budget.left, max(share, SHRINK_RUNS // 2)))
        if not self.baseline.system:
            self._try_built_in([group[0].point for group in groups])
        groups[:MAX_FINDINGS] = sorted(
            groups[:MAX_FINDINGS], key=lambda group: self._rank(group[0])
        )

    def merge_by_reasons(self, judged: Mapping[Point, Judged]) -> None:
        """Findings at which the two systems part for the same two reasons have one cause."""
        by_reasons: dict[object, list[Failure]] = {}
        for group in self._groups[:MAX_FINDINGS]:
            key: object = group[0]
            if parting := judged.get(group[0].point, Judged()).parting:
                sides = (parting.system, parting.reference)
                ours, theirs = (re.sub(r"-?[\d.]+", "#", side.reason) for side in sides)
                if ours != theirs and self._are_versions:
                    key = self._side(group[0].symptom), ours, theirs
            by_reasons.setdefault(key, []).extend(group)
        self._rest = self._groups[MAX_FINDINGS:]
        self._groups = [*by_reasons.values()]

    def smallest_first(self) -> list[list[Failure]]:
        return self._groups[:MAX_FINDINGS]

    def unshrunk(self) -> list[Kind]:
        rest = (group[0] for group in (*self._groups[MAX_FINDINGS:], *self._rest))
        return [self._kind(each.point, each.symptom) for each in rest]
