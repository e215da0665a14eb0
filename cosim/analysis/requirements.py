"""Judging requirements, each with a signed margin: above zero it held, below zero it did not."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any, cast

import numpy as np

from ..kernel.actor import Floats
from ..kernel.clock import MINUTE_MS
from ..spec.conditions import Comparison, Condition
from ..spec.requirements import Requirement
from ..spec.units import DURATION
from .outcomes import stretches
from .series import Steps


@dataclass(frozen=True)
class Verdict:
    """How one requirement fared."""

    requirement: str
    name: str
    passed: bool
    margin: float | None
    """None if its signals never had a value."""
    margin_unit: str
    first_violation_min: float | None
    exercised: bool = True
    """False if it held only because its situation never arose, or a signal never had a value."""

    @property
    def label(self) -> str:
        """Its name, or else its wording."""
        return self.name or self.requirement


Signals = Mapping[str, Floats | Steps]
"""The truth at every minute, and the values of messages."""


def _evaluate(condition: Condition, values: Mapping[str, Any]) -> tuple[Any, Any]:
    """Where a condition holds, and by how much. It does not hold where a value is unknown."""
    if isinstance(condition, Comparison):
        margin = condition.margin(values[condition.name])
        scale = MINUTE_MS if condition.dimension is DURATION else 1
        return condition.accepts(margin), np.where(np.isnan(margin), -np.inf, margin / scale)
    truths, margins = zip(*(_evaluate(part, values) for part in condition.parts), strict=True)
    if condition.word == "and":
        return reduce(np.logical_and, truths), reduce(np.minimum, margins)
    return reduce(np.logical_or, truths), reduce(np.maximum, margins)


def _unit(condition: Condition) -> str:
    dimensions = (part.dimension for part in condition.comparisons())
    return " or ".join(dict.fromkeys("min" if d is DURATION else d.unit for d in dimensions))


def _sampled(names: set[str], signals: Signals, end_ms: int) -> tuple[Floats, dict[str, Floats]]:
    """The signals at every minute, and at every message that changes one of them."""
    minutes_ms = np.arange(0, end_ms + 1, MINUTE_MS, dtype=float)
    changes = [signal.times_ms for name in names if isinstance(signal := signals[name], Steps)]
    if not changes:
        return minutes_ms, {name: cast(Floats, signals[name]) for name in names}
    times_ms = np.unique(np.concatenate([minutes_ms, *changes]))
    times_ms = times_ms[times_ms <= end_ms]
    values = {}
    for name in names:
        signal = signals[name]
        if isinstance(signal, Steps):
            values[name] = signal.at(times_ms)
        else:
            values[name] = np.interp(times_ms, minutes_ms, signal)
    return times_ms, values


def _sustained_min(margins: Floats, span_min: int) -> float:
    """As `_sustained`, for margins at every minute and at no other time."""
    width, minima = 1, margins[:-1]
    while width < span_min:
        shift = min(width, span_min - width)
        minima, width = np.minimum(minima[:-shift], minima[shift:]), width + shift
    return float(minima.max(initial=-np.inf))


def _sustained(margins: Floats, times_ms: Floats, span_ms: int) -> float:
    """The highest level that the margin keeps for a whole span."""
    if times_ms[-1] == (len(times_ms) - 1) * MINUTE_MS and not times_ms[0]:
        return _sustained_min(margins, -(-span_ms // MINUTE_MS))
    count = times_ms.searchsorted(times_ms[-1] - span_ms, "right")
    lengths = times_ms.searchsorted(times_ms[:count] + span_ms) - np.arange(count)
    best, width, minima = -np.inf, 1, margins
    shortest, longest = (lengths.min(), lengths.max()) if count else (0, 0)
    # `minima[i]` covers `width` samples from i. Two such blocks cover a window under twice as long.
    while width <= longest:
        if 2 * width > shortest:
            starts = ((lengths >= width) & (lengths < 2 * width)).nonzero()[0]
            ends = starts + lengths[starts] - width
            best = np.minimum(minima[starts], minima[ends]).max(initial=best)
        minima, width = np.minimum(minima[:-width], minima[width:]), 2 * width
    return float(best)


def _never(
    condition: Condition, span_ms: int, times_ms: Floats, values: Mapping[str, Floats]
) -> tuple[float, float | None]:
    truth, margins = _evaluate(condition, values)
    margin = -(_sustained(margins, times_ms, span_ms) if span_ms else float(margins.max()))
    for start, stop in stretches(truth):
        if times_ms[min(stop, len(truth) - 1)] - times_ms[start] >= span_ms:
            return margin, float(times_ms[start] + span_ms)
    return margin, None


def _whenever(
    asked: Any, answered: Any, within_ms: int, times_ms: Floats
) -> tuple[float, float | None]:
    # A wait that the end of the run cuts short counts for as long as it had lasted.
    answers_ms = np.append(times_ms[answered], times_ms[-1] + 1)
    asks_ms = times_ms[asked]
    waits_ms = answers_ms[answers_ms.searchsorted(asks_ms)] - asks_ms
    late = waits_ms > within_ms
    margin_min = (within_ms - float(waits_ms.max(initial=0))) / MINUTE_MS
    return margin_min, float(asks_ms[late.argmax()] + within_ms) if late.any() else None


def judge(
    requirement: Requirement, signals: Signals, outcomes: Mapping[str, float], end_ms: int
) -> Verdict:
    """Whether a requirement held from the start to `end_ms`, and by what margin."""
    exercised = True
    violated_ms: float | None
    if requirement.outcome:
        truth, margin = _evaluate(requirement.outcome, outcomes)
        violated_ms, unit = None if truth else end_ms, _unit(requirement.outcome)
    else:
        times_ms, values = _sampled(requirement.signals(), signals, end_ms)
        if requirement.whenever and requirement.then:
            asked = _evaluate(requirement.whenever, values)[0]
            answered = _evaluate(requirement.then, values)[0]
            margin, violated_ms = _whenever(asked, answered, requirement.within_ms, times_ms)
            # A wait that the end cuts short has shown nothing, one way or the other.
            first_ms = times_ms[asked.argmax()]
            exercised, unit = bool(asked.any() and answered[times_ms >= first_ms].any()), "min"
        else:
            forbidden = requirement.always.negated() if requirement.always else requirement.never
            assert forbidden is not None
            margin, violated_ms = _never(forbidden, requirement.for_ms, times_ms, values)
            exercised, unit = margin != np.inf, _unit(forbidden)
        exercised = exercised and not any(np.isnan(each).all() for each in values.values())
        exercised = exercised or violated_ms is not None
    return Verdict(
        str(requirement),
        requirement.name,
        violated_ms is None,
        float(margin) + 0.0 if np.isfinite(margin) else None,
        unit,
        None if violated_ms is None else violated_ms / MINUTE_MS,
        bool(exercised),
    )
