"""Every dose that was asked for, with who asked and why."""

from typing import Any, NamedTuple

from ..engine import World
from ..kernel.clock import MINUTE_MS, span_text
from ..kernel.messages import (
    Announcement,
    Bolus,
    CancelBolus,
    CarbEntry,
    Injection,
    Resume,
    SetBasal,
    Suspend,
    TempBasal,
    kind_of,
)
from ..spec.targets import type_name

RETRY = "sent again, because the pump did not answer"

_SENDERS = {
    "pump.command": "the controller",
    "user.bolus": "the person",
    "user.pump": "the person",
    "body.injection": "the person",
}


class Dose(NamedTuple):
    """One command as it was sent, before any fault."""

    at_min: float
    who: str
    what: str
    reason: str
    bolus_u: float = 0.0


def in_words(command: Any) -> str:
    """A command that changes the insulin. Empty for any other."""
    if type(command) is Bolus:
        over = f" over {span_text(command.duration_ms)}" if command.duration_ms > 0 else ""
        return f"bolus {command.amount_u:.3g} U{over}"
    if type(command) is TempBasal:
        return f"basal {command.rate_u_h:.3g} U/h" if command.duration_ms else "cancels the temp"
    if type(command) is SetBasal:
        return f"scheduled basal {command.rate_u_h:.3g} U/h"
    if type(command) is Injection:
        return f"injects {command.amount_u:.3g} U"
    words = {Suspend: "suspends", Resume: "resumes", CancelBolus: "cancels the bolus"}
    return words.get(kind_of(command), "")


def doses_of(world: World) -> list[Dose]:
    """In order of time. The world must be recorded in full."""
    sim = world.sim
    reasons: dict[int, dict[str, None]] = {}
    for at_ms, text in sim.reasons or ():
        reasons.setdefault(at_ms, {})[text] = None
    entries = sim.channels["user.meal"].received()
    entries_g = {
        at: e.carbs_g for at, e in entries if type(e) in (Announcement, CarbEntry) and not e.bolused
    }
    notes = {(note.at_ms, note.what): note.text for note in sim.journal.notes}
    # An entry comes after the reading of its instant, and so does its bolus.
    last_boluses = {at: c for at, c in sim.channels["pump.command"].sent if type(c) is Bolus}
    doses, seen = [], set()
    for channel, who in _SENDERS.items():
        for at_ms, command in sim.channels[channel].sent:
            if not (what := in_words(command)):
                continue
            is_bolus, reason = type(command) is Bolus, " | ".join(reasons.get(at_ms, ()))
            if channel != "pump.command":
                noted = type(command) in (Bolus, Injection)
                reason = notes.get((at_ms, type_name(type(command))), "") if noted else ""
            elif (at_ms, "temp_basal") in notes and type(command) is TempBasal:
                reason = f"the person {notes[at_ms, 'temp_basal']}"
            elif id(command) in seen:  # a retry sends the very same object again
                reason, is_bolus = RETRY, False
            elif is_bolus and at_ms in entries_g and last_boluses[at_ms] is command:
                reason = f"for the {entries_g[at_ms]:.3g} g that were entered"
            seen.add(id(command))
            doses.append(
                Dose(at_ms / MINUTE_MS, who, what, reason, command.amount_u if is_bolus else 0.0)
            )
    return sorted(doses, key=lambda dose: dose.at_min)
