"""Whether a controller without `on_therapy` ever notices that its settings have changed."""

from dataclasses import fields
from typing import Any

from ..kernel.simulation import Simulation
from ..kernel.therapy import Therapy
from .in_force import SETTINGS, InForce

_NAMES = {each: name for name, setting in SETTINGS.items() for each in (name, setting.schedule)}


class Watch:
    """It may have copied them at its start. A change then tests nothing, which the run must say."""

    def __init__(self, sim: Simulation, label: str, in_force: InForce) -> None:
        self._sim, self._label, self._in_force = sim, label, in_force
        self._start_ms, self._first = sim.now_ms, in_force.therapy
        self._copied: set[str] = set()
        self._seen: set[str] = set()
        """The doubts that a later look has answered."""

    def _doubt(self, name: str) -> str | None:
        words = SETTINGS[name].words
        if self._in_force.is_wrong(name):
            return f"{self._label} never looked at its {words} while that was wrong"
        changed = getattr(self._in_force.therapy, name) != getattr(self._first, name)
        if changed and name in self._copied:
            return f"{self._label} looked at its {words} only before that changed"
        return None

    def _on_look(self, name: str) -> None:
        if doubt := self._doubt(name):
            self._seen.add(doubt)
            self._sim.not_honoured.pop(doubt, None)
        elif self._sim.now_ms == self._start_ms:
            self._copied.add(name)

    def therapy(self) -> Therapy:
        """The therapy in force, as a copy that tells when it is looked at."""
        for name in SETTINGS:
            if (doubt := self._doubt(name)) and doubt not in self._seen:
                self._sim.not_honoured.setdefault(doubt, self._sim.now_ms)
        on_look, plain = self._on_look, self._in_force.therapy

        class Watched(Therapy):
            def __getattribute__(self, name: str) -> Any:
                if name in _NAMES:
                    on_look(_NAMES[name])
                return super().__getattribute__(name)

        return Watched(**{field.name: getattr(plain, field.name) for field in fields(plain)})
