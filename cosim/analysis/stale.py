"""Requirements that held only because the value that they watch had stopped arriving."""

from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from ..engine import World
from ..kernel.actor import Floats
from ..kernel.clock import MINUTE_MS, span_text
from ..kernel.sources import OneSource
from ..spec.requirements import Requirement
from ..spec.terms import SIGNALS
from .caveats import Caveat
from .requirements import Signals, judge
from .series import Steps
from .signals import arrivals

FRESH_MS = 15 * MINUTE_MS
MOST_STALE = 0.5
"""Assumptions: how long a value stands for the present, and for what share of a run none may."""

_STANDS_FOR = {"cgm": "interstitial", "cgm_sent": "interstitial", "meter": "glucose"}
_REGULAR = ("cgm", "cgm_sent", "iob", "cob", "forecast")


def _renewals_ms(world: World, name: str, steps: Steps) -> Floats:
    """When a new value came. One that a fault repeats is not new, whatever its stamp says."""
    if name != "cgm":
        return steps.times_ms
    fates = arrivals(world.sim.channels[SIGNALS[name].channel or ""])
    if world.sim.sources:
        followed = OneSource(world.sim.sources)
        sources = [getattr(fate.parcel.message, "source", "") for fate in fates]
        fates = [f for f, s in zip(fates, sources, strict=True) if followed.accepts(s, f.at_ms)]
    faulty = np.array([bool(fate.parcel.touched_by) for fate in fates], bool)
    repeated = np.diff(steps.values, prepend=np.nan) == 0
    return np.asarray(steps.times_ms[~(faulty & repeated)])


def _stale(renewals_ms: Floats, minutes_ms: Floats, fresh_ms: float) -> NDArray[np.bool_]:
    """For each minute. Before its first value a signal is unknown, which is as bad."""
    return minutes_ms - Steps(renewals_ms, renewals_ms, 0.0).at(minutes_ms) > fresh_ms


def stale_caveats(
    world: World, requirement: Requirement, signals: Signals, truth: Mapping[str, Floats]
) -> Iterator[Caveat]:
    """For a requirement that held: whether it would have on fresh values, or mostly had none."""
    names = requirement.signals()
    # It then says itself what may happen in a gap. But a repeated value has a new stamp.
    bounds_age = "cgm_age" in names
    for name in sorted(names & {*_STANDS_FOR, *_REGULAR}):
        steps, label = signals[name], requirement.name or requirement
        assert isinstance(steps, Steps)
        minutes_ms = np.arange(len(truth["glucose"]), dtype=float) * MINUTE_MS
        fresh_ms = max(FRESH_MS, 1.5 * getattr(world.scenario.sensors()[0], "period_ms", 0))
        stale = _stale(_renewals_ms(world, name, steps), minutes_ms, fresh_ms)
        silent = _stale(steps.times_ms, minutes_ms, fresh_ms)
        stale &= ~(silent & bounds_age)
        if name in _STANDS_FOR and stale.any() and not (name == "meter" and requirement.then):
            fresh = np.where(stale, truth[_STANDS_FOR[name]], steps.at(minutes_ms))
            verdict = judge(requirement, {**signals, name: fresh}, {}, int(minutes_ms[-1]))
            if verdict.first_violation_min is not None:
                clock = world.scenario.clock(verdict.first_violation_min * MINUTE_MS)
                yield Caveat(
                    "stale_signal",
                    f"'{label}' held only because '{name}' had no new value: the true glucose "
                    f"breaks it at {clock}. State it of 'glucose'.",
                )
                return
        if name in _REGULAR and not bounds_age and silent.mean() > MOST_STALE:
            yield Caveat(
                "stale_signal",
                f"'{label}' held, but '{name}' had no new value for "
                f"{span_text(int(silent.sum()) * MINUTE_MS)} of the run. State it of 'glucose', "
                "or bound 'cgm_age' as well.",
            )
            return
