"""What every safety monitor extends: its hooks, its place before the pump, and restrictions."""

from collections.abc import Callable
from math import inf
from typing import Any, ClassVar, cast

import numpy as np

from .controller import Command, Status
from .controller.in_force import InForce
from .guard.actor import Guardable, Guarded
from .kernel.actor import Timer
from .kernel.bus import Channel, Parcel, Stage
from .kernel.clock import MINUTE_MS, SECOND_MS
from .kernel.lazy import lazy
from .kernel.messages import (
    Announcement,
    BasalStatus,
    Bolus,
    CarbEntry,
    ForcedResume,
    PumpReport,
    Reading,
    Resume,
    TempBasal,
    TimeZone,
)
from .kernel.simulation import attributed
from .kernel.sources import OneSource
from .kernel.therapy import Therapy
from .spec.parts import MonitorSettings

TEMP_MS = 30 * MINUTE_MS
"""The length of the temps behind a restriction. They are renewed while it lasts."""
MEAL_MS = 15 * MINUTE_MS
"""An assumption: how long after an announcement a bolus counts as that meal's."""


def _is_temp(command: object) -> bool:
    """Whether a pump would take it as a temporary basal."""
    return type(command) is TempBasal and 0 <= command.rate_u_h < inf and command.duration_ms >= 0


class _Head(Stage):
    """Where commands enter the chain of monitors, past the faults and the radio."""

    def __init__(self, channel: Channel) -> None:
        super().__init__(channel, "monitors")
        self.last_id = 0
        self.wanted = (0.0, 0)
        """The rate and the end of the temp that would run if nothing were restricted."""
        channel.add_stage(self)

    def accept(self, parcel: Parcel) -> None:
        command: Any = parcel.message
        if _is_temp(command):
            self.wanted = (command.rate_u_h, self.channel.sim.uptime.now_ms + command.duration_ms)
        self.next(parcel)


class _Gate(Stage):
    """Where one monitor passes, changes or blocks each command."""

    def __init__(self, channel: Channel, name: str, judge: Callable[[Any], Command | None]) -> None:
        super().__init__(channel, name)
        self._judge = judge
        channel.add_stage(self)

    def accept(self, parcel: Parcel) -> None:
        allowed = self._judge(parcel.message)
        if allowed is None:
            self.drop(parcel)
        elif allowed is parcel.message or allowed == parcel.message:
            self.next(parcel)
        else:
            self.forward(parcel, allowed)


class Monitor(Guardable):
    """A guard between any controller and the pump. Override the `on_` methods that it needs.

    It sees its messages, each before the controller does, its `settings` and the `therapy`.
    """

    Settings: ClassVar[type[Any]] = MonitorSettings

    @classmethod
    def _guarded_form(cls) -> type[Guarded]:
        return GuardedMonitor

    def _connect(self) -> None:
        channel = self._sim.channels["pump.command"]
        heads = [stage for stage in channel.stages if isinstance(stage, _Head)]
        self._head = heads[0] if heads else _Head(channel)
        _Gate(channel, self.settings.label(), self._at_gate)
        self.scheduled_u_h = self.therapy.basal_u_h
        """The scheduled basal as the pump last reported it."""
        self._detecting = self._imposed = False
        self._share: float | None = None
        self._own: Command | None = None
        self._running = (0.0, 0)
        self._meal = (0.0, 0)
        self._numbers: set[int] = set()
        self._newest_number = 0
        self._renewal = Timer(self, self._enforce)
        self.__source = OneSource(self._sim.sources)
        if self.therapy.schedules():
            self.__in_force = InForce(self, self.therapy, self.__on_therapy)
            self.therapy = self.__in_force.therapy
            self.listen("user.clock", self.__on_zone)
        self.listen("cgm.glucose", self.__on_sourced if self._sim.sources else self.on_reading)
        self.listen("user.meal", self._on_meal)
        self.listen("pump.status", self._on_status)
        self.listen("pump.command", self._on_arrival)

    def on_reading(self, reading: Reading) -> None:
        """A CGM reading has arrived."""

    def on_meal(self, meal: Announcement) -> None:
        """The person has entered carbohydrate."""

    def on_status(self, status: Status) -> None:
        """Each status of the pump that arrives, once. One on an outdated basal is left out."""

    def on_command(self, command: Command) -> Command | None:
        """Return the command, a changed one, or None to block it.

        The pump acknowledges a changed command, so the controller learns what was done. It never
        sees a blocked one, which a controller may therefore retry.
        """
        return command

    def detect(self, present: bool, text: str = "") -> None:
        """Say whether what it looks for is there. Each change to true is one detection."""
        if present and not self._detecting:
            name = self.settings.label()
            self.note("detection", f"{name}: {text}" if text else name, name)
        self._detecting = bool(present)

    def restrict(self, basal_share: float) -> None:
        """Until `release`, allow only this share of the scheduled basal, and boluses for meals.

        0 suspends, and 1 allows no more than the schedule.
        """
        if not 0 <= basal_share < inf:
            raise ValueError(f"cannot restrict the basal to a share of {basal_share}")
        before, self._share = self._share, basal_share
        if before is not None and basal_share > before:
            self._restore()
        elif before != basal_share:
            self._enforce()

    def release(self) -> None:
        """Go back to the schedule, or to the controller's temp if that is lower."""
        if self._share is not None:
            self._share = None
            self._renewal.cancel()
            self._restore()

    def set_temp_basal(self, rate_u_h: float, duration_ms: int) -> None:
        """Command the pump, through the other monitors. The next temp replaces this one."""
        self._send(self._head.accept, TempBasal(self.now_ms, rate_u_h, duration_ms))

    def listen(self, channel: str, listener: Callable[[Any], None]) -> None:
        # Ahead of the controller, or a dose would pass before the reading behind it was judged.
        super().listen(channel, listener)
        listeners = self._sim.channels[channel].listeners
        listeners.sort(key=lambda each: not isinstance(getattr(each, "__self__", None), Monitor))

    @lazy
    def random(self) -> np.random.Generator:
        return self.stream("")

    def stream(self, purpose: str) -> np.random.Generator:
        return super().stream(f"{self.settings.label()}/{purpose}")

    @property
    def time_of_day_ms(self) -> int:
        return self._sim.time_of_day_ms("controller", self.now_ms)

    def __on_therapy(self, therapy: Therapy) -> None:
        self.therapy = therapy

    def __on_zone(self, _: TimeZone) -> None:
        self.call_later(0, self.__in_force.review)  # once the controller has it

    def __on_sourced(self, reading: Reading) -> None:
        if self.__source.accepts(reading.source, self.elapsed_ms):
            self.on_reading(reading)

    def _on_meal(self, meal: Any) -> None:
        if type(meal) is CarbEntry:
            meal = Announcement(*meal[:3])
        elif type(meal) is not Announcement:
            if type(self).on_meal is not Monitor.on_meal:
                self.warn(f"{self.label} counts each entry as it was first made")
            return
        if not meal.bolused and 0 < meal.carbs_g < inf:
            amount_u = self._meal_left_u() + meal.carbs_g / self.therapy.carb_ratio_g_u
            self._meal = (amount_u, self.elapsed_ms + MEAL_MS)
        self.on_meal(meal)

    def _meal_left_u(self) -> float:
        amount_u, until_ms = self._meal
        return amount_u if self.elapsed_ms <= until_ms else 0.0

    def _on_status(self, status: Status | PumpReport) -> None:
        if isinstance(status, PumpReport):
            return
        if number := status.number:
            if number in self._numbers:
                return
            self._numbers.add(number)
        if type(status) is BasalStatus:
            if 0 < number < self._newest_number:
                return
            self._newest_number = number or self._newest_number
            if status.scheduled_u_h != self.scheduled_u_h and 0 <= status.scheduled_u_h < inf:
                self.scheduled_u_h = status.scheduled_u_h
                self._enforce()
        self.on_status(status)

    def _on_arrival(self, command: Any) -> None:
        # From the commands and not the statuses, so that a restriction needs no radio.
        if _is_temp(command):
            self._running = (command.rate_u_h, self.elapsed_ms + command.duration_ms)
            self._enforce(insist=not (self._own and command.id == self._own.id))

    def _at_gate(self, command: Any) -> Command | None:
        if not isinstance(command, Command) or command is self._own:
            return cast(Command, command)
        try:
            return self._judge(Resume(*command) if type(command) is ForcedResume else command)
        except Exception as error:
            raise attributed(self, error) from error

    def _judge(self, command: Command) -> Command | None:
        allowed = self.on_command(command)
        if allowed is not None and not isinstance(allowed, Command):
            raise TypeError(f"on_command must return a command or None, not {allowed!r}")
        if type(allowed) is Bolus:
            meal_u = self._meal_left_u()
            if self._share is not None and allowed.amount_u > meal_u:
                allowed = allowed._replace(amount_u=meal_u)
            if allowed.amount_u > 0:
                self._meal = (max(0.0, meal_u - allowed.amount_u), self._meal[1])
        elif type(allowed) is TempBasal:
            return self._capped(allowed)
        return allowed

    def _capped(self, temp: TempBasal) -> TempBasal:
        rate_u_h = temp.rate_u_h if temp.duration_ms else self.scheduled_u_h
        if self._share is None or rate_u_h <= self._share * self.scheduled_u_h:
            return temp
        self._imposed = True
        # Cancelling leaves the schedule to the pump, which knows it best.
        duration_ms = 0 if self._share == 1 else TEMP_MS
        return temp._replace(rate_u_h=self._share * self.scheduled_u_h, duration_ms=duration_ms)

    def _enforce(self, insist: bool = True) -> None:
        if self._share is None:
            return
        rate_u_h, end_ms = self._running
        # A second early, so that the schedule does not return in between.
        left_ms = end_ms - self.elapsed_ms - SECOND_MS
        if left_ms > 0:
            self._renewal.set(left_ms)
        present = TempBasal(self.now_ms, rate_u_h, max(0, left_ms))
        if insist and (capped := self._capped(present)) is not present:
            self._send(self._head.next, capped)

    def _restore(self) -> None:
        if self._imposed:
            self._imposed = False
            rate_u_h, end_ms = self._head.wanted
            # A high temp is not brought back: the controller must ask for it anew.
            left_ms = max(0, end_ms - self.elapsed_ms) if rate_u_h < self.scheduled_u_h else 0
            temp = TempBasal(self.now_ms, rate_u_h if left_ms else 0.0, left_ms)
            self._send(self._head.next, self._capped(temp))

    def _send(self, enter: Callable[[Parcel], None], temp: TempBasal) -> None:
        # Negative, so that the pump's acknowledgement is never taken for the controller's.
        self._head.last_id -= 1
        self._own = temp = temp._replace(id=self._head.last_id)
        enter(Parcel(-1, self._sim.now_ms, None, temp, (self.settings.label(),)))


class GuardedMonitor(Guarded, Monitor):
    """What a user's monitor runs as. Each command that it changes or makes is checked."""

    def _judge(self, command: Command) -> Command | None:
        allowed: Command | None = self._enter(super()._judge, command)
        return allowed

    def on_command(self, command: Command) -> Command | None:
        allowed = super().on_command(command)
        # What it only lets pass is not its doing.
        return command if allowed is command else self._guard.vetted(allowed)

    def _send(self, enter: Callable[[Parcel], None], temp: TempBasal) -> None:
        if vetted := self._guard.vetted(temp):
            self._post(super()._send, enter, vetted)
