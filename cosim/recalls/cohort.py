"""How each patient fared under a recall, and what that comes to over all of them."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from ..analysis.caveats import Caveat
from ..analysis.judgement import Judgement
from ..runs.arms import Arms
from ..spec.scenario import Scenario
from .judging import caused, error_of

ARMS = {
    "without": "Without the defect",
    "defect": "With the defect",
    "mitigated": "With the mitigation",
}


class Subject(NamedTuple):
    """How one patient fared."""

    id: str
    error: str | None
    violated: dict[str, bool]
    """By arm."""
    harms: dict[str, list[str]]
    """By arm, what it has that the arm without the defect has not."""
    ranges_mg_dl: dict[str, tuple[float, float]]
    judged: dict[str, Judgement]
    """By arm, against the arm without the defect."""

    @classmethod
    def of(cls, id_: str, scenario: Scenario, arms: Arms) -> "Subject":
        """Keeps only what the tables need of a subject's arms."""
        if error := error_of(arms):
            return cls(id_, error, {}, {}, {}, {})
        found = {name: arm.found for name, arm in arms.items()}
        return cls(
            id_,
            None,
            {name: not each.passed for name, each in found.items()},
            {name: [v.harm for v in caused(scenario.require, arms, name)] for name in arms},
            {name: (e.outcomes["min_mg_dl"], e.outcomes["max_mg_dl"]) for name, e in found.items()},
            {name: arm.judgement for name, arm in arms.items()},
        )

    @property
    def fired(self) -> bool:
        """Its runs finished, and the defect changed something in them."""
        return not self.error and self.judged["defect"].fired

    def severity(self, arm: str = "defect") -> int:
        """The grade of one arm."""
        grades = self.judged[arm].severity
        return grades.level if grades else 0

    def is_worse(self, arm: str = "defect") -> bool:
        """Whether it has that arm, and is worse there than without the defect."""
        return arm in self.judged and bool(self.judged[arm].worsened)


def worst_of(subjects: Sequence[Subject]) -> Subject | None:
    """Of those whom the defect made worse, the first with the highest severity."""
    return max(filter(Subject.is_worse, subjects), key=Subject.severity, default=None)


def shares(subjects: Sequence[Subject], scenario: Scenario, harm: Sequence[str]) -> dict[str, Any]:
    """A cohort's item in the JSON. Each share is of those in whom the defect fired."""
    done = [subject for subject in subjects if not subject.error]
    fired = [subject for subject in done if subject.fired]
    names = [name for name in ARMS if fired and name in fired[0].violated]

    def pct(flags: Iterator[object]) -> float:
        return 100 * sum(map(bool, flags)) / len(fired)

    return {
        "model": scenario.patient.model,
        "subjects": len(done),
        "fired": len(fired),
        "never_fired": len(done) - len(fired),
        "errors": len(subjects) - len(done),
        "harmed_pct": {n: pct(s.violated[n] for s in fired) for n in names},
        "caused_pct": {n: pct(s.harms[n] for s in fired) for n in names[1:]},
        "documented_pct": pct({*s.harms["defect"]} & {*harm} for s in fired) if fired else None,
        "worsened": {n: sum(s.is_worse(n) for s in fired) for n in names[1:]},
        "worsened_pct": {n: pct(s.is_worse(n) for s in fired) for n in names[1:]},
        "severity": {n: max(s.severity(n) for s in fired) for n in names},
        "severe_pct": {n: pct(s.severity(n) >= 3 for s in fired) for n in names},
    }


def doubts(own: Subject, subjects: Sequence[Subject]) -> list[Caveat]:
    """The own patient's caveats with the defect, and a subject's for each other code."""
    found = list(own.judged["defect"].caveats) if own.fired else []
    fired = [subject for subject in subjects if subject.fired]
    having: dict[str, dict[str, Caveat]] = {}
    for subject in fired:
        for caveat in subject.judged["defect"].caveats:
            having.setdefault(caveat.code, {}).setdefault(subject.id, caveat)
    for code in having.keys() - {caveat.code for caveat in found}:
        id_, caveat = next(iter(having[code].items()))
        who = f"In {len(having[code])} of {len(fired)} subjects, such as {id_}"
        found.append(Caveat(code, f"{who}: {caveat.text}"))
    return found
