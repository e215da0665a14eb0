"""What a defect did, from the arms with and without it."""

from collections.abc import Sequence
from typing import NamedTuple

from ..analysis.guarded import hazard_of
from ..runs.arms import Arm, Arms
from ..spec.requirements import Requirement

LOW_MG_DL, HIGH_MG_DL = 70, 180
LESSENED = 0.25
"""The share of its shortfall that a requirement must make up, for a mitigation to count."""


class Violation(NamedTuple):
    """A requirement that an arm violates, and the arm without the defect meets."""

    position: int
    at_min: float
    harm: str
    """`hypo`, `hyper`, `missed`, or `other`."""


def _measured(requirement: Requirement, arm: Arm, without: Arm, at_min: float) -> str:
    if hazard_of(requirement) == "missed":
        return "missed"
    excess_mg_dl = arm.glucose_mg_dl - without.glucose_mg_dl
    # An outcome is violated at no one time, so it is judged where the arms differ most.
    minute = int(abs(excess_mg_dl).argmax() if requirement.outcome else at_min)
    if excess_mg_dl[minute] < 0 and arm.glucose_mg_dl[minute] < LOW_MG_DL:
        return "hypo"
    if excess_mg_dl[minute] > 0 and arm.glucose_mg_dl[minute] > HIGH_MG_DL:
        return "hyper"
    return "other"


def error_of(arms: Arms) -> str | None:
    """Why the first arm that stopped early did so."""
    return next((arm.found.error for arm in arms.values() if arm.found.error), None)


def caused(require: Sequence[Requirement], arms: Arms, name: str = "defect") -> list[Violation]:
    """In order of time. Nothing is concluded from arms that did not finish."""
    if name not in arms or error_of(arms):
        return []
    arm, without = arms[name], arms["without"]
    found = []
    for position, requirement in enumerate(require):
        at_min = arm.found.requirements[position].first_violation_min
        if at_min is not None and without.found.requirements[position].passed:
            found.append(Violation(position, at_min, _measured(requirement, arm, without, at_min)))
    return sorted(found, key=lambda violation: violation.at_min)


def mitigation_effect(require: Sequence[Requirement], arms: Arms) -> str | None:
    """In a word or two, what the mitigation did to the violations that the defect caused."""
    if "mitigated" not in arms or error_of(arms):
        return None
    before, after = (
        {each.position for each in caused(require, arms, name)} for name in ("defect", "mitigated")
    )
    if after - before:
        return "causes other harm"
    if not before:
        return "not needed"
    if not after:
        return "prevents"

    def shortfall(name: str, position: int) -> float:
        return -(arms[name].found.requirements[position].margin or 0.0)

    eased = (shortfall("mitigated", p) < (1 - LESSENED) * shortfall("defect", p) for p in after)
    return "lessens" if before - after or any(eased) else "does not help"
