"""Actors: the body, the person and each device."""

from collections.abc import Callable
from operator import attrgetter
from typing import Any, ClassVar, cast

import numpy as np
import simpy
from numpy.typing import NDArray

from .clock import Clock, Phase, Timekeeper, span_text
from .journal import Note
from .lazy import lazy
from .messages import Message, TimeZone
from .simulation import Process, Simulation
from .therapy import Therapy

__all__ = ["Actor", "Floats", "Patient", "Therapy", "Timer"]

Floats = NDArray[np.float64]


class Actor:
    """A part that knows its settings, its clock and its messages, and nothing else.

    A subclass connects to its channels in `setup`, reacts in its listeners, and puts what it does
    of its own accord in `run`, which becomes a SimPy process.
    """

    # CPython reads attributes more slowly once an instance's dictionary has 30 of them.
    __slots__ = (
        *("_sim", "_uptime", "_clock", "_listening", "_process"),
        *("name", "settings", "therapy", "stopped", "__dict__", "__weakref__"),
    )
    Settings: ClassVar[type[Any]]
    phase: ClassVar[Phase] = Phase.DEVICE

    def __init__(self, sim: Simulation, name: str, settings: Any, therapy: Therapy) -> None:
        self._sim = sim
        self._uptime: Timekeeper = sim.uptime
        self._clock: Timekeeper = sim.clock_of(name)
        self._listening: list[tuple[str, Callable[[Any], None]]] = []
        self.name = name
        self.settings = settings
        self.therapy = therapy
        self.stopped = False
        self._connect()
        self.setup()
        has_process = type(self).run is not Actor.run
        self._process = sim.start(self, self.run(), self.phase) if has_process else None

    def _connect(self) -> None:
        """What a base class needs, whether or not a subclass's `setup` calls its own."""

    def setup(self) -> None:
        """Set the initial state, and call `listen` and `sender`."""

    def run(self) -> Process:
        """What it does of its own accord, as a generator that yields `sleep`."""
        yield from ()

    def perform(self, event: Any) -> None:
        """Carry out one of the scenario's `events`."""
        raise NotImplementedError(f"it cannot carry out {type(event).__name__}")

    def jump_clock(self, jump_ms: int) -> None:
        """Set its clock ahead, or back. The clock outlives a restart, as a device's does."""
        self._clock = clock = self._sim.clocks.setdefault(self.name, Clock(self._uptime))
        clock.offset_ms += jump_ms
        self.note("clock_jump", f"clock jumps by {span_text(jump_ms)}")
        self.on_clock_jump()

    def on_clock_jump(self) -> None:
        """Its clock has just been set to another time."""

    def _moves_zone(self, zone: TimeZone) -> bool:
        """Take a new time zone, if it is meant for this device. It outlives a restart."""
        if mine := zone.device in ("", self.name):
            zones_ms = self._sim.zones_ms
            zones_ms[self.name] = zones_ms.get(self.name, 0) + zone.shift_ms
        return mine

    def close(self) -> None:
        """The run is over, or this actor's part in it. Give back what lies outside Python."""

    @property
    def label(self) -> str:
        """How errors and warnings name it."""
        return f"the {self.name} '{self.settings.label()}'"

    def stop(self) -> None:
        """Switch off for good: no more messages, timers or process."""
        self.stopped = True
        for channel, listener in self._listening:
            self._sim.channels[channel].listeners.remove(listener)
        self._listening.clear()
        if self._process and self._process.is_alive:
            self._process.interrupt()
        self.close()

    # attrgetter spares a Python call. What runs for each reading spares these too.
    now_ms: int = cast(int, property(attrgetter("_clock.now_ms")))
    """Its own clock, for stamps. If it is right, it shows `elapsed_ms`."""
    elapsed_ms: int = cast(int, property(attrgetter("_uptime.now_ms")))
    """Time since the start, or since that of the run-in, without offset, drift or jumps."""

    @property
    def time_of_day_ms(self) -> int:
        """Since midnight, by its own clock and in its own time zone."""
        return self._sim.time_of_day_ms(self.name, self.now_ms)

    @lazy
    def random(self) -> np.random.Generator:
        """Its own random stream, which no other actor's draws can shift."""
        return self._sim.stream(self.name)

    def stream(self, purpose: str) -> np.random.Generator:
        """A further random stream, for draws that must not shift when others are made."""
        return self._sim.stream(f"{self.name}/{purpose}")

    def listen(self, channel: str, listener: Callable[[Any], None]) -> None:
        """Have each message that arrives on a channel passed to `listener`."""
        self._sim.channels[channel].listeners.append(listener)
        self._listening.append((channel, listener))

    def sender(self, channel: str) -> Callable[[Message], None]:
        """The function that sends a message on a channel."""
        return self._sim.channels[channel].send

    def send_or_warn(self, channel: str, message: Message, what: str) -> None:
        """Send what only some controllers have a use for, and say so if none is listening."""
        if not self._sim.channels[channel].listeners:
            self.warn(f"no controller took {what}")
        self.sender(channel)(message)

    def _latest(self, channel: str) -> tuple[int, Any]:
        """The last message on a channel or None, and before it the `elapsed_ms` of its arrival."""
        found = self._sim.channels[channel]
        return found.received_ms + self._sim.run_in_ms, found.last_received

    def exposer(self, channel: str) -> Callable[[Message], Any]:
        """For an inner variable: give the value, and go on with what faults leave of it."""
        return self._sim.channels[channel].read_back

    def sleep(self, delay_ms: int) -> simpy.Event:
        """An event for `run` to yield, which wakes it in its own phase."""
        return self._sim.sleep(delay_ms, self.phase)

    def call_later(self, delay_ms: int, action: Callable[[], object]) -> None:
        """Do something after a delay, unless it has been stopped by then."""
        self._sim.call_later(delay_ms, self.phase, action, self)

    def call_in_phase(self, delay_ms: int, phase: Phase, action: Callable[[], object]) -> None:
        """As `call_later`, but at another point of that instant than its own."""
        self._sim.call_later(delay_ms, phase, action, self)

    def warn(self, text: str) -> None:
        """Put a warning in the result. Equal texts are counted, not repeated."""
        self._sim.warn(text)

    def cannot_honour(self, text: str) -> None:
        """An event was meant for it, and has no effect. The run is then inconclusive."""
        self._sim.not_honoured.setdefault(text, self._sim.now_ms)

    def note(self, what: str, text: str, subject: str = "") -> None:
        """Put a happening in the journal, where a fault's `after` or `until` can wait for it."""
        self._sim.journal.add(Note(self._sim.now_ms, self.name, what, subject, text))


class Timer:
    """An actor's deadline. Moving it later is nearly free, since one event serves many moves."""

    def __init__(
        self, actor: Actor, action: Callable[[], object], phase: Phase | None = None
    ) -> None:
        """It rings in the actor's own phase, unless it is given another."""
        self._actor = actor
        self._uptime = actor._uptime  # noqa: SLF001
        self._phase = phase
        self._action = action
        self._armed_ms: int | None = None
        self.due_ms: int | None = None

    def set(self, delay_ms: int) -> None:
        """Ring after this delay, in place of any earlier deadline."""
        self.due_ms = due_ms = self._uptime.now_ms + delay_ms
        if self._armed_ms is None or due_ms < self._armed_ms:
            self._armed_ms = due_ms
            if self._phase is None:
                self._actor.call_later(delay_ms, self._ring)
            else:
                self._actor.call_in_phase(delay_ms, self._phase, self._ring)

    def cancel(self) -> None:
        """Do not ring."""
        self.due_ms = None

    def _ring(self) -> None:
        now_ms = self._uptime.now_ms
        if self._armed_ms != now_ms:
            return
        self._armed_ms = None
        if self.due_ms == now_ms:
            self.due_ms = None
            self._action()
        elif self.due_ms is not None:
            self.set(self.due_ms - now_ms)


class Patient(Actor):
    """The body, which alone knows the truth."""

    beyond_its_model: str = ""
    """How it has left the range in which its model can be trusted, if it has."""

    def history(self) -> dict[str, Floats]:
        """The true value of each body signal at every whole minute so far, by signal name."""
        raise NotImplementedError

    def carried_state(self) -> tuple[float, ...] | None:
        """What a `CarryOverEvent` needs to go on from now in another run, if the model can."""
        return None
