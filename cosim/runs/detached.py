"""A finished world without its actors, so that a result can be sent to another process.

Actors hold generators, compiled code and the user's own objects, none of which can be sent. The
run is not repeated on arrival, since the user's code need not give the same answers twice.
"""

from copy import copy
from dataclasses import dataclass
from typing import Any, cast

from ..engine import World
from ..kernel.actor import Floats
from ..kernel.bus import Channel
from ..kernel.simulation import Simulation


@dataclass(frozen=True)
class _Body:
    signals: dict[str, Floats]

    def history(self) -> dict[str, Floats]:
        return self.signals


@dataclass(frozen=True)
class _Fault:
    name: str
    settings: Any
    windows: list[tuple[int, int]]

    def windows_ms(self) -> list[tuple[int, int]]:
        return self.windows


class _Detached(World):
    body: _Body | None

    @property
    def patient(self) -> Any:
        return self.body


def _with(original: Any, **changes: Any) -> Any:
    changed = copy(original)
    vars(changed).update(changes)
    return changed


def _logs(sim: Simulation) -> Simulation:
    journal = _with(sim.journal, watchers=[])
    kept = _with(
        sim, env=None, mail=None, truth={}, touch=None, storage={}, clocks={}, journal=journal
    )
    kept.uptime = kept if sim.uptime is sim else None

    def log_of(channel: Channel) -> Any:
        # What reads the logs asks only whether there were stages.
        stages = [stage.name for stage in channel.stages]
        return _with(channel, sim=kept, listeners=[], stages=stages, _mail=None)

    kept.channels = {name: log_of(channel) for name, channel in sim.channels.items()}
    return cast(Simulation, kept)


def detached(world: World) -> World:
    """All that the tables and the charts read. It cannot be run on, or assessed anew."""
    if isinstance(world, _Detached):
        return world
    kept = _Detached.__new__(_Detached)
    vars(kept).update(vars(world), actors={}, monitors=[], sim=_logs(world.sim))
    kept.body = _Body(world.patient.history()) if world.patient else None
    kept.faults = [_Fault(each.name, each.settings, each.windows_ms()) for each in world.faults]
    return kept
