"""The file that describes one hazard for `cosim assess`."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from ..errors import unknown
from ..kernel.clock import HOUR_MS, MINUTE_MS
from .base import LISTED, Finding, Parsed, Text, Version, choice, fail, key, quantity, text_of
from .conditions import Condition, parse_condition
from .patterns import Pattern, Sized
from .recall import Needs
from .terms import Vocabulary
from .times import time_of_day_ms
from .tree import find_key
from .units import DURATION, PERCENT, PLAIN

CATEGORIES = ("sensor", "link", "pump", "time", "software", "person", "settings")
MOMENTS = {"night": "00:00", "before-meal": "12:15", "after-meal": "13:00", "raised-basal": "16:15"}
"""Each with its time in the assessment's day."""
LONGEST_MS = 10 * HOUR_MS
MAX_OPTIONS = 20

FIGURES: Vocabulary = {
    **{
        name: (f"{name}_pct", PERCENT)
        for name in ("severe", "excess_severe", "worsened", "noticed")
    },
    "severity": ("severity", PLAIN),
}
"""What a criterion may name."""
FIGURES |= {name: (name, dimension) for name, dimension in FIGURES.values()}


def parse_criterion(value: object) -> Condition:
    """Raises `ValueError` with the cause."""
    return parse_condition(value, FIGURES)


def _moment(value: object) -> str:
    text = text_of(value)
    if text[:1].isdigit():
        return "{:02}:{:02}".format(*divmod(time_of_day_ms(text) // MINUTE_MS, 60))
    if found := find_key(MOMENTS, text):
        return found
    raise ValueError(unknown("moment", value, MOMENTS) + ", or write a clock time")


def _changes(value: object) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise ValueError("expected dotted keys with their values, such as pump.reservoir: 200 U")
    return value


class Hazard(Pattern):
    """Something that is known to go wrong, at a few sizes and at the moments when it bites."""

    version: Version = key("The version of the file format.", 1)
    name: Text = key("Default: the file's name.")
    category: Annotated[str, choice("category", *CATEGORIES)] = key("Where it arises.")
    happens: Text = key("What happens, in a sentence.")
    plausible: Text = key("Why it is plausible: a recall, a rule or a kind of report.")
    sizes: Annotated[tuple[Sized, ...], LISTED, Field(max_length=MAX_OPTIONS)] = key(
        "The values of $size, from the mildest to the worst.", ()
    )
    for_ms: Annotated[int, quantity(DURATION, MINUTE_MS, LONGEST_MS)] | None = key(
        "The value of $for, and the time until $end. Default: the size, if that is a time.", None
    )
    moments: Annotated[
        tuple[Annotated[str, Parsed(_moment, "string")], ...],
        LISTED,
        Field(min_length=1, max_length=MAX_OPTIONS),
    ] = key("When it starts: names, or clock times.", ("night", "before-meal", "raised-basal"))
    mitigations: Annotated[tuple[Text, ...], LISTED] = key("What could control it.", ())
    needs: Needs = key("Keys that a system must set for it to apply, such as pump.battery.", ())
    changes: Annotated[dict[str, Any], Parsed(_changes, "object")] = key(
        "What sets the scene in every arm, by dotted key.", {}
    )
    criteria: Annotated[
        tuple[Annotated[Condition, Parsed(parse_criterion, "string")], ...], LISTED
    ] = key("What must hold over the cohort, in place of the assessment's criteria.", ())

    @model_validator(mode="after")
    def _fills_its_blanks(self) -> Self:
        findings: list[Finding] = []
        are_times = bool(self.sizes) and all(size.dimension is DURATION for size in self.sizes)
        lasts = self.has_blank("for") or self.has_blank("end")
        if lasts and not (self.for_ms or are_times):
            findings.append((("for",), "$for and $end need this, unless the sizes are times"))
        elif lasts and not self.for_ms:
            if not all(0 < size.number <= LONGEST_MS for size in self.sizes):
                findings.append((("sizes",), "it must end within 10 h, so that its harm can show"))
        elif self.sizes and not self.has_blank("size"):
            findings.append((("sizes",), "nothing here uses $size"))
        if self.has_blank("size") and not self.sizes:
            findings.append((("sizes",), "$size needs these"))
        if self.of and any(size.dimension not in (DURATION, PERCENT) for size in self.sizes):
            findings.append((("of",), "a size of the basal is a time or a percentage"))
        if findings:
            fail(findings)
        return self
