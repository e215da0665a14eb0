"""Faults that put a message on a channel which nobody has just sent."""

from collections.abc import Iterable
from functools import partial
from typing import Annotated, Any, Self

from pydantic import model_validator

from cosim.kernel.bus import Parcel
from cosim.kernel.channels import CHANNELS, ChannelInfo
from cosim.kernel.clock import Phase
from cosim.kernel.journal import ALARMS
from cosim.kernel.messages import Message, Reading, SourcedReading
from cosim.spec.base import Finding, Flag, Moment, choice, fail, key
from cosim.spec.events import Wait
from cosim.spec.shapes import SIZE, Limit, Shape
from cosim.spec.targets import Targets, type_name
from cosim.spec.units import Dimension

from .amounts import Size
from .base import Fault
from .traffic import RENUMBER, StreamSettings, repeated


class Forgery(Fault):
    """Acts when it starts, and lets the real messages pass."""

    def chosen(self) -> bool:
        return False

    def forge(self, message: Message) -> None:
        """Send a message that has no sender, subject to the fault's `probability`."""
        if super().chosen():
            self.trigger.touched += 1
            parcel = Parcel(-1, self.now_ms, None, message)
            if self.trigger.current_message:  # it goes ahead of the message that set it off
                self.forward(parcel)
            else:
                self.once_settled(partial(self.forward, parcel))


class ForgerySettings(StreamSettings):
    """The keys of a fault that is over at once, unless it replays a stretch of messages."""

    @classmethod
    def conflicts(cls, given: dict[str, Any]) -> Iterable[Finding]:
        yield from super().conflicts(given)
        if "count" in given:
            yield ("count",), "use 'every' and 'repeat' to send more than one"
        for ending in ("for", "until"):
            if ending in given and "from" not in given:
                more = "'from' to play a stretch" if issubclass(cls, ReplaySettings) else ""
                advice = more or "'every' and 'repeat' for more"
                yield (ending,), f"this fault is over at once; use {advice}"

    def message_limit(self) -> int | None:
        return None

    def span_ms(self) -> int | None:
        return 0


class ReplaySettings(ForgerySettings):
    """Which past messages are sent again, and with which time stamps."""

    from_ms: Moment | None = key("Play back all since this time, and not just the last.", None)
    stamp: Annotated[str, choice("stamp", "old", "fresh")] = key(
        "Whether a message bears its own time or the present one.", "old"
    )
    renumber: Flag = key(RENUMBER, False)

    @classmethod
    def shapes(cls, carried: Dimension | None, limit: Limit) -> Iterable[Shape]:
        return (shape for shape in super().shapes(carried, limit) if "renumber" not in shape.keys)

    def span_ms(self) -> int | None:
        return 0 if self.from_ms is None else self.for_ms


class Replay(Forgery):
    """The last message is sent again; with `from`, all since then, at their old pace."""

    Settings = ReplaySettings

    def setup(self) -> None:
        self._recorded: list[tuple[int, Message]] = []

    def observe(self, parcel: Parcel) -> None:
        if self.settings.from_ms is None:
            self._recorded.clear()
        if self.now_ms >= (self.settings.from_ms or 0):
            self._recorded.append((self.now_ms, parcel.message))

    def started(self) -> None:
        self.trigger.spend(len(self._recorded))
        for at_ms, message in self._recorded:
            if self.settings.from_ms is None:
                self._play(message, self.now_ms)
            else:
                play = partial(self._play, message, self.now_ms)
                self.channel.sim.call_later(
                    at_ms - self.settings.from_ms, Phase.ARRIVAL, play, self
                )

    def _play(self, message: Message, started_ms: int) -> None:
        if self.trigger.active and self.trigger.started_ms == started_ms:
            fresh = self.settings.stamp == "fresh"
            message = repeated(self, message)
            self.forge(message._replace(stamp_ms=self.stamp_ms) if fresh else message)


class InjectSettings(ForgerySettings):
    """The content of the made-up message. The keys must single out one type of message."""

    value: Size | None = key("The message's value. Its unit can select the type.", None)
    duration_ms: Wait | None = key("For a temporary basal, extended bolus or exercise.", None)
    alarm: Annotated[str, choice("alarm", *ALARMS)] = key("Which alarm.", "")

    @classmethod
    def shapes(cls, carried: Dimension | None, limit: Limit) -> Iterable[Shape]:
        if carried is None:
            return [Shape({}), *(Shape({"alarm": name}) for name in ALARMS)]
        keys = ({"value": SIZE}, {"value": SIZE, "duration": "30 min"})
        return [Shape(each, carried, 0, limit(carried)) for each in keys]

    def only_alarm(self) -> str:
        """Here `alarm` is what it makes up, so any alarm may still set it off."""
        return ""

    def misfit(self, channel: ChannelInfo) -> str | None:
        if self.target not in CHANNELS:
            return "name the one channel to put it on"
        if channel.name == "body.glucose":
            return "the body answers only when a sensor asks; inject on cgm.glucose"
        return super().misfit(channel)

    def targets(self) -> Targets:
        """Types of message that take the value given, or take none if none is."""
        value, targets = self.value, {}
        for channel, kinds in super().targets().items():
            suited = {
                kind: fields
                for kind, fields in kinds.items()
                if (any(map(value.suits, fields)) if value else not fields)
            }
            usual = {kind: suited[kind] for kind in CHANNELS[channel].usual() if kind in suited}
            targets[channel] = usual or suited
        return targets

    @model_validator(mode="after")
    def _makes_one_message(self) -> Self:
        kinds: list[Any] = list(self.targets()[self.target])
        if not kinds:
            fail(
                [
                    (
                        ("value",),
                        "this message has no value" if self.value else "this key is required",
                    )
                ]
            )
        if len(kinds) > 1:
            names = ", ".join(map(type_name, self.aim().kinds()))
            fail([((), f"say what to inject, with 'message' ({names}) or the unit of 'value'")])
        (kind,) = kinds
        for field, written, given in (
            ("duration_ms", "duration", self.duration_ms is not None),
            ("name", "alarm", bool(self.alarm)),
        ):
            if given and field not in kind._fields:
                fail([((written,), f"a {type_name(kind)} has no {written}")])
            if not given and field in kind._fields and field not in kind._field_defaults:
                fail([((written,), f"this key is required for a {type_name(kind)}")])
        return self

    def size(self) -> str:
        return str(self.value or self.alarm or self.message)


class Inject(Forgery):
    """A made-up message arrives: a `value`, an `alarm`, or a `message` such as suspend."""

    Settings = InjectSettings

    def setup(self) -> None:
        self._seen: dict[str, Any] = {}

    def observe(self, parcel: Parcel) -> None:
        # A forged status agrees with the last real one in all but its value.
        message = parcel.message
        kept = ("scheduled_u_h", "temp_left_ms", "reservoir_u")
        self._seen = {field: getattr(message, field) for field in kept if field in message._fields}

    def started(self) -> None:
        settings = self.settings
        kind: Any
        ((kind, fields),) = settings.targets()[self.channel.name].items()
        values = dict.fromkeys(kind._fields, 0) | kind._field_defaults | self._seen
        given = {
            "stamp_ms": self.stamp_ms,
            "duration_ms": settings.duration_ms,
            "name": settings.alarm,
            "source": settings.source,
        }
        values |= {field: value for field, value in given.items() if value and field in values}
        values |= dict.fromkeys(fields, settings.value and settings.value.number)
        if kind is Reading and settings.source:
            self.forge(SourcedReading.of(**values, source=settings.source))
        else:
            self.forge(kind(**values))
