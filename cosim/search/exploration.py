"""What a search of drawn disturbances found, what it covered, and what it never tried."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from heapq import nlargest
from typing import Any

from ..analysis.account import Step
from ..analysis.caveats import Caveat, doubts_in_words, in_order
from ..analysis.wording import counted, sentence
from ..design.plausible_space import PlausibleSpace
from ..design.search_space import Point, SearchSpace
from ..kernel.clock import MINUTE_MS
from ..spec.scenario import Scenario, build_scenario
from ..spec.tree import Place
from .explorer import Explorer
from .falsifier import Failure, Kind
from .finding import Finding
from .findings import Findings
from .judged import Case, Judged
from .pool import Pool
from .review import MOST_SUSPECTS, Coverage, review

MAX_ALIKE = 6


def _name(kind: tuple[str, str]) -> str:
    return " on ".join(filter(None, kind))


def _happened(space: SearchSpace, point: Point) -> list[Step]:
    if not isinstance(space, PlausibleSpace):
        return []
    return [Step(pick.at_min, space.in_words(pick)) for pick in point.picks]


def review_exploration(explorer: Explorer, pool: Pool) -> dict[Point, Judged]:
    """Explain each finding. With none, judge the runs in which the systems differed most."""
    space, trials = explorer.space, explorer.budget.trials
    groups = explorer.smallest_first()
    if explorer.interrupted or explorer.baseline.error or trials[Point()].error:
        return {}
    if not (groups or explorer.baseline.system):
        return review(explorer, pool)
    points = [group[0].point for group in groups]
    cases = [
        Case(space.candidate(p)._replace(thorough=True), None, True, _happened(space, p))
        for p in points
    ]
    if not groups:
        held = (p for p, t in trials.items() if not t.own_symptoms() and max(t.response_u) > 0)
        points = [Point(), *nlargest(MOST_SUSPECTS, held, key=lambda p: max(trials[p].response_u))]
        cases = [Case(space.candidate(point)) for point in points]
    try:
        judged = dict(zip(points, pool.judge(cases), strict=True))
    except KeyboardInterrupt:
        explorer.interrupted = True
        return {}
    explorer.merge_by_reasons(judged)
    return judged


class _Explored(Coverage):
    def kinds(self) -> Iterator[tuple[tuple[str, str], int, int]]:
        """Each kind of disturbance, with how often it was tried and how often it acted."""
        space = self._falsifier.space
        for kind in dict.fromkeys((each.kind, each.channel) for each in space.templates):
            yield kind, self._tried[kind], self._fired[kind]

    def _unfired(self) -> Iterator[Caveat]:
        space = self._falsifier.space
        if not isinstance(space, PlausibleSpace):
            yield from super()._unfired()
            return
        # One that needs another before it, or that this system does not take, is only listed.
        main = space.causes([n for n in range(len(space.templates)) if not space.follows(n)])
        if untried := sorted(kind for kind in main if not self._tried[kind]):
            yield Caveat(
                "fault_never_fired",
                f"{counted(len(untried), 'kind')} of disturbance, such as '{_name(untried[0])}', "
                "came up in no run, so nothing is known of them. Give a larger budget.",
            )
        yield from self._own_unfired()

    def _of_runs(self) -> Iterator[Caveat]:
        # What the controller does not take is listed with the coverage.
        listed = "not_honoured" if not self._falsifier.failures else ""
        own = self._judged.get(Point(), Judged()).judgement.caveats
        return (each for each in super()._of_runs() if each.code != listed or each in own)


class Exploration(Findings):
    """The findings of `--plausible` and of `--against`."""

    _coverage = _Explored
    coverage: _Explored

    def __init__(self, explorer: Explorer, identity: str, judged: Mapping[Point, Judged]) -> None:
        self.explorer, self.baseline = explorer, explorer.baseline
        super().__init__(explorer, identity, judged)
        self.error = self.baseline.error or self.error
        trials = explorer.budget.trials.values()
        self.moot_runs = sum(trial.is_moot for trial in trials)
        """Those in which the reference failed too."""
        self.close_runs = sum(
            not (t.is_moot or t.lost)
            and any(
                o.passed > v.passed for v, o in zip(t.verdicts, t.reference.verdicts, strict=False)
            )
            for t in trials
            if t.reference
        )
        """Those in which it failed, and the reference passed without a margin."""
        self.caveats = in_order([*self.caveats, *self._of_the_reference()])

    def _of_the_reference(self) -> Iterator[Caveat]:
        for verdict in self.baseline.set_aside:
            yield Caveat(
                "requirement_not_exercised",
                f"'{verdict.label}' was set aside, since the reference breaks it with no fault. "
                "Choose a day on which the reference meets it.",
            )
        if 2 * self.moot_runs > self.runs:
            yield Caveat(
                "requirement_not_exercised",
                f"The reference failed in {self.moot_runs:,} of {self.runs:,} runs, which "
                "show nothing. Choose a sturdier reference, or looser requirements.",
            )

    @property
    def word(self) -> str:
        """What a finding is called. Only the user's own code is a standard to hold theirs to."""
        if not self.baseline.theirs:
            return "kind of failure"
        return "likely bug" if self.baseline.theirs.runs_code() else "difference"

    def _cause(self, point: Point, scenario: Scenario | None = None) -> str:
        if not (steps := _happened(self.space, point)):
            return super()._cause(point, scenario)
        timed = (f"{s.text}, at {self.scenario.clock(s.time_min * MINUTE_MS)}" for s in steps)
        return "; and ".join(timed) + self._with_varied(point)

    def _finding(self, number: int, failure: Failure, *alike: Failure) -> Finding:
        point, baseline = failure.point, self.baseline
        forms = {self.space.causes(point.form()): failure}
        for other in alike:
            if len(other.point.picks) <= len(point.picks):
                forms.setdefault(self.space.causes(other.point.form()), other)
        found = super()._finding(number, *[*forms.values()][: 1 + MAX_ALIKE])
        kinds = "-".join(self.space.templates[pick.template].kind for pick in point.picks)
        stem = f"{number:02}-" + (
            re.sub(r"[^a-z0-9]+", "-", kinds.lower().replace("'s", "")) or "no-fault"
        )
        # Of the limits on severity, only the one that it breaks: the reference meets that one.
        place = failure.symptom - len(baseline.kept) if isinstance(failure.symptom, int) else -1
        candidate = self.space.candidate(point)._replace(
            require=baseline.added[place : place + 1] * (place >= 0)
        )
        tree = candidate.tree(baseline.own_tree()).without("search", "description")
        tree.put("name", f"{self.scenario.name} (finding {number})", Place())
        return replace(
            found,
            file=f"findings/{stem[:80]}.yaml",
            scenario=build_scenario(tree, allow_code=self.scenario.allow_code),
            events=list(candidate.events),
            built_in_fails_too=self.explorer.fails_too.get(point),
        )

    def _in_words(self, kind: Kind) -> str:
        return " and ".join(map(_name, sorted(kind.causes))) or "no fault"

    def not_tested(self) -> list[str]:
        """The disturbances of the space that this search says nothing of, by cause."""
        left_out = self.space.left_out if isinstance(self.space, PlausibleSpace) else {}
        by_cause: dict[str, dict[str, list[str]]] = {}
        for name, cause in left_out.items():
            by_cause.setdefault(f"left out, since {cause}", {}).setdefault("", []).append(name)
        for (name, channel), runs, acted in self.coverage.kinds():
            if not acted:
                cause = (
                    "it changed nothing, or the controller does not take it"
                    if runs
                    else "never drawn"
                )
                by_cause.setdefault(cause, {}).setdefault(channel, []).append(name)
        return [
            "; ".join(_name((", ".join(names), channel)) for channel, names in kinds.items())
            + f" ({cause})"
            for cause, kinds in by_cause.items()
        ]

    @property
    def covered(self) -> str:
        """What the runs put to the test, in a sentence or two."""
        rows = [*self.coverage.kinds()]
        text = f"{sum(bool(acted) for _, _, acted in rows)} of {len(rows)} kinds of disturbance "
        text += f"acted, up to {self.space.max_count} in a run, on this one day."
        if self.moot_runs:
            text += f" In {counted(self.moot_runs, 'run')} the reference failed too."
        if self.close_runs:
            text += f" In {self.close_runs:,} it failed where the reference only just passed."
        return text

    @property
    def verdict(self) -> str:
        if self.baseline.error:
            return f"The scenario could not finish {self.baseline.error}."
        differ = f"{self.baseline.difference()} ".lstrip()
        if self.error or self.fails_as_written:
            held = " The reference meets it." * bool(self.baseline.system and not self.error)
            return differ + super().verdict + held
        runs = counted(self.runs, "run") + (", when it was interrupted" * self.interrupted)
        if self.findings:
            first, count = self.findings[0], len(self.findings)
            found = (
                f"{count} {self.word.replace('kind', 'kinds')}" if count > 1 else f"1 {self.word}"
            )
            found += "s" * (count > 1 and bool(self.baseline.system))
            if self.baseline.system:
                found += ", where this system fails and the reference passes,"
            lead = f"{'The first: ' * (count > 1)}{first.cause}"
            text = f"Found {found} in {runs}. {sentence(lead)} Then {first.effect}."
            return f"{differ}{text} {first.harm_in_words()}".rstrip()
        nothing = "No failure was found"
        if self.baseline.system:
            nothing = "Nothing was found that fails this system and spares the reference"
        if self.status == "inconclusive":
            doubts = doubts_in_words(self.caveats)
            return (
                f"{differ}Inconclusive: {nothing.lower()} in {runs}, but {doubts}. {self.covered}"
            )
        return (
            f"{differ}{nothing} in {runs}, which does not show that there is none. {self.covered}"
        )

    def summary(self) -> dict[str, Any]:
        theirs = self.baseline.theirs
        return super().summary() | {
            "plausible": isinstance(self.space, PlausibleSpace),
            "against": theirs and theirs.controller.label(),
            "differ_without_faults": bool(self.baseline.difference()) if theirs else None,
            "reference_failed_runs": self.moot_runs,
            "close_runs": self.close_runs,
            "covered": [
                {"disturbance": _name(kind), "runs": runs, "acted": acted}
                for kind, runs, acted in self.coverage.kinds()
            ],
            "not_tested": self.not_tested(),
        }
