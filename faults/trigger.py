"""When a fault is active.

A trigger is armed at `at`. It then waits in turn for `after`, `when` and `nth`, and for `wait` to
pass. The fault is active until the first of `for`, `until` and `count`, and may be armed again.
"""

import math
from collections.abc import Callable
from enum import Enum, auto
from typing import Any

from cosim.errors import RunError
from cosim.kernel.channels import CHANNELS
from cosim.kernel.clock import MINUTE_MS, Phase
from cosim.kernel.journal import Note
from cosim.kernel.messages import Message
from cosim.kernel.simulation import Simulation
from cosim.spec.conditions import Condition
from cosim.spec.faults import Cue, FaultSettings
from cosim.spec.limits import MAX_FAULT_ACTS, MAX_FIRINGS
from cosim.spec.targets import MESSAGE, quantities
from cosim.spec.terms import SIGNALS, Reader


class State(Enum):
    """What is awaited: a time (IDLE), `after` (CUE), `when` and `nth` (WATCH), or the end."""

    IDLE = auto()
    CUE = auto()
    WATCH = auto()
    ACTIVE = auto()


def _on_levels_only(settings: FaultSettings) -> bool:
    return all(CHANNELS[name].level for name in settings.targets())


class Trigger:
    """The state machine that starts and ends one fault, on all of its channels together."""

    def __init__(self, sim: Simulation, name: str, settings: FaultSettings) -> None:
        self.name = name
        self.label = f"the fault '{name}'"
        self.settings = settings
        self.on_change: list[Callable[[], None]] = []
        self.active = False
        self.started_ms = 0
        self.touched = self.due_ms = 0
        self.current_message: tuple[str, Message] | None = None
        """The channel and the message that made it start or end just now, if one did."""
        self.by_timer = False
        """It is starting or ending by the clock, so no message is on its way."""
        self._sim = sim
        self._state = State.IDLE
        self._windows_ms: list[list[int]] = []
        self._firings_left = settings.firings()
        self._limit = settings.message_limit()
        self._counted = self._acted = self._epoch = 0
        self._until = settings.until if isinstance(settings.until, Condition) else None
        if settings.when and settings.picks_messages() and _on_levels_only(settings):
            # A level holds until the next, so the fault must too.
            self._limit, self._until = None, settings.when.negated()
        self._conditional = bool(settings.when or settings.nth or self._until)
        self._values: dict[str, float] = {}
        self._polls = False
        self._next_poll_ms = -1
        self._follow_signals()
        if settings.after or isinstance(settings.until, Cue):
            sim.journal.watchers.append(self._on_note)
        self._later(settings.at_ms - min(0, sim.now_ms), Phase.FAULT_START, self._arm)

    def windows_ms(self) -> list[tuple[int, int]]:
        """The start and end of each firing so far. One that still lasts ends at the present."""
        return [(window[0], (*window, self._sim.now_ms)[1]) for window in self._windows_ms]

    def first_effect_ms(self) -> int | None:
        """When it first changed what reached a receiver. None if it never has."""
        channels = (self._sim.channels[name] for name in self.settings.targets())
        return min(
            (c.effects_ms[self.name] for c in channels if self.name in c.effects_ms), default=None
        )

    def last_effect_ms(self) -> int:
        """When it last was active, or if later, when the last message that it delayed is due."""
        return max(self.due_ms, self.windows_ms()[-1][1] if self._windows_ms else 0)

    def may_fire_again(self) -> bool:
        """Whether it has a firing left."""
        return self._firings_left > 0

    def spend(self, acts: int) -> None:
        """Count work that the fault adds. Stacked faults multiply it. Raises `RunError`."""
        self._sim.fault_acts += acts
        if self._sim.fault_acts > MAX_FAULT_ACTS:
            raise RunError(
                f"{self.label} took the faults past their limit of {MAX_FAULT_ACTS:,} firings, "
                "copies and replayed messages in one run"
            )

    def _later(self, delay_ms: int, phase: Phase, action: Callable[[], None]) -> None:
        """The call is dropped if the fault has ended meanwhile."""
        epoch = self._epoch

        def call() -> None:
            if epoch == self._epoch:
                self.by_timer = True
                action()
                self.by_timer = False

        self._sim.call_later(delay_ms, phase, call, self)

    def _follow_signals(self) -> None:
        conditions = (self.settings.when, self._until)
        for name in sorted({part.name for c in conditions if c for part in c.comparisons()}):
            signal = SIGNALS.get(name)
            if signal and signal.channel and not (signal.as_sent or signal.is_age):
                self._values[name] = signal.initial
                listener = self._follower(name, signal.reader())
                self._sim.channels[signal.channel].listeners.append(listener)
            elif signal:
                # The truth sends no message when it crosses a level, so it is read each minute.
                self._polls = True

    def _follower(self, name: str, read: Reader) -> Callable[[Any], None]:
        def follow(message: Any) -> None:
            self._values[name] = read(message)
            self._check()

        return follow

    def _read(self, name: str) -> float:
        channel, message = self.current_message or ("", None)
        if name.startswith(MESSAGE):
            field = message and quantities(type(message)).get(name.removeprefix(MESSAGE))
            return float(getattr(message, field)) if field else math.nan
        signal = SIGNALS[name]
        if signal.channel is None:
            return self._sim.truth[name]()
        if signal.is_age:
            latest = self._sim.channels[signal.channel].last_received
            sensor_ms = self._sim.clock_of("cgm").now_ms
            return sensor_ms - latest.stamp_ms if latest else self._sim.now_ms
        if signal.as_sent:
            message = self._sim.channels[signal.channel].last_sent
        elif channel != signal.channel or not math.isnan(signal.initial):
            return self._values[name]
        return math.nan if message is None else signal.reader()(message)

    def _poll_soon(self) -> None:
        delay_ms = MINUTE_MS - self._sim.now_ms % MINUTE_MS
        if self._polls and self._next_poll_ms != self._sim.now_ms + delay_ms:
            self._next_poll_ms = self._sim.now_ms + delay_ms
            self._sim.call_later(delay_ms, Phase.FAULT_START, self._poll, self)

    def _poll(self) -> None:
        self.by_timer = True
        self._check()
        self.by_timer = False

    def _arm(self) -> None:
        self._state = State.CUE
        if self.settings.after is None:
            self._watch()

    def _on_note(self, note: Note) -> None:
        after, until = self.settings.after, self.settings.until
        if self._state is State.CUE and after and after.matches(note):
            self._watch()
        elif self.active and isinstance(until, Cue) and until.matches(note):
            self._end()

    def _watch(self) -> None:
        self._state, self._counted = State.WATCH, 0
        self._check()

    def _check(self) -> None:
        when, nth = self.settings.when, self.settings.nth
        if self._state is State.ACTIVE and self._until:
            # Not at the instant of the start, or a fault could flicker while no time passes.
            may_end = self._sim.now_ms > self.started_ms or self._follows_level()
            if may_end and self._until.holds(self._read):
                self._end()
            else:
                self._poll_soon()
        elif self._state is State.WATCH:
            if when is None or (when.holds(self._read) and not self._would_retrigger()):
                self._counted += self.current_message is not None
                if self._counted >= (nth or 0):
                    self._fire()
                    return
            self._poll_soon()

    def _follows_level(self) -> bool:
        return self.current_message is not None and self.settings.until is None

    def _would_retrigger(self) -> bool:
        """A fault that is over at once must not be set off by what it has just done."""
        settings = self.settings
        just_fired = self._windows_ms and self._sim.now_ms == self.started_ms
        cued = settings.after or settings.nth
        return bool(
            just_fired and settings.span_ms() == 0 and not (cued or settings.picks_messages())
        )

    def see(self, channel: str, message: Message) -> None:
        """A message is about to pass. If it meets the trigger, it is the first to be hit."""
        if self._conditional:
            self.current_message = (channel, message)
            self._check()
            self.current_message = None

    def _fire(self) -> None:
        self._state = State.IDLE
        if self.settings.wait_ms:
            self._later(self.settings.wait_ms, Phase.FAULT_START, self._start)
        else:
            self._start()

    def _start(self) -> None:
        now_ms, span_ms, until = self._sim.now_ms, self.settings.span_ms(), self.settings.until
        if now_ms > self._sim.duration_ms and not self._windows_ms:
            return  # a look past the end meets no new fault
        if type(until) is int:
            # An end within the first period moves on with each. A later one ends them all.
            at_ms, period_ms = self.settings.at_ms, self.settings.every_ms or 0
            moves = until - at_ms <= period_ms
            until += (now_ms - at_ms) // period_ms * period_ms if moves else 0
            if until <= now_ms:
                if moves:
                    self._arm_again()
                return
            span_ms = min(until - now_ms, span_ms or until)
        self.spend(1)
        self._state, self.active, self.started_ms, self._acted = State.ACTIVE, True, now_ms, 0
        self._firings_left -= 1
        self._windows_ms.append([now_ms])
        if span_ms:
            self._later(span_ms, Phase.FAULT_END, self._end)
        if self._until:
            self._poll_soon()
        self._changed("fault", "starts")
        if span_ms == 0:
            self._end()

    def acted(self) -> None:
        """Count a message that the fault has acted on, and end the fault if it was the last."""
        self.touched += 1
        self._acted += 1
        if self._acted == self._limit:
            self._end()

    def _end(self) -> None:
        if self.active:
            self._state, self.active = State.IDLE, False
            self._epoch += 1
            self._windows_ms[-1].append(self._sim.now_ms)
            self._changed("fault_end", "ends")
            self._arm_again()

    def _arm_again(self) -> None:
        settings, now_ms = self.settings, self._sim.now_ms
        if not self._firings_left:
            if len(self._windows_ms) == MAX_FIRINGS:
                self._sim.warn(
                    f"the fault '{self.name}' stopped at its limit of {MAX_FIRINGS:,} firings"
                )
        elif period_ms := settings.every_ms:
            delay_ms = -(now_ms - settings.at_ms) % period_ms
            instant = not self._windows_ms or now_ms == self.started_ms
            self._later(delay_ms or instant * period_ms, Phase.FAULT_START, self._arm)
        else:
            # It looks again at the next message or minute, for the same reason as above.
            self._state, self._counted = State.CUE if settings.after else State.WATCH, 0
            self._poll_soon()
            if now_ms > self.started_ms and self.current_message is None and not self._limit:
                self._later(0, Phase.FAULT_START, self._check)

    def _changed(self, what: str, text: str) -> None:
        for listener in self.on_change:
            listener()
        self._sim.journal.add(Note(self._sim.now_ms, "fault", what, self.name, text))
