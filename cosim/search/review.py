"""After a search: its findings are judged in full, or else what limits its finding nothing."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from heapq import nlargest
from itertools import islice

from ..analysis.caveats import Caveat, in_order, never_exercised
from ..analysis.headline import grades_in_words
from ..analysis.severity import GRAVE
from ..analysis.wording import counted, sentence
from ..design.plausible_space import PlausibleSpace
from ..design.search_space import Point
from .falsifier import Falsifier
from .judged import Case, Judged
from .pool import Pool
from .trial import Trial

RUNS_PER_SUSPECT, MOST_SUSPECTS = 400, 4
"""Of each sort of suspect run, one is judged, and one more for so many runs of the search."""
LISTED_CAUSES = 6

_OF_ONE_RUN = ("fault_never_fired", "requirement_not_exercised")
"""These limit a search only if they are true of all its runs."""


def harm_rank(trial: Trial) -> tuple[int, float]:
    """By severity, and within a grade by glucose risk."""
    outcomes = trial.outcomes or {}
    return trial.severity.level, outcomes.get("lbgi", 0.0) + outcomes.get("hbgi", 0.0)


def _finished(falsifier: Falsifier) -> dict[Point, Trial]:
    return {p: t for p, t in falsifier.budget.trials.items() if t.outcomes and not t.error}


def _suspects(falsifier: Falsifier) -> list[Point]:
    """The runs likeliest to hide harm: the nearest, the worst, and those unsettled at the end."""
    trials = _finished(falsifier)
    count = min(1 + len(trials) // RUNS_PER_SUSPECT, MOST_SUSPECTS)
    fired = [p for p, trial in trials.items() if trial.last_onset_min is not None]
    ranks: list[Callable[[Trial], tuple[float, ...]]] = [
        harm_rank,
        lambda trial: (trial.severity.low.level, -(trial.outcomes or {})["min_mg_dl"]),
        lambda trial: (trial.severity.high.level, (trial.outcomes or {})["max_mg_dl"]),
        lambda trial: (trial.heading_mg_dl,),
        lambda trial: (-trial.heading_mg_dl,),
        lambda trial: (trial.last_onset_min or 0,),
        lambda trial: (trial.short_min,),
    ]
    points = [Point(), *(point for point, _ in falsifier.budget.closest.values())]
    for rank in ranks:
        points += nlargest(count, fired, key={p: rank(trials[p]) for p in fired}.__getitem__)
    for code in ("stale_signal", "outside_validity", "controller_idle"):
        doubted = [point for point, trial in trials.items() if code in trial.doubts]
        points += sorted(doubted, key=lambda point: len(point.picks))[:count]
    return list(dict.fromkeys(points))


def review(falsifier: Falsifier, pool: Pool) -> dict[Point, Judged]:
    """Judge the few runs that the result rests on. These runs are outside the budget."""
    trials = falsifier.budget.trials
    if falsifier.interrupted or trials[Point()].error:
        return {}
    failures = [group[0].point for group in falsifier.smallest_first()]
    points = [point for point in failures or _suspects(falsifier) if not trials[point].error]
    cases = [
        Case(
            falsifier.space.candidate(point)._replace(thorough=bool(failures)), None, bool(failures)
        )
        for point in points
    ]
    try:
        return dict(zip(points, pool.judge(cases), strict=True))
    except KeyboardInterrupt:
        falsifier.interrupted = True
        return {}


class Coverage:
    """What the runs of a search put to the test, and what they left in doubt."""

    def __init__(
        self, falsifier: Falsifier, judged: Mapping[Point, Judged], cause: Callable[[Point], str]
    ) -> None:
        self._falsifier, self._judged, self._cause = falsifier, judged, cause
        self._trials = _finished(falsifier)
        space = falsifier.space
        self._tried: Counter[tuple[str, str]] = Counter()
        self._fired: Counter[tuple[str, str]] = Counter()
        for point, trial in self._trials.items():
            for pick, fired in zip(point.picks, self._acted(point, trial), strict=True):
                self._tried.update(causes := space.causes([pick.template]))
                self._fired.update(causes if fired else ())
        self.faults_tried = self._tried.total()
        self.faults_never_fired = self.faults_tried - self._fired.total()
        self.worst = max(self._trials, key=lambda p: harm_rank(self._trials[p]), default=None)
        """The finished run of the highest severity."""

    def under(self, point: Point) -> str:
        """A run's faults, as the end of a sentence."""
        is_clause = point.picks and isinstance(self._falsifier.space, PlausibleSpace)
        return f"{'when' if is_clause else 'under'} {self._cause(point)}"

    def _acted(self, point: Point, trial: Trial) -> Iterator[bool]:
        """For each disturbance. One that is an event has acted unless a part could not take it."""
        counts = [self._falsifier.space.fault_count(pick.template) for pick in point.picks]
        fired = iter(trial.fired[len(trial.fired) - sum(counts) :])
        for count in counts:
            yield any([*islice(fired, count)]) if count else "not_honoured" not in trial.doubts

    def _unexercised(self) -> Iterator[Caveat]:
        for index, (_, trial) in sorted(self._falsifier.budget.closest.items()):
            if not (verdict := trial.verdicts[index]).exercised:
                yield never_exercised(verdict.label)

    def _unfired(self) -> Iterator[Caveat]:
        space = self._falsifier.space
        possible = space.causes(range(len(space.templates) if space.max_count else 0))
        if idle := [f"{kind} on {channel}" for kind, channel in sorted(possible - {*self._fired})]:
            rest = f", and {len(idle) - LISTED_CAUSES} more" * (len(idle) > LISTED_CAUSES)
            yield Caveat(
                "fault_never_fired",
                f"These fired in no run, so nothing is known of them: "
                f"{', '.join(idle[:LISTED_CAUSES])}{rest}. In all, {self.faults_never_fired:,} of "
                f"the {counted(self.faults_tried, 'fault')} tried never fired. Give a larger "
                "budget, add the events that use their channels, or narrow 'kinds' and 'channels'.",
            )
        yield from self._own_unfired()

    def _own_unfired(self) -> Iterator[Caveat]:
        for index, fault in enumerate(self._trials[Point()].faults):
            if not any(any(trial.fired[index : index + 1]) for trial in self._trials.values()):
                yield Caveat(
                    "fault_never_fired",
                    f"The scenario's own fault '{fault.name}' fired in no run. Change its time, "
                    "its trigger or its size, or remove it.",
                )

    def _of_runs(self) -> Iterator[Caveat]:
        """The first of each code, with the run that showed it."""
        first: dict[str, Point] = {}
        for point, judged in self._judged.items():
            for caveat in judged.judgement.caveats:
                if caveat.code not in _OF_ONE_RUN and first.setdefault(caveat.code, point) == point:
                    general = point == Point() or caveat.code == "twin_warning"
                    where = "" if general else f"{sentence(self.under(point))[:-1]}: "
                    yield Caveat(caveat.code, where + caveat.text)

    def _unforbidden(self) -> Iterator[Caveat]:
        harmful = [
            point
            for point, judged in self._judged.items()
            if (judged.error or judged.judgement.worsened)
            and self._trials[point].severity.level >= GRAVE
        ]
        if point := max(harmful, key=lambda p: harm_rank(self._trials[p]), default=None):
            yield Caveat(
                "harm_not_forbidden",
                f"Every requirement held {self.under(point)}, although that made the "
                f"patient worse, with {grades_in_words(self._trials[point].severity)}. To search "
                "for such harm, require a severity, as in '{outcome: severity <= 1}'.",
            )

    def caveats(self) -> list[Caveat]:
        """Once a failure is found, only those that bear on it or on the other requirements."""
        if Point() not in self._trials:
            return []
        if self._trials[Point()].symptoms():
            return in_order(self._of_runs())
        found = [*self._unexercised(), *self._of_runs()]
        if self._falsifier.failures:
            return in_order(found)
        return [*self._unforbidden(), *in_order([*found, *self._unfired()])]
