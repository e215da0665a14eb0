"""Faults and events with blanks, which become a disturbance once a time and a size are filled in.

The search's plausible space and the library of hazards are both written so.
"""

import re
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, NamedTuple

from ..errors import shorten, unknown
from ..kernel.clock import HOUR_MS
from . import units
from .base import Finding, Parsed, Section, Text, choice, key, refuse_signed
from .tree import fold, to_python

Data = dict[str, Any]

BLANKS = ("size", "for", "end", "name")
_BLANK = re.compile(r"\$(\w+)")
_SIZED = (
    units.GLUCOSE,
    units.INSULIN,
    units.RATE,
    units.CARBS,
    units.CARBS_BY_WEIGHT,
    units.PERCENT,
)


class Size(NamedTuple):
    """A quantity of whatever dimension it was written in."""

    number: float
    dimension: units.Dimension

    def __str__(self) -> str:
        return self.dimension.text(self.number).replace(" %", "%")

    def of_basal(self, basal_u_h: float) -> "Size":
        """A time as the insulin that the basal gives in it, or a share as a rate."""
        if self.dimension is units.DURATION:
            return Size(round(self.number / HOUR_MS * basal_u_h, 2), units.INSULIN)
        return Size(round(self.number / 100 * basal_u_h, 2), units.RATE)

    def __reduce__(self) -> tuple[Any, ...]:
        return parse_size, (str(self),)


def parse_size(value: object) -> Size:
    """Raises `ValueError` unless it is a quantity with its unit."""
    if not (units.split(value) or (0, ""))[1]:
        raise ValueError(f"expected a quantity with its unit, but got {shorten(value)}")
    if str(value).strip().startswith("+"):  # it would lose its sign on the way into a scenario
        refuse_signed(value)
    dimension = units.dimension_written(value, _SIZED) or units.DURATION
    return Size(units.convert(value, dimension), dimension)


def _items(value: object) -> tuple[Data, ...]:
    items = value if isinstance(value, list) else [value]
    if not all(isinstance(item, dict) for item in items):
        raise ValueError(f"expected keys and values as in a scenario, but got {shorten(value)}")
    for blank in _BLANK.findall(repr(items)):
        if blank not in BLANKS:
            raise ValueError(unknown("blank", f"${blank}", [f"${each}" for each in BLANKS]))
    return tuple({fold(name): value for name, value in to_python(i).items()} for i in items)


Sized = Annotated[Size, Parsed(parse_size, "string")]
Written = Annotated[tuple[Data, ...], Parsed(_items, "array", "object")]


def filled(written: Any, blanks: Mapping[str, str]) -> Any:
    """A copy, with each `$name` replaced."""
    if isinstance(written, dict):
        return {name: filled(value, blanks) for name, value in written.items()}
    if isinstance(written, str):
        return _BLANK.sub(lambda match: blanks.get(match[1], match[0]), written)
    return written


class Pattern(Section):
    """What a disturbance and a hazard have in common."""

    faults: Written = key("As in a scenario, with the blanks $size, $for, $end and $name.", ())
    events: Written = key("Likewise. What has no 'at' begins at the start that is chosen.", ())
    of: Annotated[str, choice("measure", "basal")] = key(
        "With 'basal', a size is a time or a share of the patient's basal.", ""
    )
    basis: Text = key("The source of its sizes, or the statement that they are assumed.")

    @classmethod
    def conflicts(cls, given: dict[str, Any]) -> Iterable[Finding]:
        if not given.keys() & {"faults", "events"}:
            yield (), "nothing would happen; give 'faults' or 'events'"

    def has_blank(self, name: str) -> bool:
        """Whether its faults or events use `$name`."""
        return name in _BLANK.findall(repr((self.faults, self.events)))

    def size_text(self, size: Size, basal_u_h: float) -> str:
        """As it is written into a scenario, for a patient with this basal."""
        return str(size.of_basal(basal_u_h) if self.of else size)

    def written(self, at: str, blanks: Mapping[str, str]) -> tuple[list[Data], list[Data]]:
        """Its faults and its events."""

        def one(item: Data) -> Data:
            return dict(filled(item, blanks)) | ({} if "at" in item else {"at": at})

        return [*map(one, self.faults)], [{"at": at} | one(event) for event in self.events]
