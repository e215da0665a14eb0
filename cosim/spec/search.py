"""The `search` section: what `cosim falsify` may try."""

from collections.abc import Iterable
from typing import Annotated, Any

from ..errors import shorten
from ..kernel.channels import CHANNELS
from ..kernel.clock import HOUR_MS, MINUTE_MS
from . import registry, units
from .base import (
    LISTED,
    Finding,
    Lenient,
    Parsed,
    Section,
    Text,
    as_flag,
    key,
    quantity,
    text_of,
    whole,
)
from .events import MAX_BOLUS_U, MAX_MEAL_G, MAX_RATE_U_H
from .limits import MAX_DURATION_MS
from .targets import parse_channel

DEVICE_CHANNELS = ("cgm.glucose", "pump.command", "pump.status", "pump.delivery")
MAX_COUNT = 10
MAX_FACTOR = 10

_HIGHEST = {
    units.GLUCOSE: 1000,
    units.RATE: MAX_RATE_U_H,
    units.INSULIN: MAX_BOLUS_U,
    units.CARBS: MAX_MEAL_G,
    units.DURATION: MAX_DURATION_MS,
    units.PERCENT: 100,
    units.HEART_RATE: 250,
}


def _items(value: object) -> list[Any]:
    if value == []:
        raise ValueError("the list is empty; name something, or remove the key")
    return value if isinstance(value, list) else [value]


def _channels(value: object) -> tuple[str, ...]:
    named = [parse_channel(item) for item in _items(value)]
    return tuple(
        n for n, info in CHANNELS.items() if n in named or (info.bus in named and info.usual())
    )


def _kinds(value: object) -> tuple[str, ...]:
    return tuple(sorted({registry.find("fault", text_of(item))[0] for item in _items(value)}))


def _limit(value: object) -> tuple[units.Dimension, float]:
    parts = units.split(value)
    if parts is None:
        raise ValueError(f"expected a quantity such as 80 mg/dL, but got {shorten(value)}")
    number, unit = parts
    if not unit:
        if not 1 < number <= MAX_FACTOR:
            raise ValueError(
                f"{number:g} needs a unit, as in '{number:g} mg/dL'; a bare number is a factor "
                f"for 'scale', above 1 and at most {MAX_FACTOR}"
            )
        return units.PLAIN, number
    dimension = units.dimension_written(value, _HIGHEST) or units.DURATION
    try:
        number = units.convert(value, dimension)
    except ValueError:
        known = "mg/dL, mmol/L, U, U/h, g, min, % or bpm"
        raise ValueError(f"expected a quantity in {known}, but got {shorten(value)}") from None
    if not 0 < number <= _HIGHEST[dimension]:
        highest = dimension.text(_HIGHEST[dimension])
        raise ValueError(f"{shorten(value)} must be above 0 and at most {highest}")
    return dimension, number


def _limits(value: object) -> tuple[tuple[str, float], ...]:
    limits: dict[str, float] = {}
    for dimension, number in map(_limit, _items(value)):
        if dimension.suffix in limits:
            raise ValueError(f"two of these are {dimension.name}; give one limit for each unit")
        limits[dimension.suffix] = number
    return tuple(sorted(limits.items()))


def _vary(value: object) -> object:
    if not isinstance(value, dict):
        raise ValueError(f"expected keys with values to try, but got {shorten(value)}")
    return value


class SearchFaults(Section):
    """The bounds on the faults that a search adds."""

    channels: Annotated[tuple[str, ...], Parsed(_channels, "array", "string")] = key(
        f"Channels or buses. Default: {', '.join(DEVICE_CHANNELS)}.", DEVICE_CHANNELS
    )
    kinds: Annotated[tuple[str, ...], Parsed(_kinds, "array", "string")] = key(
        "Kinds of fault. Default: all that are installed.", ()
    )
    max_count: Annotated[int, whole(0, MAX_COUNT)] = key("The most faults added to a run.", 2)
    max_duration_ms: Annotated[int, quantity(units.DURATION, MINUTE_MS, MAX_DURATION_MS)] = key(
        "The longest that each may last.", 3 * HOUR_MS
    )
    max_value: Annotated[
        tuple[tuple[str, float], ...], Parsed(_limits, "array", "string", "number")
    ] = key("The largest size: one quantity, or a list with one for each unit.", ())

    def limits(self) -> dict[units.Dimension, float]:
        """The largest size for each dimension that `max_value` names."""
        return {units.dimension_of(suffix): number for suffix, number in self.max_value}


Names = Annotated[tuple[Text, ...], LISTED]


class Plausible(Section):
    """Which everyday disturbances a search draws."""

    file: Text = key("A file of disturbances. Default: the bundled one.", "")
    only: Names = key("Just those with these names or groups.", ())
    without: Names = key("None with these names or groups.", ())
    max_count: Annotated[int, whole(1, MAX_COUNT)] = key("The most in one run.", 2)


def _plausible(value: object) -> object:
    flag = as_flag(value)
    return value if flag is None else {} if flag else None


class Search(Section):
    """What 'cosim falsify' may try."""

    faults: SearchFaults = key("The faults that may be added.", SearchFaults.model_construct())
    plausible: Annotated[Plausible | None, Lenient(_plausible, {"type": "boolean"})] = key(
        "Everyday disturbances, in place of 'faults'.", None
    )
    vary: Annotated[Any, Parsed(_vary, "object")] = key(
        "Meals, patients and settings to try, written as in a campaign.", None
    )

    @classmethod
    def conflicts(cls, given: dict[str, Any]) -> Iterable[Finding]:
        if "faults" in given and _plausible(given.get("plausible")) is not None:
            yield (
                ("faults",),
                "has no effect beside 'plausible'; narrow that with 'only' or 'without'",
            )
