"""What a search found."""

from collections.abc import Mapping
from dataclasses import asdict
from hashlib import sha256
from typing import Any

from .. import store
from ..analysis.caveats import doubts_in_words, status_of
from ..analysis.headline import grades_in_words
from ..analysis.wording import counted
from ..design.search_space import Point
from ..kernel.clock import MINUTE_MS
from ..spec.scenario import Scenario, build_scenario
from ..spec.tree import Place, to_python
from .falsifier import Failure, Falsifier, Kind
from .finding import Finding
from .judged import Judged
from .review import Coverage
from .trial import Trial

LISTED_KINDS = 8


def fingerprint(scenario: Scenario, *settings: object) -> str:
    """Equal for the same scenario searched with the same settings."""
    return sha256(repr((scenario.fingerprint(), *settings)).encode()).hexdigest()


class Findings:
    """What a search found. `SearchResult` adds saving and drawing."""

    _coverage = Coverage

    def __init__(self, falsifier: Falsifier, identity: str, judged: Mapping[Point, Judged]) -> None:
        self._judged = judged
        self.falsifier = falsifier
        self.space = falsifier.space
        self.identity = identity
        budget = falsifier.budget
        self.scenario = falsifier.space.scenario
        self.search_runs, self.shrink_runs = budget.runs["search"], budget.runs["shrink"]
        self.runs = budget.runs.total()
        self.first_failure_run = falsifier.first_failure_run
        self.interrupted = falsifier.interrupted
        self._start = budget.trials.get(Point(), Trial())
        self.error = self._start.error
        """Why the scenario could not finish even as it is written."""
        groups = [] if self.error else falsifier.smallest_first()
        self._failures = [group[0] for group in groups]
        self.findings = [self._finding(n, *group) for n, group in enumerate(groups, 1)]
        """One for each kind of failure, the smallest first."""
        self.coverage = self._coverage(falsifier, judged, self._cause)
        self.caveats = self.coverage.caveats()
        """What limits the result, each with a `code` and a `text`."""
        worst = self.coverage.worst
        self.severity = None if worst is None else budget.trials[worst].severity.level
        """The worst grade in any run that finished."""

    @property
    def status(self) -> str:
        """`error`; else `failed` on a finding; else `inconclusive` on a caveat; else `passed`."""
        cut_short = self.error or (self.interrupted and not self.found)
        return status_of(error=cut_short, violated=self.found, doubted=self.caveats)

    @property
    def found(self) -> bool:
        """False says only that these runs held, and nothing of those that were not made."""
        return bool(self.findings)

    def _cause(self, point: Point, scenario: Scenario | None = None) -> str:
        scenario = scenario or self.scenario_of(point)
        added = scenario.faults[len(scenario.faults) - len(point.picks) :]
        none = "no added fault" if scenario.faults else "no fault"
        text = " and ".join(fault.describe(scenario.start.time_of_day_ms) for fault in added)
        return (text or none) + self._with_varied(point)

    def _with_varied(self, point: Point) -> str:
        varied = ", ".join(f"{key} {value}" for key, value in self.space.varied(point).items())
        return f", with {varied}" if varied else ""

    def scenario_of(self, point: Point, name: str = "") -> Scenario:
        """A point as a plain scenario, with no `search` section."""
        tree = self.space.candidate(point).tree(self.space.tree)
        if name:
            tree = tree.without("description")
            tree.put("name", f"{self.scenario.name} ({name})", Place())
        return build_scenario(tree, allow_code=self.scenario.allow_code)

    def _finding(self, number: int, failure: Failure, *alike: Failure) -> Finding:
        point, trials = failure.point, self.falsifier.budget.trials
        stem = "counterexample" + (f"-{number}" if number > 1 else "")
        scenario, trial = self.scenario_of(point, stem), trials[point]
        violated = trial.verdicts[failure.symptom] if isinstance(failure.symptom, int) else None
        effect = f"the run could not finish: {trial.error}"
        if violated:
            effect = f"'{violated.label}' is violated"
            if not self.scenario.require[int(failure.symptom)].outcome:
                effect += f" at {scenario.clock((violated.first_violation_min or 0) * MINUTE_MS)}"
        return Finding(
            f"{stem}.yaml",
            scenario,
            list(self.space.candidate(point).faults),
            self.space.varied(point),
            violated,
            trial.error,
            failure.shrunk,
            self._cause(point, scenario),
            effect,
            [self._cause(other.point) for other in alike if other.point != point],
            trial,
            trials.get(point.with_picks()) if point.picks else None,
            self._judged.get(point, Judged()),
        )

    @property
    def closest(self) -> list[dict[str, Any]]:
        """For each requirement: its least margin in any run, and what was tried in that run."""
        return [
            asdict(trial.verdicts[index])
            | {
                "starting_margin": self._start.verdicts[index].margin,
                "starting_exercised": self._start.verdicts[index].exercised,
                "cause": self._cause(point),
                "faults": list(self.space.candidate(point).faults),
                "events": list(self.space.candidate(point).events),
                "varied": self.space.varied(point),
            }
            for index, (point, trial) in sorted(self.falsifier.budget.closest.items())
        ]

    def nearest(self) -> int | None:
        """The requirement that lost the greatest share of its margin."""
        shares = {
            index: (verdict.margin / (self._start.verdicts[index].margin or 1), index)
            for index, (_, trial) in self.falsifier.budget.closest.items()
            if (verdict := trial.verdicts[index]).exercised and verdict.margin is not None
        }
        return min(shares.values())[1] if shares else None

    @property
    def fails_as_written(self) -> bool:
        """The scenario fails before any fault is added."""
        return bool(self._start.symptoms())

    @property
    def verdict(self) -> str:
        """The conclusion, in a sentence or two."""
        runs = counted(self.runs, "run") + (", when it was interrupted" * self.interrupted)
        written = "with only its own faults" if self.scenario.faults else "with no fault at all"
        if self.error:
            return f"The scenario could not finish {written}: {self.error}."
        if self.fails_as_written:
            effect = self.findings[0].effect
            text = f"The scenario fails {written}, so nothing was searched: {effect}."
            return text + self._worst_in_words()
        if self.findings:
            kinds, first = counted(len(self.findings), "kind"), self.findings[0]
            text = f"Found {kinds} of failure in {runs}. The smallest is {first}."
            text += f" {first.harm_in_words()}".rstrip()
            return text + self._worst_in_words() * ((self.severity or 0) > (first.severity or 0))
        text = f"No failure was found in {runs}, which does not show that there is none."
        if self.status == "inconclusive":
            doubts = doubts_in_words(self.caveats)
            text = f"Inconclusive: no failure was found in {runs}, but {doubts}."
        text += self._worst_in_words()
        if (index := self.nearest()) is None:
            return text
        near = self.closest[index]
        margin = f"{near['margin']:+.3g} {near['margin_unit']}".strip()
        name = near["name"] or near["requirement"]
        return f"{text} The closest margin was {margin} on '{name}', under {near['cause']}."

    def _worst_in_words(self) -> str:
        if (point := self.coverage.worst) is None:
            return ""
        if not (grades := grades_in_words(self.falsifier.budget.trials[point].severity)):
            return " No run had a severity above 0."
        return f" The worst run had {grades}."

    def _in_words(self, kind: Kind) -> str:
        causes = " and ".join(f"{name} on {channel}" for name, channel in sorted(kind.causes))
        symptom = f"R{kind.symptom + 1}" if isinstance(kind.symptom, int) else "an error"
        return f"{causes or 'no fault'} ({symptom})"

    @property
    def warnings(self) -> list[str]:
        """What limits the findings, or the lack of any."""
        texts = []
        for finding, failure in zip(self.findings, self._failures, strict=True):
            if failure.replays is False:
                texts.append(
                    f"{finding.file} did not fail in the same way when it was run again; the "
                    "controller may keep state between runs, or use a clock or unseeded chance"
                )
            if not finding.shrunk:
                why = "the search was interrupted" if self.interrupted else "the budget ran out"
                texts.append(f"{finding.file} is not fully shrunk, because {why}")
            if not finding.trial.valid:
                texts.append(f"in {finding.file} glucose falls outside the model's validity")
        if more := [self._in_words(kind) for kind in self.falsifier.unshrunk()]:
            rest = f"; and {len(more) - LISTED_KINDS} more" * (len(more) > LISTED_KINDS)
            listed = "; ".join(more[:LISTED_KINDS])
            texts.append(f"these also failed, but were not shrunk and have no file: {listed}{rest}")
        trials = self.falsifier.budget.trials
        if refused := [trial.refused for trial in trials.values() if trial.refused]:
            texts.append(f"{counted(len(refused), 'run')} had no valid scenario: {refused[0]}")
        if len(trials) == 1 and not self.fails_as_written:
            texts.append("only the scenario as written was run; give a larger budget")
        return texts

    def summary(self) -> dict[str, Any]:
        """The content of `summary.json`."""
        return {
            **store.head("search"),
            "name": self.scenario.name,
            "fingerprint": self.identity,
            "found": self.found,
            "passed": not (self.found or self.error or self.interrupted),
            "status": self.status,
            "verdict": self.verdict,
            "caveats": [asdict(caveat) for caveat in self.caveats],
            "severity": self.severity,
            "error": self.error,
            "fails_as_written": self.fails_as_written,
            "interrupted": self.interrupted,
            "seed": self.falsifier.seed,
            "budget": self.falsifier.budget.limit,
            "runs": self.runs,
            "search_runs": self.search_runs,
            "shrink_runs": self.shrink_runs,
            "first_failure_run": self.first_failure_run,
            "judged_runs": len(self._judged),
            "faults_tried": self.coverage.faults_tried,
            "faults_never_fired": self.coverage.faults_never_fired,
            "findings": [finding.summary() for finding in self.findings],
            "closest": self.closest,
            "warnings": self.warnings,
            "scenario": to_python(self.scenario.tree),
        }
