"""Which harm a requirement is there to forbid."""

from ..spec.requirements import Requirement
from ..spec.terms import SIGNALS

_NOTICES = ("alarm", "meter.glucose", "cgm.glucose")
_OUTCOMES = {
    "hypo": ("tbr", "min_", "lbgi", "low", "h1", "severity_low"),
    "hyper": ("tar", "max_", "hbgi", "high", "h2", "ketones", "severity_high"),
}


def hazard_of(requirement: Requirement) -> str:
    """What a requirement guards against, as far as its wording shows."""
    if requirement.then:
        channels = {SIGNALS[part.name].channel for part in requirement.then.comparisons()}
        return "missed" if channels <= {*_NOTICES} else "other"
    wanted = requirement.always or requirement.outcome
    forbidden = wanted.negated() if wanted else requirement.never
    assert forbidden
    kinds = set()
    for part in forbidden.comparisons():
        if part.name in ("glucose", "interstitial"):
            kinds.add("hypo" if part.accepts(part.margin(0.0)) else "hyper")
        else:
            named = (kind for kind, stems in _OUTCOMES.items() if part.name.startswith(stems))
            kinds.add(next(named, "other"))
    return kinds.pop() if len(kinds) == 1 else "other"
