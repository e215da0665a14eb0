"""What is due and when: SimPy's queue, which here also takes plain calls."""

from heapq import heappush
from typing import Any

import simpy

from .clock import Phase, Timekeeper


class Agenda(simpy.Environment):
    """A call costs a fraction of an event, and most of what happens in a run is one."""

    def __init__(self, clock: Timekeeper) -> None:
        super().__init__(clock.now_ms)
        self._clock = clock
        self.entries: list[tuple[Any, Any, int, Any]] = self._queue
        """A heap of the time, the phase, a number, and then an event or a call."""
        self.numbers = self._eid

    @property
    def now(self) -> int:
        """The simulation's time, which calls move on too."""
        return self._clock.now_ms

    def schedule(self, event: simpy.Event, priority: int = 1, delay: float = 0) -> None:
        """Have an event occur after a delay."""
        heappush(self.entries, (self._clock.now_ms + delay, priority, next(self.numbers), event))


class Wake(simpy.Event):
    """A timeout with a priority, which SimPy's own lacks."""

    def __init__(self, agenda: Agenda, delay_ms: int, phase: Phase) -> None:
        self.env = agenda
        self.callbacks = []
        self._value = None
        self._ok = True
        agenda.schedule(self, phase, delay_ms)
