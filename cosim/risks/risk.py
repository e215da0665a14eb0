"""One hazard over the cohort: its figures, its status, and how it changed."""

from collections import Counter
from collections.abc import Iterable, Sequence
from statistics import median
from typing import Any, NamedTuple

from ..analysis.account import Step
from ..analysis.requirements import judge
from ..analysis.severity import SEVERE
from ..analysis.wording import counted, sentence
from ..campaign.job import Row
from ..spec.conditions import Condition
from ..spec.hazard import parse_criterion
from ..spec.requirements import Requirement
from .day import PEOPLE
from .topics import Cell, Topic

DEFAULT_CRITERION = parse_criterion("excess_severe <= 0%")
STATUSES = ("error", "failed", "inconclusive", "passed", "not_applicable")
IDLE_SHARE = 0.25
"""An assumption: a controller that is idle on more of its usual days than this was not tested."""

COLUMNS = (
    *("hazard", "category", "status", "runs", "worsened_pct", "severity", "severe_pct"),
    *("no_automation_severe_pct", "example", "fault_free_severe_pct"),
    *(f"severe_{person}_pct" for person in PEOPLE),
    *("noticed_pct", "noticed_by", "noticed_after_min", "reason"),
    *("happens", "plausible", "basis", "sizes", "moments", "mitigations", "criteria"),
)
CHANGE_COLUMNS = ("change", "runs_worse", "runs_better", "reference_severe_pct")


class Done(NamedTuple):
    """A cell with its row."""

    cell: Cell
    row: Row


def _pct(flags: Iterable[object]) -> float | None:
    counted_flags = [bool(flag) for flag in flags]
    return 100 * sum(counted_flags) / len(counted_flags) if counted_flags else None


def _is_severe(severity: int | None) -> bool:
    """A run that stopped with an error counts, since nobody knows how it would have ended."""
    return severity is None or severity >= SEVERE


class Risk:
    """A row of the table. Each share is of the runs in which the hazard acted."""

    def __init__(
        self, topic: Topic, obstacle: str, done: Sequence[Done], criteria: Sequence[Condition]
    ) -> None:
        self.topic = topic
        self.hazard, self.category = topic.name, topic.category
        self.criteria = topic.criteria or criteria
        self.errors = [each.row["error"] for each in done if each.row.get("error")]
        self._finished = [each for each in done if not each.row.get("error")]
        self.tested = [each for each in self._finished if not each.row["untested"]]
        rows = [each.row for each in self.tested]
        self.runs = len(rows)
        self.severity = max((row["severity"] or 0 for row in rows), default=None)
        self.worsened_pct = _pct(row["worsened"] for row in rows)
        self.severe_pct = self._severe_pct("severity")
        self.no_automation_severe_pct = self._severe_pct("no_automation_severity")
        self.fault_free_severe_pct = self._severe_pct("fault_free_severity")
        idle = (row for _, row in self._finished if row["untested"])
        self._severe_untested = sum(_is_severe(row["severity"]) for row in idle)
        self.noticed_pct = _pct(row["noticed_by"] for row in rows)
        self.status, self.reason = self._conclusion(obstacle)
        if self._severe_untested:
            runs = counted(self._severe_untested, "run")
            self.reason += f" There was severe harm in {runs} in which the hazard did not act."
        self._compare()
        self.example: str | None = None
        """The path of a scenario that repeats the worst run, from the results' folder."""
        self.account: Sequence[Step] = ()

    def _severe_pct(self, arm: str, person: str = "") -> float | None:
        rows = (row for cell, row in self.tested if person in ("", cell.person))
        return _pct(_is_severe(row[arm]) for row in rows)

    @property
    def is_severe_anyway(self) -> bool:
        """Some run had severe harm without the hazard, or although the hazard did not act."""
        return bool(self.fault_free_severe_pct or self._severe_untested)

    @property
    def is_grave(self) -> bool:
        """Some run with the hazard had severe harm, whether or not the hazard acted."""
        return (self.severity or 0) >= SEVERE or bool(self._severe_untested)

    @property
    def excess_severe_pct(self) -> float:
        """How many points more common severe harm is than with no automation."""
        return round((self.severe_pct or 0.0) - (self.no_automation_severe_pct or 0.0), 9)

    def _broken(self, later: bool) -> list[Condition]:
        """With `later`, the runs that become severe within 6 h after their end count too."""
        figures = {
            "severe_pct": self.severe_pct or 0.0,
            "excess_severe_pct": self.excess_severe_pct,
            "worsened_pct": self.worsened_pct or 0.0,
            "noticed_pct": self.noticed_pct or 0.0,
            "severity": float(self.severity or 0),
        }
        if later:
            ours, manual = (
                _pct(row[key] for _, row in self.tested) or 0.0
                for key in ("later", "no_automation_later")
            )
            figures["severe_pct"] += ours
            figures["excess_severe_pct"] = round(self.excess_severe_pct + ours - manual, 9)
            figures["severity"] = max(figures["severity"], SEVERE * bool(ours))
        asked = ((each, Requirement.model_construct(outcome=each)) for each in self.criteria)
        return [
            each for each, requirement in asked if not judge(requirement, {}, figures, 0).passed
        ]

    def _conclusion(self, obstacle: str) -> tuple[str, str]:
        rows = [each.row for each in self.tested]
        if stopped := [row["stopped"] for row in rows if row["stopped"]]:
            return "failed", f"{counted(len(stopped), 'run')} stopped, the first {stopped[0]}."
        if self.errors:
            return (
                "error",
                f"{counted(len(self.errors), 'run')} could not be made: {self.errors[0]}.",
            )
        if not rows:
            causes = Counter(each.row["untested"] for each in self._finished)
            return "not_applicable", sentence(obstacle or causes.most_common(1)[0][0])
        severe, manual = (
            sum(_is_severe(row[arm]) for row in rows)
            for arm in ("severity", "no_automation_severity")
        )
        counts = f"{severe} of {counted(len(rows), 'run')} had severe harm, "
        counts += f"against {manual} with no automation."
        if usual := sum(_is_severe(row["fault_free_severity"]) for row in rows):
            counts += f" Without the hazard, {counted(usual, 'run')} had it."
        if broken := self._broken(later=False):
            own = "; ".join(str(each) for each in broken if each != DEFAULT_CRITERION)
            return "failed", counts + f" It breaks: {own}." * bool(own)
        if self._broken(later=True):
            return (
                "inconclusive",
                f"{counts} It would fail if the 6 h after the runs' end counted too.",
            )
        if sum(row["is_idle"] for row in rows) > IDLE_SHARE * len(rows):
            return (
                "inconclusive",
                f"{counts} The controller was often not deciding, even with no hazard.",
            )
        return "passed", counts

    def _compare(self) -> None:
        rows = (each.row for each in self._finished if "worse" in each.row)
        paired = [row for row in rows if row["reference_acted"] or not row["untested"]]
        self.runs_worse, self.runs_better = (
            sum(r[key] for r in paired) for key in ("worse", "better")
        )
        ours, theirs = (
            _pct(_is_severe(r[arm]) for r in paired) for arm in ("severity", "reference_severity")
        )
        self.reference_severe_pct = theirs
        self.change: str | None = None
        """Against a reference: `worse`, `better` or `same`. None if nothing was compared."""
        if ours is not None and theirs is not None:
            leads = (ours - theirs, self.runs_worse - self.runs_better)
            self.change = "worse" if max(leads) > 0 else "better" if min(leads) < 0 else "same"

    @property
    def worst(self) -> Done | None:
        """The run to show: the gravest of those that fared worse than their comparison."""

        def rank(done: Done) -> tuple[object, ...]:
            row = done.row
            grade = 5 if row["stopped"] else row["severity"]
            is_excess = grade > (row["no_automation_severity"] or 0)
            is_regression = self.change == "worse" and row["worse"]
            return is_regression, grade, row["worsened"], is_excess, row["risk_index"]

        return max(self.tested or self._finished * (self.change == "worse"), key=rank, default=None)

    def notices(self) -> list[tuple[str, float, float]]:
        """Each alarm or monitor that came first, with its share in percent and its median delay."""
        delays_min: dict[str, list[float]] = {}
        for _, row in self.tested:
            if row["noticed_by"]:
                delays_min.setdefault(row["noticed_by"], []).append(row["noticed_after_min"])
        found = [(name, 100 * len(at) / self.runs, median(at)) for name, at in delays_min.items()]
        return sorted(found, key=lambda notice: (-notice[1], notice[0]))

    def by_size(self) -> list[dict[str, Any]]:
        """The figures for each size and moment."""
        groups: dict[tuple[int, int], list[Row]] = {}
        for cell, row in self.tested:
            groups.setdefault((cell.size, cell.moment), []).append(row)
        return [
            {
                "size": self.topic.sizes[size],
                "moment": self.topic.moments[moment],
                "runs": len(rows),
                "worsened_pct": _pct(row["worsened"] for row in rows),
                "severe_pct": _pct(_is_severe(row["severity"]) for row in rows),
                "no_automation_severe_pct": _pct(
                    _is_severe(row["no_automation_severity"]) for row in rows
                ),
            }
            for (size, moment), rows in sorted(groups.items())
        ]

    def rank(self) -> tuple[object, ...]:
        """What a reviewer should read first comes first."""
        return (
            self.change != "worse",
            STATUSES.index(self.status),
            -max(0.0, self.excess_severe_pct),
            -(self.severe_pct or 0),
            -(self.severity or 0),
            -(self.worsened_pct or 0),
            self.hazard,
        )

    def row(self, columns: Sequence[str]) -> Row:
        """Its row of `risks.csv`."""
        topic, (name, _, delay_min) = self.topic, [*self.notices(), (None, None, None)][0]
        texts = {key: getattr(topic, key) for key in ("happens", "plausible", "basis")}
        texts |= {
            key: "; ".join(getattr(topic, key)) for key in ("sizes", "moments", "mitigations")
        }
        texts |= {f"severe_{each}_pct": self._severe_pct("severity", each) for each in PEOPLE}
        texts |= {"noticed_by": name, "noticed_after_min": delay_min}
        texts["criteria"] = "; ".join(map(str, self.criteria))
        return {key: texts[key] if key in texts else getattr(self, key) for key in columns}

    def __repr__(self) -> str:
        return f"<Risk {self.hazard!r}: {self.status}>"
