"""A controller that has stopped controlling must not be reported like one that works."""

import math
from collections import Counter
from itertools import pairwise

from ..engine import World
from ..kernel.clock import MINUTE_MS, span_text
from ..kernel.decisions import Refusal
from ..kernel.journal import Note
from .caveats import Caveat

IDLE_SHARE, IDLE_MS = 0.25, 30 * MINUTE_MS
"""Assumptions: "much of the run" is this share of it, and no less than this time."""
RECOVERY_MS = 60 * MINUTE_MS
"""An assumption: a refusal is put down to one of these happenings until so long after its end."""
_EXCUSES = (
    *("signal_loss", "sensor_change", "calibrate", "compression"),
    *("clock_jump", "restart", "suspend"),
)
MAX_REASON_CHARS = 200


def _excused_ms(world: World, note: Note) -> float:
    """How long a happening keeps a sound controller from deciding."""
    if note.what == "clock_jump":  # the clock stays wrong
        return math.inf
    if note.what == "suspend":
        resumed = (n.at_ms for n in world.sim.journal.notes if n.what == "resume")
        return next((at for at in resumed if at >= note.at_ms), math.inf) - note.at_ms
    if note.what == "sensor_change":
        return float(max(getattr(each, "warm_up_ms", 0) for each in world.scenario.sensors()))
    field = "for_ms" if note.what == "restart" else f"{note.what}_ms"
    return float(max((getattr(event, field, 0) for event in world.scenario.events), default=0))


def _explained_until_ms(world: World, at_ms: int) -> float:
    """For a refusal that begins then. What is left of it after that is the controller's own."""
    ends_ms = (
        note.at_ms + _excused_ms(world, note) + RECOVERY_MS
        for note in world.sim.journal.notes
        if note.what in _EXCUSES and note.at_ms <= at_ms
    )
    return max(at_ms, *ends_ms, 0)


def _was_silent(world: World) -> bool:
    """It takes readings, but has never given a command or a reason."""
    sim, controller = world.sim, world.actors.get("controller")
    said = sim.decisions.made or sim.decisions.declined or sim.channels["pump.command"].last_sent
    return hasattr(controller, "on_reading") and not said


def idle_caveat(world: World, left_range: bool) -> Caveat | None:
    """For a run without faults. Silence alone is no cause for doubt while glucose is in range."""
    sim, decisions = world.sim, world.sim.decisions
    if left_range and _was_silent(world):
        return Caveat(
            "controller_idle",
            "The controller gave no command and no reason in the whole run, although glucose left "
            "its range. Check that it gets its readings. If it means to do nothing, let it say so "
            "with 'explain'.",
        )
    idle_ms: Counter[str] = Counter()
    for (at_ms, reason), (end_ms, _) in pairwise([*decisions.refusals, Refusal(sim.now_ms, "")]):
        if reason and end_ms > (from_ms := _explained_until_ms(world, at_ms)):
            idle_ms[reason] += end_ms - int(from_ms)
    if idle_ms.total() < max(IDLE_MS, IDLE_SHARE * sim.now_ms):
        return None
    share = decisions.declined / (decisions.declined + decisions.made)
    reason = idle_ms.most_common(1)[0][0][:MAX_REASON_CHARS].rstrip(". ")
    return Caveat(
        "controller_idle",
        f"The controller declined {share:.0%} of its decisions, for {span_text(idle_ms.total())} "
        f'in all, and no fault or event explains it. Its reason: "{reason}". '
        "Change the sensor, the clocks or its settings so that it decides.",
    )
