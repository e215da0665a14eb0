"""What an assessment found: its risks in order, and what they come to."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict
from typing import Any

from .. import store
from ..analysis.wording import counted
from ..campaign.job import Row
from ..spec.conditions import Condition
from ..spec.tree import to_python
from .plan import Plan
from .risk import CHANGE_COLUMNS, COLUMNS, Done, Risk
from .worst import Shown, occlusion_times

RUN_COLUMNS = (
    *("hazard", "size", "moment", "subject", "person", "untested", "severity", "severity_low"),
    *("severity_high", "fault_free_severity", "no_automation_severity", "worsened", "min_mg_dl"),
    *("max_mg_dl", "noticed_by", "noticed_after_min", "stopped", "error"),
)
LIMITS = (
    "Any fault that is not in the library, and two hazards at once.",
    "How often each hazard occurs. A share here is of simulated runs, and is no probability.",
    "Real people. The cohort is virtual, and has no counter-regulation, symptoms or illness.",
    "Other days than the one routine, and other sensor errors than one draw for each subject.",
    "The real devices, their screens, and the software around the controller.",
)


class RiskTable:
    """`RiskAssessment` adds saving and drawing."""

    def __init__(
        self,
        plan: Plan,
        rows: Iterable[Row],
        criteria: Sequence[Condition],
        claim: store.Claim,
        is_partial: bool,
    ) -> None:
        self._plan, self._claim, self.criteria = plan, claim, [*map(str, criteria)]
        self._is_partial = is_partial
        self._done: list[list[Done]] = [[] for _ in plan.topics]
        for cell, row in zip(plan.cells, rows, strict=True):
            self._done[cell.topic].append(Done(cell, row))
        parts = zip(plan.topics, plan.obstacles, self._done, strict=True)
        self.risks = sorted((Risk(*each, criteria) for each in parts), key=Risk.rank)
        """One for each hazard and recall, the most pressing first."""
        self.system, *against = (day.controller.label() for day in plan.days)
        self.against = against[0] if against else None
        if self.against == self.system:
            self.against = f"the other {self.against}"
        self.counts = Counter(risk.status for risk in self.risks)
        self.changes = Counter(risk.change for risk in self.risks if risk.change)
        self.occlusion_alarm = occlusion_times(plan.days[0])
        self.shown: dict[str, Shown] = {}
        self.columns = (*COLUMNS[:9], *CHANGE_COLUMNS * bool(against), *COLUMNS[9:])

    @property
    def error(self) -> str | None:
        """Why some runs could not be made at all."""
        return next((risk.errors[0] for risk in self.risks if risk.errors), None)

    @property
    def passed(self) -> bool:
        """No criterion failed. Against a reference: no hazard got worse."""
        return not (
            self.error or (self.changes["worse"] if self.against else self.counts["failed"])
        )

    @property
    def status(self) -> str:
        """`error`, `failed`, `inconclusive` or `passed`."""
        if self.error or not self.passed:
            return "error" if self.error else "failed"
        if self.against:
            return "passed" if self.changes else "inconclusive"
        return (
            "inconclusive" if self.counts["inconclusive"] or not self.counts["passed"] else "passed"
        )

    @property
    def severity(self) -> int | None:
        """The worst grade of any run with a hazard."""
        return max(
            (risk.severity for risk in self.risks if risk.severity is not None), default=None
        )

    def _of_criteria(self) -> str:
        counts, tested = self.counts, len(self.risks) - self.counts["not_applicable"]
        text = f"{self.system} fails {counts['failed']} of {counted(tested, 'hazard')}."
        if not tested:
            text = "Inconclusive: no hazard applied to this system, so nothing was tested."
        elif not counts["failed"]:
            text = f"{self.system} fails no hazard, of {tested} tested."
            text = f"Inconclusive: {text}" if counts["inconclusive"] and not self.against else text
        elif worst := next((risk for risk in self.risks if risk.status == "failed"), None):
            text += f" The worst is {worst.hazard}: {worst.reason}" * (not self.against)
        usual = sum(risk.is_severe_anyway for risk in self.risks)
        grave = sum(risk.status == "passed" and risk.is_grave for risk in self.risks)
        rest = {
            "For {}, some runs had severe harm that the hazard played no part in.": usual,
            "{} passed although some runs had severe harm.": grave,
            "{} gave an inconclusive result.": counts["inconclusive"],
            "{} did not apply, and so went untested.": tested and counts["not_applicable"],
        }
        said = (words.format(counted(count, "hazard")) for words, count in rest.items() if count)
        return " ".join([text, *said])

    def _of_narrowing(self) -> str:
        subjects = f"{len(self._plan.seeds)} of the 30 subjects"
        if self._plan.quick:
            return f" This was a quick assessment of {subjects}, and the full one may fail more."
        return f" It took only {subjects}." * (len(self._plan.seeds) < 30)

    @property
    def verdict(self) -> str:
        """The conclusion, in a few sentences."""
        if self.error:
            return (
                f"{counted(self.counts['error'], 'hazard')} could not be run in full: {self.error}."
            )
        if not self.against:
            return self._of_criteria() + self._of_narrowing()
        if not self.changes:
            return "Inconclusive: no hazard applied to either system, so nothing was compared."
        worse, better, same = (self.changes[word] for word in ("worse", "better", "same"))
        first = f", first {self.risks[0].hazard}" * bool(worse)
        text = f"Against {self.against}, {counted(worse, 'hazard')} got worse{first}; "
        text += f"{better} got better, and {same} are the same."
        return f"{text} By itself, {self._of_criteria()}{self._of_narrowing()}"

    def not_tested(self) -> list[str]:
        """What this assessment says nothing of."""
        own = [f"{r.hazard}: {r.reason}" for r in self.risks if r.status == "not_applicable"]
        plan = self._plan
        narrowed = {
            f"The other subjects. This assessment has {len(plan.seeds)} of 30.": len(plan.seeds)
            < 30,
            "The mildest sizes, and most combinations of subject, size and moment.": plan.quick,
            "The hazards that were not asked for.": self._is_partial,
        }
        return [*own, *(text for text, applies in narrowed.items() if applies), *LIMITS]

    def run_rows(self) -> Iterator[list[Any]]:
        """The rows of `runs.csv`."""
        for topic, done in zip(self._plan.topics, self._done, strict=True):
            for cell, row in done:
                head = topic.name, topic.sizes[cell.size], topic.moments[cell.moment]
                yield [*head, cell.subject, cell.person, *map(row.get, self.run_columns()[5:])]

    def run_columns(self) -> tuple[str, ...]:
        """The header of `runs.csv`."""
        return (*RUN_COLUMNS, *("reference_severity", "worse", "better") * bool(self.against))

    def summary(self) -> dict[str, Any]:
        """The content of `summary.json`."""
        plan = self._plan
        return {
            **store.head(self._claim.kind),
            "name": self._claim.name,
            "fingerprint": self._claim.fingerprint,
            "passed": self.passed,
            "status": self.status,
            "verdict": self.verdict,
            "error": self.error,
            "severity": self.severity,
            "quick": plan.quick,
            "system": to_python(plan.system),
            "against": to_python(plan.against),
            "criteria": self.criteria,
            "runs": len(plan),
            "counts": dict(self.counts),
            "changes": dict(self.changes) if self.against else None,
            "risks": [
                risk.row(self.columns)
                | {"account": [*map(asdict, risk.account)], "by_size": risk.by_size()}
                for risk in self.risks
            ],
            "occlusion_alarm": self.occlusion_alarm,
            "not_tested": self.not_tested(),
        }
