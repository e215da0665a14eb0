"""The keys that every fault has: what it is, where it sits and when it acts."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Annotated, Any, ClassVar, NamedTuple, Self

from pydantic import ValidationError, ValidationInfo, model_validator

from ..errors import unknown
from ..kernel.channels import BUSES, CHANNELS, INNER, ChannelInfo
from ..kernel.clock import SECOND_MS, clock_text, span_text
from ..kernel.journal import ALARMS, HAPPENINGS, Note
from . import registry
from .base import (
    MISSING,
    Finding,
    Moment,
    Parsed,
    Section,
    Text,
    as_flag,
    choice,
    fail,
    findings_of,
    key,
    quantity,
    text_of,
    timeline_of,
    whole,
)
from .conditions import Condition, parse_condition
from .events import Share, Wait
from .guessed_items import fault_advice, named_fault
from .limits import MAX_DURATION_MS, MAX_FIRINGS
from .parts import parse_part
from .script import EVENTS
from .shapes import Limit, Shape, declared_shapes
from .targets import MESSAGE, Aim, Targets, parse_channel, parse_message
from .tree import KeyPath, fold
from .units import DURATION, Dimension

Count = Annotated[int, whole(1, MAX_FIRINGS)]


class Cue(NamedTuple):
    """A happening to wait for."""

    what: str
    subject: str = ""

    def matches(self, note: Note) -> bool:
        """Whether a note in the journal is this happening. With no subject, any subject will do."""
        return note.what == self.what and self.subject in ("", note.subject)

    def __str__(self) -> str:
        return f"{self.what} {self.subject}".strip()


def _cue(value: object) -> Cue:
    words = text_of(value).split()
    size = 2 if fold(" ".join(words[:2])) in HAPPENINGS and len(words) > 1 else 1
    what, subject = fold(" ".join(words[:size])), " ".join(words[size:])
    if (name := fold(" ".join(words)).removesuffix("_alarm")) in ALARMS.keys() - HAPPENINGS:
        raise ValueError(f"write this as 'alarm {name}'")
    if what[:1].isdigit():
        raise ValueError("expected a happening such as 'meal'; a time goes in 'at' or 'wait'")
    if what not in HAPPENINGS or (subject and not what.startswith(("alarm", "fault"))):
        raise ValueError(unknown("happening", value, HAPPENINGS))
    if what.startswith("fault"):
        if not subject:
            raise ValueError(f"name the fault, as in '{what} leak'")
    elif subject and (subject := fold(subject)) not in ALARMS:
        raise ValueError(unknown("alarm", subject, ALARMS))
    return Cue(what, subject)


def _condition(value: object, info: ValidationInfo) -> Condition | None:
    aim = Aim.so_far(info.data)
    if not aim.target and MESSAGE in str(value):  # the channel's problem is reported
        return None
    return parse_condition(value, aim.words())


def _until(value: object, info: ValidationInfo) -> Condition | Cue | int | None:
    text = text_of(value).lower()
    if re.search("[<>=\u2264\u2265\u2260]", text) and not text.startswith("fault"):
        return _condition(value, info)
    if not re.match(r"[-+.\d]|day\b|noon|midnight", text):
        return _cue(value)
    end_ms = timeline_of(info).end_ms(value, info.data.get("at_ms", 0))
    if end_ms <= info.data.get("at_ms", -1):
        raise ValueError("must be later than 'at'")
    return end_ms


def _repeat(value: object) -> int:
    flag = as_flag(value)
    if flag is None and not (str(value).isdecimal() and 0 < int(str(value)[:20]) <= MAX_FIRINGS):
        raise ValueError(f"expected true, false or a number of times up to {MAX_FIRINGS:,}")
    return int(str(value)) if flag is None else MAX_FIRINGS if flag else 1


def _is_on_message(condition: object) -> bool:
    parts = condition.comparisons() if isinstance(condition, Condition) else ()
    return any(part.name.startswith(MESSAGE) for part in parts)


class FaultSettings(Section):
    """The keys that every fault has: its kind, where it sits, and when it starts and ends."""

    on_levels: ClassVar[bool] = True
    """Whether it can act on a flow, which has no separate messages to lose or repeat."""
    on_inner: ClassVar[bool] = True

    kind: Text = key("Which fault; see 'cosim list'.")
    name: Text = key("A label for results and for other faults. Default: kind and channel.", "")
    channel: Annotated[str, Parsed(parse_channel, "string")] = key("Where the fault sits.", "")
    bus: Annotated[str, choice("bus", *BUSES)] = key("Every channel of a bus that it suits.", "")
    message: Annotated[str, Parsed(parse_message, "string")] = key("Only this type.", "")
    source: Text = key("Only the messages of this one among several sensors.", "")
    at_ms: Moment = key("When it starts, or from when its trigger is watched.", 0)
    after: Annotated[Cue | None, Parsed(_cue, "string")] = key(
        "It waits for a happening, such as 'alarm low', 'bolus' or 'fault NAME'.", None
    )
    when: Annotated[Condition | None, Parsed(_condition, "string")] = key(
        "It waits until this holds, of the signals or of 'message.FIELD'.", None
    )
    nth: Count | None = key("It waits for this message, counted from 1.", None)
    wait_ms: Wait = key("The time from the trigger to the start.", 0)
    for_ms: Annotated[int | None, quantity(DURATION, 1)] = key("How long it lasts.", None)
    until: Annotated[Condition | Cue | int | None, Parsed(_until)] = key(
        "It ends at a time, on a condition, or on a happening such as 'alarm_cleared'.", None
    )
    count: Count | None = key("It ends after it has acted on this many messages.", None)
    probability_pct: Share = key("The chance that it acts on each message meanwhile.", 100.0)
    every_ms: Annotated[int | None, quantity(DURATION, SECOND_MS, MAX_DURATION_MS)] = key(
        "It starts anew at this interval from 'at'.", None
    )
    repeat: Annotated[int | None, Parsed(_repeat, "boolean", "integer")] = key(
        "How many times it may fire; true for no limit.", None
    )
    alarm: Annotated[str, choice("alarm", *ALARMS)] = key("Only the alarm of this name.", "")

    @classmethod
    def conflicts(cls, given: dict[str, Any]) -> Iterable[Finding]:
        if "channel" not in given and "bus" not in given:
            yield ("channel",), MISSING
        elif "channel" in given and "bus" in given:
            yield ("bus",), "a fault names a channel or a bus, not both"
        if "repeat" in given and not given.keys() & {"after", "when", "nth", "every"}:
            yield ("repeat",), "it needs one of 'every', 'after', 'when' and 'nth' to fire again"

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        if not self.targets():
            reasons = (self.misfit(CHANNELS[name]) for name in self.aim().targets())
            where = "channel" if self.channel else "bus"
            fail([((where,), f"{self.kind} makes no sense on {self.target}: {next(reasons)}")])
        if self.every_ms and self.for_ms and self.for_ms > self.every_ms:
            fail([(("every",), f"is shorter than the fault's {span_text(self.for_ms)}")])
        if self.every_ms and not self.ends():
            fail([(("every",), "the fault never ends, so it cannot start anew; add 'for'")])
        return self

    @classmethod
    def shapes(cls, carried: Dimension | None, limit: Limit) -> Iterable[Shape]:
        """The forms that a search may try, on messages whose value has this dimension."""
        return declared_shapes(cls, FaultSettings, carried, limit)

    @property
    def target(self) -> str:
        """The name of the channel or the bus, whichever was given."""
        return self.channel or self.bus

    def aim(self) -> Aim:
        """What it is aimed at, before the channels that do not suit it are left out."""
        return Aim(self.target, self.message)

    def slips(self, written: dict[str, Any]) -> Iterable[Finding]:
        """Its keys that probably do not mean what was intended, given how they were written."""
        return ()

    def only_alarm(self) -> str:
        """The one alarm whose messages it acts on. Empty if it picks none."""
        return self.alarm

    def misfit(self, channel: ChannelInfo) -> str | None:
        """Why the fault cannot act on a channel, if it cannot."""
        if self.source and not channel.name.startswith("cgm."):
            return "its messages name no sensor, so it takes no 'source'"
        if self.only_alarm() and channel.name not in ("alarm", "user.alarm"):
            return "its messages name no alarm, so it takes no 'alarm'"
        by_message = self.nth or self.count or self.probability_pct < 100
        if channel.level and channel.bus == INNER and (by_message or not self.on_levels):
            return "it is a standing value, not separate messages; use add or drift"
        if channel.level and not self.on_levels:
            return "it carries a flow, not separate messages; use truncate, leak or scale"
        if channel.level and by_message:
            return "it carries a flow, so 'nth', 'count' and 'probability' have nothing to count"
        if channel.bus == INNER and not self.on_inner:
            return "it is a variable, not a stream of messages"
        return None

    def targets(self) -> Targets:
        """The channels that it acts on, with their types of message and fields."""
        aimed = self.aim().targets()
        return {name: kinds for name, kinds in aimed.items() if not self.misfit(CHANNELS[name])}

    def picks_messages(self) -> bool:
        """A trigger that singles out a message acts on that one alone, unless told otherwise."""
        told = self.for_ms or self.until is not None or self.count
        return not told and bool(self.nth or _is_on_message(self.when))

    def message_limit(self) -> int | None:
        """After how many messages a firing ends, or None if no count ends it."""
        return 1 if self.picks_messages() else self.count

    def span_ms(self) -> int | None:
        """How long each firing lasts at most."""
        return self.for_ms

    def ends(self) -> bool:
        """Whether anything ends a firing before the run does."""
        return self.span_ms() is not None or self.until is not None or bool(self.message_limit())

    def firings(self) -> int:
        """How many times it may start in one run."""
        each_match = self.picks_messages() and not self.nth
        return self.repeat or (MAX_FIRINGS if self.every_ms or each_match else 1)

    def size(self) -> str:
        """Its parameters, in a few words."""
        return ""

    def effect(self) -> str:
        """What it does, in a few words."""
        return f"{self.kind} {self.size()}".strip()

    def describe(self, start_of_day_ms: int) -> str:
        """The fault in one phrase, with clock times for a run that starts at this time of day."""
        until = self.until
        phrases = (
            (self.message, f"({self.message})"),
            (self.only_alarm(), f"({self.alarm})"),
            (self.source, f"of {self.source}"),
            (self.at_ms, f"from {clock_text(start_of_day_ms, self.at_ms)}"),
            (self.after, f"after {self.after}"),
            (self.when, f"when {self.when}"),
            (self.nth, f"at message {self.nth}"),
            (self.wait_ms, f"with a wait of {span_text(self.wait_ms)}"),
            (self.for_ms, f"for {span_text(self.for_ms or 0)}"),
            (self.count, f"for {self.count} message{'s' * (self.count != 1)}"),
            (until, f"until {clock_text(start_of_day_ms, until) if type(until) is int else until}"),
            (self.probability_pct < 100, f"with a chance of {self.probability_pct:g}%"),
            (self.every_ms, f"every {span_text(self.every_ms or 0)}"),
        )
        return " ".join(
            [f"{self.effect()} on {self.target}", *(t for is_set, t in phrases if is_set)]
        )


def parse_fault(data: Any, info: ValidationInfo) -> FaultSettings:
    """Check a fault against the settings of the plug-in that its `kind` names."""
    try:
        fault: FaultSettings = parse_part("fault", "kind", data, info, FaultSettings, "")
    except ValidationError as error:
        if advice := named_fault(data, set(map(fold, registry.names("fault"))), EVENTS):
            fail([(("kind",), advice)])
        fail(_advised(data, *finding) for finding in findings_of(error))
    return fault


def _advised(data: dict[str, Any], path: KeyPath, text: str) -> Finding:
    advice = fault_advice(data, str(path[0])) if path and text != MISSING else None
    return path, f"{text}{'' if text.endswith('?') else '.'} {advice}" if advice else text


def _waits_for_itself(first: FaultSettings, faults: Sequence[FaultSettings]) -> bool:
    """By way of other faults."""
    cues = {fault.name: fault.after for fault in faults if fault.name}
    cue = first.after
    for _ in cues:
        if not (cue and cue.what.startswith("fault")):
            break
        if cue.subject == first.name:
            return cue is not first.after
        cue = cues.get(cue.subject)
    return False


def dangling(faults: Sequence[FaultSettings], exposed: Collection[str]) -> Iterator[Finding]:
    """Faults that refer to what the scenario does not have."""
    names = [fault.name for fault in faults if fault.name]
    for index, fault in enumerate(faults):
        channel = CHANNELS.get(fault.channel)
        if channel and channel.bus == INNER and channel.name not in exposed:
            yield (index, "channel"), f"{channel.name} exists only {channel.route}; there is none"
        if _waits_for_itself(fault, faults):
            yield (index, "after"), "these faults wait for each other, so none can start"
        for written, cue in (("after", fault.after), ("until", fault.until)):
            if isinstance(cue, Cue) and cue.what.startswith("fault"):
                others = [name for name in names if name != fault.name]
                if cue.subject not in others:
                    hint = f"unknown fault '{cue.subject[:60]}'; give the other fault a 'name'"
                    yield (
                        (index, written),
                        unknown("fault", cue.subject, others) if others else hint,
                    )
