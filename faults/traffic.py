"""Faults that leave the values alone, and change whether and when a message arrives."""

from collections.abc import Iterable
from typing import Annotated, Any, ClassVar, cast

from cosim.kernel.bus import Parcel
from cosim.kernel.clock import span_text
from cosim.kernel.messages import Message
from cosim.spec.base import Finding, Flag, Inert, key, quantity, whole
from cosim.spec.events import Wait
from cosim.spec.faults import Count, FaultSettings
from cosim.spec.limits import MAX_DURATION_MS
from cosim.spec.shapes import SIZE, Limit, Shape
from cosim.spec.units import DURATION, Dimension

from .amounts import both_ways
from .base import Fault

MAX_COPIES = 100
_STAMPS_READ = (
    *("cgm.glucose", "cgm.controller", "cgm.backfill", "cgm.status", "pump.status"),
    *("user.meal", "user.target", "user.glucose", "user.injection"),
)
RENUMBER = "A copy passes for a new message, and gets past checks of numbers and ids."


def repeated(fault: Fault, message: Any) -> Message:
    """The copy that a fault sends of a message. 0 is the number or id of one that has none."""
    if fault.settings.renumber:
        marks = {name: 0 for name in ("number", "id", "ack") if name in message._fields}
        return cast(Message, message._replace(**marks))
    if fault.channel.name == "pump.status" and message.number > 0:
        fault.channel.sim.warn(
            f"the copies of {fault.label} bear the numbers of their statuses, and are discarded "
            "before any algorithm sees them; to put them in the history, add 'renumber: true'"
        )
    return cast(Message, message)


class MessageSettings(FaultSettings):
    """The keys of a fault that needs separate messages, and so cannot act on a flow."""

    on_levels = False


class StreamSettings(MessageSettings):
    """The keys of a fault that can act neither on a flow nor on a device's inner variable."""

    on_inner = False


class DropSettings(MessageSettings):
    """Losses are independent of each other unless `burst` groups them."""

    burst: Count = key("With 'probability': each loss takes this many messages in a row.", 1)

    @classmethod
    def conflicts(cls, given: dict[str, Any]) -> Iterable[Finding]:
        yield from super().conflicts(given)
        if "burst" in given and "probability" not in given:
            yield ("burst",), "has no effect without 'probability'; for one burst use 'count'"


class Drop(Fault):
    """The message is lost; with `probability` and `burst`, in bursts."""

    Settings = DropSettings

    def started(self) -> None:
        self._left = 0

    def chosen(self) -> bool:
        if not self._left and super().chosen():
            self._left = self.settings.burst
        return self._left > 0

    def apply(self, parcel: Parcel) -> None:
        self._left -= 1
        self.drop(parcel)


class DelaySettings(MessageSettings):
    """A fixed latency, and a jitter that can change the order of messages."""

    value: Wait = key("How late.")
    jitter_ms: Wait = key("A further delay, uniform from 0 to this.", 0)

    def size(self) -> str:
        return span_text(self.value)


class Delay(Fault):
    """The message arrives late by `value`, with its old stamp."""

    Settings = DelaySettings

    def apply(self, parcel: Parcel) -> None:
        jitter_ms = self.settings.jitter_ms and round(
            self.settings.jitter_ms * self.random.random()
        )
        self.forward(parcel, delay_ms=self.settings.value + jitter_ms)


class Stall(Fault):
    """Messages queue up, and arrive together when the fault ends."""

    Settings = StreamSettings

    def setup(self) -> None:
        self._queue: list[Parcel] = []

    def apply(self, parcel: Parcel) -> None:
        self._queue.append(parcel)

    def ended(self) -> None:
        # Otherwise a message is on its way, which must not overtake the queue.
        if self.trigger.by_timer:
            self.once_settled(self._let_go)
        else:
            self._let_go()

    def _let_go(self) -> None:
        queue, self._queue = self._queue, []
        for parcel in queue:
            self.forward(parcel)


class ReorderSettings(StreamSettings):
    """A limit on the number of messages is rounded up to whole pairs."""

    def message_limit(self) -> int | None:
        limit = super().message_limit()
        return limit and limit + limit % 2  # it takes two to swap


class Reorder(Stall):
    """A message is held back until the next one has overtaken it."""

    Settings = ReorderSettings

    def chosen(self) -> bool:
        return bool(self._queue) or super().chosen()

    def apply(self, parcel: Parcel) -> None:
        if self._queue:
            self.next(parcel)
            self._let_go()
        else:
            self._queue.append(parcel)


class BehindSettings(StreamSettings):
    """A limit on the number of messages counts those that are late."""

    @classmethod
    def shapes(cls, carried: Dimension | None, limit: Limit) -> Iterable[Shape]:
        """None: on a steady stream it is a `delay` of one period, which a search tries already."""
        return ()

    def message_limit(self) -> int | None:
        limit = super().message_limit()
        return limit and limit + 1  # it takes one more to push the last out


class Behind(Stall):
    """Each message is kept until the next one comes, so the receiver is always one behind."""

    Settings = BehindSettings

    def apply(self, parcel: Parcel) -> None:
        # What comes out is an older message that is late, and not this one altered.
        self._due = None
        self._let_go()
        self._due = parcel
        self._queue.append(parcel)

    def observe(self, parcel: Parcel) -> None:
        self._let_go()  # one that is spared must not overtake


class DuplicateSettings(StreamSettings):
    """How many copies follow the original, and how far apart."""

    copies: Annotated[int, whole(1, MAX_COPIES)] = key("How many more arrive.", 1)
    lag_ms: Wait = key("The time from one to the next.", 0)
    renumber: Flag = key(RENUMBER, False)

    @classmethod
    def shapes(cls, carried: Dimension | None, limit: Limit) -> Iterable[Shape]:
        return (shape for shape in super().shapes(carried, limit) if "renumber" not in shape.keys)


class Duplicate(Fault):
    """The message arrives again, `copies` times, each after a `lag`."""

    Settings = DuplicateSettings

    def apply(self, parcel: Parcel) -> None:
        self.trigger.spend(self.settings.copies)
        self.next(parcel)
        for copy in range(1, self.settings.copies + 1):
            self.forward(parcel, repeated(self, parcel.message), copy * self.settings.lag_ms)


class ShiftSettings(StreamSettings):
    """The error that is added to each message's time stamp."""

    value: Annotated[int, quantity(DURATION, -MAX_DURATION_MS, MAX_DURATION_MS)] = key(
        "Negative to date it back."
    )

    inert_if: ClassVar[dict[str, Inert]] = {
        "value": lambda shift, scene: (
            not (shift.targets().keys() & _STAMPS_READ or scene.scenario.runs_code())
            and f"nothing reads the stamps on {shift.target}; 'delay' makes a message late"
        )
    }

    @classmethod
    def shapes(cls, carried: Dimension | None, limit: Limit) -> Iterable[Shape]:
        return both_ways({"value": SIZE}, DURATION, limit)

    def size(self) -> str:
        return span_text(self.value)


class Shift(Fault):
    """The message arrives in time, but its stamp is off by `value`."""

    Settings = ShiftSettings

    def apply(self, parcel: Parcel) -> None:
        message = parcel.message
        self.forward(parcel, message._replace(stamp_ms=message.stamp_ms + self.settings.value))
