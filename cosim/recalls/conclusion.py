"""A recall's status and its reason, from every patient who was tried."""

from collections.abc import Sequence
from typing import NamedTuple

from ..analysis.caveats import Caveat, codes, doubts_in_words, in_order
from ..analysis.headline import grades_in_words
from ..analysis.wording import counted
from .cohort import Subject, doubts, worst_of

NEVER_FIRED = Caveat(
    "fault_never_fired",
    "The defect never fired, so the system was not put to the test. Check that it uses the "
    "channel on which the defect sits.",
)
_NOT_FORBIDDEN = Caveat(
    "harm_not_forbidden",
    "The defect made a patient worse, although every requirement held. To have that fail, "
    "require a severity, as in '{outcome: severity <= 1}'.",
)


class Conclusion(NamedTuple):
    """What a recall comes to."""

    status: str
    reason: str
    caveats: Sequence[Caveat] = ()


class Tried:
    """The recall's own patient, whose runs finished, and any cohort."""

    def __init__(self, own: Subject, subjects: Sequence[Subject]) -> None:
        self._own, self._subjects = own, subjects
        self._everyone = [own, *(subject for subject in subjects if not subject.error)]
        self._fired = [subject for subject in subjects if subject.fired]

    def _among(self, count: int | str) -> str:
        return f"{count} of {counted(len(self._fired), 'subject')}"

    def _extent(self) -> str:
        if not self._subjects:
            return " Only one patient was tried."
        idle = len(self._everyone) - 1 - len(self._fired)
        return f" It never fired in {counted(idle, 'other subject')}." * bool(idle)

    def _harm(self, own_harm: str) -> str:
        own, worse = self._own, [subject for subject in self._fired if subject.is_worse()]
        worst = worst_of(worse) or own
        grades = worst.judged["defect"].severity
        had = grades_in_words(grades) if grades else ""
        pair = f"severity {worst.severity()} of 4, and {worst.severity('without')} without it"
        if not worse:
            others = f" It made {self._among('none')} worse." * bool(self._fired)
            text = own_harm or "The defect made the patient worse."
            return f"{text} The patient had {had + ': ' if had else ''}{pair}.{others}"
        share = f"{self._among(len(worse))} worse ({len(worse) / len(self._fired):.0%})"
        text = f"The defect made {share}. The worst, {worst.id}, had "
        text += f"{had + ': ' if had else ''}{pair}."
        if own_harm:
            return f"{text} In the recall's own patient, {own_harm[0].lower()}{own_harm[1:]}"
        return text + " The recall's own patient was not made worse." * (not own.is_worse())

    def _spared(self) -> str:
        if self._fired:
            return f"The defect made {self._among('none')} worse"
        return "The defect did not make the patient worse"

    def _mitigated(self) -> str:
        count = sum(each.violated.get("mitigated", False) for each in self._everyone)
        return " With the recall's mitigation added, a requirement is violated." * bool(count)

    def conclusion(self, own_harm: str, own_failures: str) -> Conclusion:
        """The two texts are of the own patient's violations: by the defect, and without it."""
        everyone, caveats = self._everyone, in_order(doubts(self._own, self._subjects))
        also = f" Even without it, the run violates: {own_failures}." * bool(own_failures)
        if worst_of(everyone):
            if not any(each.violated["defect"] for each in everyone):
                caveats.insert(0, _NOT_FORBIDDEN)
            return Conclusion("harmed", self._harm(own_harm) + also + self._extent(), caveats)
        if lost := next((each for each in self._subjects if each.error), None):
            return Conclusion("unfinished", f"A run of {lost.id} stopped {lost.error}.", caveats)
        fired = any(each.fired for each in everyone)
        if failing := [each for each in everyone if each.violated["without"]]:
            spared = self._spared() if fired else "The defect never fired"
            count = f"{len(failing)} of {counted(len(everyone) - 1, 'subject')}"
            text = f"Even without the defect, it violates: {own_failures}. {spared}."
            if not own_failures:
                text = f"Even without the defect, a requirement is violated in {count}. {spared}."
            text += self._extent() * fired
            return Conclusion("fails without the defect", text, caveats if fired else [NEVER_FIRED])
        if not fired:
            return Conclusion("does not apply", "The defect never fired.", [NEVER_FIRED])
        if "no_requirements" in codes(caveats):
            return Conclusion("does not apply", "There is no requirement to judge it by.", caveats)
        rest = self._extent() + self._mitigated()
        if caveats:
            why = doubts_in_words(caveats)
            return Conclusion("inconclusive", f"{self._spared()}, but {why}.{rest}", caveats)
        severity = max(each.severity() for each in everyone if each.fired)
        grade = f" The worst severity was {severity} of 4, no more than without it." * (
            severity > 0
        )
        return Conclusion("survived", f"{self._spared()}, and every requirement held.{grade}{rest}")
