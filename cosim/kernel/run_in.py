"""The end of a run-in. The actors go on as they are, and the run's logs start afresh."""

from typing import Any

from .channels import PUMP_STATE
from .decisions import Decisions
from .messages import BasalStatus, Message, TempBasal
from .simulation import Simulation

_STATES = (("sleep", "wake"), ("suspend", "resume"))


def _last(sim: Simulation, channel: str, kind: type) -> tuple[int, Any]:
    of_kind = (entry for entry in reversed(sim.channels[channel].sent) if type(entry[1]) is kind)
    return next(of_kind, (0, None))


def forget_run_in(sim: Simulation) -> None:
    """What still holds, such as the flow and a running temp, is logged as if it began now."""
    standing: dict[str, Message | None] = {
        name: sim.channels[name].last_sent for name in ("pump.delivery", PUMP_STATE)
    }
    standing["pump.status"] = _last(sim, "pump.status", BasalStatus)[1]
    at_ms, temp = _last(sim, "pump.command", TempBasal)
    if temp and at_ms + temp.duration_ms > 0:
        standing["pump.command"] = temp._replace(duration_ms=at_ms + temp.duration_ms)
    for name, channel in sim.channels.items():
        channel.forget(standing.get(name))
    notes = sim.journal.notes
    latest = (next((n for n in reversed(notes) if n.what in pair), None) for pair in _STATES)
    notes[:] = [note._replace(at_ms=0) for note in latest if note and note.what in dict(_STATES)]
    sim.decisions = Decisions()
    if sim.reasons:
        sim.reasons.clear()
