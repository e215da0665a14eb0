"""The file that describes a space of plausible disturbances."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from ..errors import shorten
from ..kernel.clock import DAY_MS, MINUTE_MS
from . import document
from .base import (
    LISTED,
    ONE_OR_MORE,
    Finding,
    Flag,
    Parsed,
    Section,
    Text,
    Version,
    fail,
    key,
    quantity,
    validate,
)
from .patterns import Pattern, Sized
from .targets import parse_channel
from .units import DURATION, PERCENT

BUNDLED = Path(__file__).with_name("plausible.yaml")
MAX_DISTURBANCES = 200

Length = Annotated[int, quantity(DURATION, MINUTE_MS, 7 * DAY_MS)]


class Sizes(Section):
    """A range of sizes, from the mildest to the worst."""

    mildest: Sized = Field(alias="from", description="The mildest.")
    worst: Sized = Field(alias="to", description="The worst.")

    @model_validator(mode="after")
    def _is_one_range(self) -> Self:
        if self.mildest.dimension is not self.worst.dimension:
            fail([(("to",), f"must be {self.mildest.dimension.name}, as 'from' is")])
        if self.mildest.number * self.worst.number <= 0:
            fail([((), "must not include 0; write a range for each sign")])
        return self


class Lengths(Section):
    """How long a disturbance may last."""

    from_ms: Length = key("The shortest.")
    to_ms: Length = key("The longest.")

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        if self.to_ms < self.from_ms:
            fail([(("to",), "must be at least 'from'")])
        return self


class Disturbance(Pattern):
    """One kind of thing that may happen on any day."""

    name: Text = key("For results, and for 'only' and 'without'.")
    group: Text = key("The groups share the runs equally.")
    text: Text = key("What happens, with the blanks $size, $for and $messages.")
    on_each_channel: Flag = key("Its faults go on each radio or user channel in use.", False)
    size: Annotated[tuple[Sizes, ...], ONE_OR_MORE] = key("One range, or several.", ())
    lengths: Lengths | None = Field(None, alias="for", description="The range of $for.")
    sends: Annotated[tuple[Annotated[str, Parsed(parse_channel, "string")], ...], LISTED] = key(
        "Channels that it brings into use, where a second disturbance may then meet it.", ()
    )
    acts_like: Annotated[tuple[Text, ...], LISTED] = key(
        "Findings that share one of these labels count as one cause. Default: its name.", ()
    )

    @model_validator(mode="after")
    def _has_its_ranges(self) -> Self:
        findings: list[Finding] = []
        lasts = self.has_blank("for") or self.has_blank("end")
        for name, is_used, is_given in (
            ("size", self.has_blank("size"), self.size),
            ("for", lasts, self.lengths),
        ):
            if is_used != bool(is_given):
                text = f"${name} needs this range" if is_used else f"nothing here uses ${name}"
                findings.append(((name,), text))
        if self.of and any(r.worst.dimension not in (DURATION, PERCENT) for r in self.size):
            findings.append((("of",), "a size of the basal is a time or a percentage"))
        if findings:
            fail(findings)
        return self


class Disturbances(Section):
    """A whole file."""

    version: Version = key("The version of the file format.", 1)
    disturbances: Annotated[tuple[Disturbance, ...], ONE_OR_MORE] = key("What may be drawn.")

    @classmethod
    def conflicts(cls, given: dict[str, Any]) -> Iterable[Finding]:
        if not 0 < len(given.get("disturbances") or [0]) <= MAX_DISTURBANCES:
            yield ("disturbances",), f"there may be at most {MAX_DISTURBANCES}"

    @model_validator(mode="after")
    def _are_distinct(self) -> Self:
        names = [each.name for each in self.disturbances]
        for index, name in enumerate(names):
            if name in names[:index]:
                fail([(("disturbances", index, "name"), f"two are named {shorten(name)}")])
        return self


def read_disturbances(path: Path) -> tuple[Disturbance, ...]:
    """Raises `InputError` with every problem in the file."""
    tree, problems = document.read(path)
    return validate(Disturbances, tree, None, problems).disturbances
