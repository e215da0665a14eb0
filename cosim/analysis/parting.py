"""Where two systems that meet the same day first decide differently."""

from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

import numpy as np

from ..engine import World
from ..kernel.clock import MINUTE_MS, span_text
from ..kernel.messages import Bolus, Resume, Suspend, TempBasal
from . import insulin
from .account import build_up
from .doses import in_words
from .signals import truth_of

NOTABLE_U = 0.02
MIDDLE_MG_DL = 125


@dataclass(frozen=True)
class Decision:
    """What one system did at a moment, and the reason that it had last given."""

    action: str
    reason: str


@dataclass(frozen=True)
class Parting:
    """The first decision at which a system and its reference part."""

    time_min: float
    system: Decision
    reference: Decision


def _commands(world: World) -> list[tuple[int, Any]]:
    sent = world.sim.channels["pump.command"].sent
    return [(at, c) for at, c in sent if isinstance(c, TempBasal | Bolus | Suspend | Resume)]


def _meaning(at_ms: int, command: Any) -> tuple[object, ...]:
    values = (round(v, 6) for k, v in command._asdict().items() if k not in ("stamp_ms", "id"))
    return (at_ms, type(command), *values)


def _first_difference_ms(world: World, other: World) -> int | None:
    for one, two in zip_longest(_commands(world), _commands(other)):
        if not (one and two and _meaning(*one) == _meaning(*two)):
            return min(each[0] for each in (one, two) if each)
    return None


def _start_of_excess_ms(
    world: World, other: World, since_min: int, until_min: int, sign: int
) -> int:
    times_ms = np.arange(since_min, max(since_min, until_min) + 1, dtype=float) * MINUTE_MS
    ours, theirs = (
        insulin.running_totals(each, times_ms)["insulin_delivered_u"] for each in (world, other)
    )
    excess_u = sign * (ours - theirs)
    start, end = build_up(excess_u, len(excess_u))
    grown_u = excess_u[start : end + 1] - excess_u[start]
    return int(times_ms[start + int((grown_u > max(NOTABLE_U, grown_u[-1] / 20)).argmax())])


def _decision(world: World, from_ms: int, at_ms: int) -> Decision:
    actions = [
        in_words(command)
        + (
            f" for {span_text(command.duration_ms)}"
            if type(command) is TempBasal and command.duration_ms
            else ""
        )
        for sent_ms, command in _commands(world)
        if from_ms <= sent_ms <= at_ms
    ]
    if not actions:
        rate_u_h = insulin.commanded(world).basal_u_h.at(np.array([float(at_ms)]))[0]
        actions = [f"no command, so basal stays at {rate_u_h:.3g} U/h"]
    said = [text for said_ms, text in world.sim.reasons or () if said_ms <= at_ms]
    return Decision(", then ".join(dict.fromkeys(actions)), said[-1] if said else "")


def _furthest(world: World, other: World) -> tuple[int, int]:
    """The minute at which glucose is worst beside the other's, and 1 if lower or else -1."""
    ours, theirs = (truth_of(each)["glucose"] for each in (world, other))
    # On a log scale around the middle of the range, a low weighs as much as a high.
    ours, theirs = (np.log(np.maximum(each, 1) / MIDDLE_MG_DL) for each in (ours, theirs))
    minute = int((ours**2 - theirs**2).argmax())
    return minute, 1 if ours[minute] < theirs[minute] else -1


def parting_against(world: World, other: World, since_min: float) -> Parting:
    """Both have finished, and are recorded in full. `since_min` is the first disturbance's time.

    Systems that differed before then part where the insulin that did the harm began to build up.
    """
    from_ms = at_ms = _first_difference_ms(world, other)
    if from_ms is None or at_ms is None or at_ms < since_min * MINUTE_MS:
        at_ms = _start_of_excess_ms(world, other, int(since_min), *_furthest(world, other))
        # The command behind it is the last of either system.
        sent_ms = (ms for each in (world, other) for ms, _ in _commands(each) if ms < at_ms)
        at_ms = max((ms for ms in sent_ms if ms > at_ms - 10 * MINUTE_MS), default=at_ms)
        from_ms = at_ms - MINUTE_MS
    return Parting(at_ms / MINUTE_MS, *(_decision(each, from_ms, at_ms) for each in (world, other)))
