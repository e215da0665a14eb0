"""The event loop: SimPy for all that takes time, and one queue for messages that take none."""

from collections.abc import Callable, Collection, Generator
from heapq import heappop, heappush
from typing import Any

import numpy as np
import simpy

from ..errors import RunError
from .agenda import Agenda, Wake
from .bus import Channel, Mail
from .channels import BELIEF, CHANNELS, PROBE, PUMP_STATE
from .clock import DAY_MS, Clock, Phase, Timekeeper
from .decisions import Decisions
from .journal import Journal
from .streams import stream

Process = Generator[simpy.Event, Any, None]

MAX_MESSAGES_PER_STEP = 100_000


def _negative(delay_ms: int) -> ValueError:
    return ValueError(f"cannot wait for a negative time ({delay_ms} ms)")


def attributed(owner: object, error: Exception) -> RunError:
    """An error with its attribution: the name of the part that raised it."""
    if isinstance(error, RunError):
        return error
    name = owner if isinstance(owner, str) else getattr(owner, "label", "the simulation")
    return RunError(f"{name} raised {type(error).__name__}: {error}")


class Simulation:
    """One run's clock, channels and random streams."""

    def __init__(
        self,
        seed: int,
        start_of_day_ms: int,
        duration_ms: int,
        recorded: Collection[str],
        run_in_ms: int = 0,
    ) -> None:
        self.seed = seed
        self.start_of_day_ms = start_of_day_ms
        self.start_weekday: int | None = None
        """From 0 for Monday, if the start has a date."""
        self.duration_ms = duration_ms
        self.run_in_ms = run_in_ms
        self.now_ms = -run_in_ms
        self.uptime: Timekeeper = Clock(self, run_in_ms) if run_in_ms else self
        """The time that actors know. It is 0 when they are switched on, before any run-in."""
        self.switch_on_of_day_ms = (start_of_day_ms - run_in_ms) % DAY_MS
        self.env = Agenda(self)
        self.mail: Mail = []
        in_full = all(name in recorded for name in CHANNELS)
        self.channels = {
            name: Channel(self, name, name in recorded or (in_full and name != PROBE))
            for name in (*CHANNELS, PROBE, BELIEF, PUMP_STATE)
        }
        self.truth: dict[str, Callable[[], float]] = {}
        """The body's present state by signal name, for triggers. No actor may look."""
        self.touch: Callable[[], tuple[float, ...]] | None = None
        """The body's answer to a probe, for a sensor that would be alone in hearing it."""
        self.clocks: dict[str, Clock] = {}
        """Those that are wrong, by device."""
        self.zones_ms: dict[str, int] = {}
        """How far local time has been moved, by device."""
        self.storage: dict[str, Any] = {}
        """What an actor keeps where it outlives a restart, under a name of its own."""
        self.sources: tuple[str, ...] = ()
        """The names of the sensors, if there are several."""
        self.journal = Journal()
        self.reasons: list[tuple[int, str]] | None = [] if in_full else None
        """What the controller says of its decisions. Kept only if all else is recorded too."""
        self.decisions = Decisions()
        self.warnings: dict[str, tuple[int, int]] = {}
        """For each text, when it first applied and how often."""
        self.not_honoured: dict[str, int] = {}
        """Each event or setting that its receiver could not act on, with the first time."""
        self.fault_acts = 0
        """What faults have added to the run's work, so that they can be stopped."""
        self.is_random = False
        """Whether any stream has been taken. Until then, every seed gives the same run."""

    def stream(self, name: str) -> np.random.Generator:
        """The random stream of this name, which depends on the seed and on nothing else."""
        self.is_random = True
        return stream(self.seed, name)

    def end_of(self, branch: str) -> str:
        """The channel that a branch's receiver listens to: the trunk, unless a fault is on it."""
        trunk = CHANNELS[branch].branch_of
        if not self.channels[branch].stages:
            return trunk
        self.channels[trunk].feed(self.channels[branch])
        return branch

    def clock_of(self, device: str) -> Timekeeper:
        """A device's clock, as whoever looks at that device sees it."""
        return self.clocks.get(device, self.uptime)

    def time_of_day_ms(self, device: str, clock_ms: int) -> int:
        """The local time that a device shows for a time on its clock."""
        return (self.switch_on_of_day_ms + clock_ms + self.zones_ms.get(device, 0)) % DAY_MS

    def warn(self, text: str) -> None:
        """Put a warning in the result. Equal texts are counted, not repeated."""
        first_ms, count = self.warnings.get(text, (self.now_ms, 0))
        self.warnings[text] = (first_ms, count + 1)

    def sleep(self, delay_ms: int, phase: Phase) -> simpy.Event:
        """An event that occurs after a delay, in this phase of its instant."""
        if delay_ms < 0:
            raise _negative(delay_ms)
        return Wake(self.env, delay_ms, phase)

    def call_later(
        self, delay_ms: int, phase: Phase, action: Callable[[], object], owner: object = None
    ) -> None:
        """Nothing happens if the owner has been `stopped` by then."""
        if delay_ms < 0:
            raise _negative(delay_ms)
        env = self.env
        heappush(
            env.entries, (self.now_ms + delay_ms, phase, next(env.numbers), (action, owner, 0))
        )

    def call_every(
        self,
        period_ms: int,
        phase: Phase,
        action: Callable[[], object],
        owner: Any,
        first_ms: int = 0,
    ) -> None:
        """Again and again, until the owner is `stopped`. It costs far less than a process."""
        env, call = self.env, (action, owner, period_ms)
        heappush(env.entries, (self.now_ms + first_ms, phase, next(env.numbers), call))

    def start(self, owner: object, process: Process, phase: Phase) -> simpy.Process:
        """Run a generator as a SimPy process, from its phase of the present instant."""

        def guarded() -> Process:
            try:
                yield self.sleep(0, phase)
                yield from process
            except simpy.Interrupt:
                return
            except Exception as error:
                raise attributed(owner, error) from error

        return self.env.process(guarded())

    def run_until(self, end_ms: int) -> None:
        """Carry out everything up to and including `end_ms`. Raises `RunError`."""
        entries, numbers, mail = self.env.entries, self.env.numbers, self.mail
        while entries and entries[0][0] <= end_ms:
            self.now_ms, phase, _, due = entries[0]
            if type(due) is tuple:
                heappop(entries)
                action, owner, period_ms = due
                if not getattr(owner, "stopped", False):
                    try:
                        action()
                    except Exception as error:
                        raise attributed(owner, error) from error
                    if period_ms:
                        heappush(entries, (self.now_ms + period_ms, phase, next(numbers), due))
            else:
                self.env.step()
            # A listener finishes before the next one starts, so no actor is ever re-entered.
            try:
                for listener, message in mail:  # which grows meanwhile
                    try:
                        listener(message)
                    except Exception as error:
                        raise attributed(getattr(listener, "__self__", None), error) from error
                    if len(mail) > MAX_MESSAGES_PER_STEP:
                        raise RunError("actors keep answering each other while no time passes")
            finally:
                mail.clear()
        self.now_ms = max(self.now_ms, end_ms)
