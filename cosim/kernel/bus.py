"""How a message travels: from its sender, through each fault and the bus, to its listeners."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, Protocol

import numpy as np

from .clock import Phase, Timekeeper
from .lazy import lazy
from .messages import Message

Mail = list[tuple[Callable[[Any], None], Any]]
"""The messages of the present step, each with its listener."""


class EventLoop(Protocol):
    """What a channel needs of the simulation that it belongs to."""

    now_ms: int
    uptime: Timekeeper
    mail: Mail

    def call_later(
        self, delay_ms: int, phase: Phase, action: Callable[[], object], owner: object = None
    ) -> None:
        """Do something after a delay."""

    def stream(self, name: str) -> np.random.Generator:
        """The random stream of this name."""

    def warn(self, text: str) -> None:
        """Put a warning in the result."""


class Parcel(NamedTuple):
    """A message on its way, with what has happened to it so far."""

    number: int
    """Its place among the messages sent on the channel; -1 if a fault made it up."""
    sent_ms: int
    original: Message | None
    message: Message
    touched_by: tuple[str, ...] = ()
    altered_by: tuple[str, ...] = ()
    """The faults that gave it another content. A later one may have given the old one back."""
    moved_by: tuple[str, ...] = ()
    """The faults that made it up, repeated it, or held it back."""


class Fate(NamedTuple):
    """How a parcel's journey ended. If it was lost, the last of `touched_by` is the cause."""

    at_ms: int
    parcel: Parcel
    arrived: bool


Log = list[tuple[int, Any]]
"""Messages, each with the true time."""


class Stage:
    """Something that parcels pass on a channel. It must forward or drop each one."""

    def __init__(self, channel: Channel, name: str) -> None:
        self.channel = channel
        self.name = name
        self.downstream: Callable[[Parcel], None] = channel.arrive

    def next(self, parcel: Parcel) -> None:
        """Hand a parcel to the next stage, or to the listeners."""
        self.downstream(parcel)

    def accept(self, parcel: Parcel) -> None:
        """A parcel has reached this stage."""
        raise NotImplementedError

    def forward(self, parcel: Parcel, message: Message | None = None, delay_ms: int = 0) -> None:
        """Pass a parcel on, marked as touched, perhaps with another message or later."""
        message = parcel.message if message is None else message
        touched_by = (*parcel.touched_by, self.name)
        self.pass_on(Parcel(*parcel[:3], message, touched_by, *parcel[5:]), delay_ms)

    def pass_on(self, parcel: Parcel, delay_ms: int) -> None:
        """Pass a parcel on without marking it as touched."""
        if delay_ms > 0:
            self.channel.sim.call_later(delay_ms, Phase.ARRIVAL, partial(self.next, parcel))
        else:
            self.next(parcel)

    def drop(self, parcel: Parcel) -> None:
        """End a parcel's journey here, and record it as lost."""
        if self.channel.recorded:
            lost = parcel._replace(touched_by=(*parcel.touched_by, self.name))
            self.channel.fates.append(Fate(self.channel.sim.now_ms, lost, False))


class Link(Stage):
    """A bus's own imperfection, on one of its channels."""

    def __init__(
        self, channel: Channel, bus: str, latency_ms: int, jitter_ms: int, loss_fraction: float
    ) -> None:
        super().__init__(channel, f"{bus} bus")
        self._latency_ms = latency_ms
        self._jitter_ms = jitter_ms
        self._loss_fraction = loss_fraction

    @lazy
    def _random(self) -> np.random.Generator:
        return self.channel.sim.stream(f"bus/{self.channel.name}")

    def accept(self, parcel: Parcel) -> None:
        draw, lateness = self._random.random(2).tolist()
        if draw < self._loss_fraction:
            self.drop(parcel)
        else:
            self.pass_on(parcel, self._latency_ms + round(lateness * self._jitter_ms))


class Fork(Stage):
    """Sends what is about to arrive down a branch too, where one receiver has faults of its own."""

    def __init__(self, channel: Channel, branch: Channel) -> None:
        super().__init__(channel, branch.name)
        self.branch = branch

    def accept(self, parcel: Parcel) -> None:
        self.branch.send(parcel.message)
        self.next(parcel)


class Channel:
    """A one-way path from a sender to any number of listeners."""

    def __init__(self, sim: EventLoop, name: str, recorded: bool) -> None:
        self.sim = sim
        self.name = name
        self.recorded = recorded
        self.listeners: list[Callable[[Any], None]] = []
        self.stages: list[Stage] = []
        self.last_sent: Message | None = None
        self.last_received: Message | None = None
        self.received_ms = 0
        self.sent: Log = []
        self.fates: list[Fate] = []
        self.effects_ms: dict[str, int] = {}
        """For each fault, when it first changed what a receiver got. Kept even if unrecorded."""
        self.is_looked_at = False
        """Its last message is read without listening, as a display or an inner variable is."""
        self._mail = sim.mail

    def add_stage(self, stage: Stage) -> None:
        """Put a stage after those that are there."""
        if self.stages:
            self.stages[-1].downstream = stage.accept
        else:
            self.fates = [
                Fate(at_ms, Parcel(number, at_ms, message, message), True)
                for number, (at_ms, message) in enumerate(self.sent)
            ]
        self.stages.append(stage)

    def feed(self, branch: Channel) -> None:
        """Have all that arrives here sent on another channel. Asking again changes nothing."""
        if not any(isinstance(stage, Fork) and stage.branch is branch for stage in self.stages):
            self.add_stage(Fork(self, branch))

    def send(self, message: Message) -> None:
        """Log a message as sent, and start it on its way."""
        self.last_sent = message
        if self.recorded:
            self.sent.append((self.sim.now_ms, message))
        if self.stages:
            self.stages[0].accept(Parcel(len(self.sent) - 1, self.sim.now_ms, message, message))
        else:
            self.last_received, self.received_ms = message, self.sim.now_ms
            for listener in self.listeners:
                self._mail.append((listener, message))

    def read_back(self, message: Message) -> Any:
        """Send an inner variable, and return what is there now. None if nothing ever arrived."""
        self.is_looked_at = True
        self.send(message)
        return self.last_received

    def forget(self, standing: Message | None = None) -> None:
        """Empty the logs, but for a message that still holds, which is logged as sent now."""
        self.sent, self.fates = [], []
        if standing is not None and self.recorded:
            self.sent.append((now_ms := self.sim.now_ms, standing))
            if self.stages:
                self.fates.append(Fate(now_ms, Parcel(0, now_ms, standing, standing), True))

    def note_effect(self, fault: str) -> None:
        """A fault has changed what arrives here. That is no effect if nobody would have had it."""
        if self.listeners or self.is_looked_at:
            self.effects_ms.setdefault(fault, self.sim.now_ms)

    def refresh(self) -> None:
        """Send the standing level through the stages again, because one of them has changed."""
        if self.last_sent is not None:
            self.send(self.last_sent._replace(stamp_ms=self.sim.now_ms))

    def arrive(self, parcel: Parcel) -> None:
        """Log a parcel as received, and queue it for every listener."""
        self.last_received, self.received_ms = parcel.message, self.sim.now_ms
        if self.recorded:
            self.fates.append(Fate(self.sim.now_ms, parcel, True))
        if parcel.touched_by:
            altered_by = parcel.altered_by if parcel.message != parcel.original else ()
            for fault in (*altered_by, *parcel.moved_by):
                self.note_effect(fault)
        for listener in self.listeners:
            self._mail.append((listener, parcel.message))

    def received(self) -> Log:
        """The messages that arrived, in the order of their arrival."""
        if not self.stages:
            return self.sent
        return [(fate.at_ms, fate.parcel.message) for fate in self.fates if fate.arrived]
