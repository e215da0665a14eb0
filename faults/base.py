"""What every fault shares."""

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np

from cosim.kernel.bus import Channel, Parcel, Stage
from cosim.kernel.channels import CHANNELS
from cosim.kernel.clock import MINUTE_MS, Phase
from cosim.kernel.lazy import lazy
from cosim.kernel.simulation import Simulation
from cosim.spec.faults import FaultSettings

from .trigger import Trigger


def _identity(settings: FaultSettings) -> str:
    return str(settings.name or settings.describe(0))


class Fault(Stage):
    """Sits on a channel. While it is active, `apply` decides what becomes of each parcel."""

    Settings: ClassVar[type[FaultSettings]] = FaultSettings
    varies: bool = False
    """Its effect changes with time, so on a flow it is applied anew each minute."""

    @classmethod
    def install(cls, sim: Simulation, name: str, settings: FaultSettings) -> Trigger:
        """Put the fault on each of its channels, under one trigger."""
        trigger = Trigger(sim, name, settings)
        for channel, fields in settings.targets().items():
            cls(sim.channels[channel], trigger, fields)
        return trigger

    def __init__(
        self, channel: Channel, trigger: Trigger, fields: dict[type, tuple[str, ...]]
    ) -> None:
        super().__init__(channel, trigger.name)
        self.settings: Any = trigger.settings
        self.fields = {each: fields[k] for k in fields for each in (k, *k.__subclasses__())}
        """The types of message that it acts on, each with the fields to change."""
        self.trigger = trigger
        self.label = trigger.label
        self.level = CHANNELS[channel.name].level
        self._chance = trigger.settings.probability_pct / 100
        self._source = trigger.settings.source
        self._alarm = trigger.settings.only_alarm()
        self._tick_ms = -1
        self._due: Parcel | None = None
        """What would pass at this instant if the fault did nothing."""
        trigger.on_change.append(self._on_change)
        channel.add_stage(self)
        self.setup()

    def setup(self) -> None:
        """Set the initial state."""

    def apply(self, parcel: Parcel) -> None:
        """Call `forward` or `drop`, now or later."""
        raise NotImplementedError

    def observe(self, parcel: Parcel) -> None:
        """See a parcel of the right type that the fault lets pass."""

    def started(self) -> None:
        """It has just become active."""

    def ended(self) -> None:
        """It has just ceased to be active."""

    @property
    def now_ms(self) -> int:
        """The true time since the start of the run, whatever a device's clock shows."""
        return self.channel.sim.now_ms

    @property
    def stamp_ms(self) -> int:
        """What a clock that is right shows."""
        return self.channel.sim.uptime.now_ms

    def once_settled(self, action: Callable[[], object]) -> None:
        """Act at this instant, but after every fault that ends or starts in it has done so."""
        self.channel.sim.call_later(0, Phase.FAULT_ACT, action, self)

    @lazy
    def random(self) -> np.random.Generator:
        """The fault's own random stream on this channel, so that it disturbs no other draws."""
        # Not by position in the list, or another fault would change these draws.
        identity, stages = _identity(self.settings), self.channel.stages
        earlier = (stage for stage in stages[: stages.index(self)] if isinstance(stage, Fault))
        # Equal faults on one channel must not draw alike.
        equals = sum(_identity(fault.settings) == identity for fault in earlier)
        return self.channel.sim.stream(f"fault/{identity}/{self.channel.name}" + "/next" * equals)

    def chosen(self) -> bool:
        """Whether to act on the next parcel."""
        return self._chance >= 1 or self.random.random() < self._chance

    def accept(self, parcel: Parcel) -> None:
        if (
            type(parcel.message) in self.fields
            and (not self._source or self._source == getattr(parcel.message, "source", ""))
            and (not self._alarm or self._alarm == getattr(parcel.message, "name", ""))
        ):
            self.trigger.see(self.channel.name, parcel.message)
            if self.trigger.active and self.chosen():
                self._due = parcel
                self.apply(parcel)
                self.trigger.acted()
                if self._due is parcel:  # lost, or held back
                    self._due = None
                    self.channel.note_effect(self.name)
                return
            self.observe(parcel)
        self.downstream(parcel)

    def pass_on(self, parcel: Parcel, delay_ms: int) -> None:
        # A long temp or extended bolus goes on acting after it has arrived.
        span_ms = delay_ms + getattr(parcel.message, "duration_ms", 0)
        self.trigger.due_ms = max(self.trigger.due_ms, self.now_ms + span_ms)
        super().pass_on(parcel, delay_ms)

    def next(self, parcel: Parcel) -> None:
        # Marked by what comes out, so that no kind of fault can claim an effect that it had not.
        due, self._due = self._due, None
        if due is None:
            parcel = parcel._replace(moved_by=(*parcel.moved_by, self.name))
        elif parcel.message != due.message:
            parcel = parcel._replace(altered_by=(*parcel.altered_by, self.name))
        self.downstream(parcel)

    def _on_change(self) -> None:
        (self.started if self.trigger.active else self.ended)()
        if self.level:
            current_message = self.trigger.current_message
            if not (current_message and current_message[0] == self.channel.name):
                self.channel.refresh()
            self._tick_soon()

    def _tick_soon(self) -> None:
        if self.varies and self.trigger.active and self._tick_ms <= self.now_ms:
            self._tick_ms = self.now_ms + MINUTE_MS
            self.channel.sim.call_later(MINUTE_MS, Phase.FAULT_START, self._tick, self)

    def _tick(self) -> None:
        if self.trigger.active:
            self.channel.refresh()
            self._tick_soon()
