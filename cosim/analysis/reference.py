"""When a system has done worse than a reference that met the same day.

It has if it fails where the reference passes with a margin. Without the margin, two systems that
straddle a limit would be told apart by chance.
"""

from collections.abc import Sequence
from typing import Any

from ..engine import World
from ..spec.requirements import Requirement
from ..spec.terms import SEVERITIES
from .requirements import Verdict, judge
from .severity import GRAVE, Severity, severity_of
from .signals import truth_of

LOW_MG_DL, HIGH_MG_DL, KETONES_MMOL_L = 5.0, 10.0, 0.1
MARGINS = {"mg/dL": LOW_MG_DL, "mmol/L": KETONES_MMOL_L, "min": 10.0, "%": 1.0}
"""Assumptions: by how much the reference must pass, for a grade and by a requirement's unit."""


def severity_limits(low: int = 0, high: int = 0) -> list[dict[str, Any]]:
    """Requirements that forbid a grave low and a grave high, or one that is past these grades."""
    limits = {"low": max(GRAVE - 1, low), "high": max(GRAVE - 1, high)}
    return [
        {"name": f"no {side} of grade {limit + 1}", "outcome": f"severity_{side} <= {limit}"}
        for side, limit in limits.items()
    ]


def severity_with_margin(world: World) -> Severity:
    """The grades that a run would have had if it had been a little worse on both sides."""
    if not (truth := truth_of(world)):
        return Severity()
    ketones = truth["ketones"] + KETONES_MMOL_L if "ketones" in truth else None
    low = severity_of(truth["glucose"] - LOW_MG_DL).low
    return Severity(low, severity_of(truth["glucose"] + HIGH_MG_DL, ketones).high)


def needed_margin(usual: Verdict, is_undisturbed: bool = True) -> float:
    """No more is asked of the reference than half of what it has on the undisturbed day."""
    needed = MARGINS.get(usual.margin_unit, 0.0)
    return min(needed, usual.margin / 2) if is_undisturbed and usual.margin is not None else needed


def holds_clearly(
    requirement: Requirement, verdict: Verdict, needed: float, graded: Severity
) -> bool:
    """`graded` is the run's `severity_with_margin`."""
    outcome = requirement.outcome
    if outcome and all(part.name in SEVERITIES for part in outcome.comparisons()):
        return judge(requirement, {}, {**graded.figures()}, 0).passed
    return verdict.passed and (verdict.margin is None or verdict.margin >= needed)


def lost_clearly(
    require: Sequence[Requirement],
    ours: Sequence[Verdict],
    theirs: Sequence[Verdict],
    needed: Sequence[float],
    graded: Severity,
) -> list[int]:
    """The places of the requirements that the system violates, and the reference clearly meets."""
    rows = enumerate(zip(require, ours, theirs, needed, strict=True))
    return [
        place
        for place, (requirement, own, other, margin) in rows
        if not own.passed and holds_clearly(requirement, other, margin, graded)
    ]
