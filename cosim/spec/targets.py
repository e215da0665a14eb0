"""What a fault is aimed at: channels, the types of message on them, and their fields."""

import re
from collections.abc import Mapping
from functools import cache
from typing import Any, NamedTuple

from pydantic import ValidationInfo

from ..kernel.channels import BUSES, CHANNELS
from .base import text_of
from .synonyms import unknown_word
from .terms import SIGNAL_WORDS, Vocabulary
from .tree import fold
from .units import PLAIN, dimension_of, without_unit

MESSAGE = "message."
"""Begins the name of a value in the message at hand."""

Targets = dict[str, dict[type, tuple[str, ...]]]
"""For each channel, the types of message, and for each the fields that a value fault changes."""


def type_name(kind: type) -> str:
    """A type of message as files write it: `TempBasal` is `temp_basal`."""
    return re.sub(r"(?<=.)([A-Z])", r"_\1", kind.__name__).lower()


@cache
def quantities(kind: Any) -> dict[str, str]:
    """A message's fields that have a unit, by their keys."""
    fields = (f for f in kind._fields[1:] if dimension_of(f) is not PLAIN and f != "leaked_u_h")
    return {without_unit(field): field for field in fields}


class Aim(NamedTuple):
    """Where a fault acts. An empty `message` is any type, and an empty `field` the main value."""

    target: str = ""
    """A channel or a bus."""
    message: str = ""
    field: str = ""

    @classmethod
    def so_far(cls, data: Mapping[str, Any]) -> "Aim":
        """From the keys of a fault that have been read. No target if one of them was wrong."""
        if any(name not in data for name in ("channel", "bus")):
            return cls()
        return cls(data["channel"] or data["bus"], data.get("message", ""), data.get("field", ""))

    def targets(self) -> Targets:
        """The channels that match, with their types and fields. The result is cached and shared."""
        return _targets(self)

    def kinds(self) -> list[type]:
        """The types of message that match on any channel, each once."""
        return list(dict.fromkeys(kind for kinds in self.targets().values() for kind in kinds))

    def fields(self) -> list[str]:
        """The names of the fields that match in any type of message, each once."""
        found = (fields for kinds in self.targets().values() for fields in kinds.values())
        return list(dict.fromkeys(field for fields in found for field in fields))

    def words(self) -> Vocabulary:
        """What a condition may name: the signals, and the values in these messages."""
        return SIGNAL_WORDS | {
            MESSAGE + word: (MESSAGE + word, dimension_of(field))
            for kind in self.kinds()
            for word, field in quantities(kind).items()
        }


@cache
def _targets(aim: Aim) -> Targets:
    targets = {}
    for name, info in CHANNELS.items():
        kinds = {
            kind: (quantities(kind)[aim.field],) if aim.field else fields
            for kind, fields in info.values.items()
            if aim.message in ("", type_name(kind)) and aim.field in ("", *quantities(kind))
        }
        if kinds and (aim.target == name or info.is_on(aim.target)):
            targets[name] = kinds
    return targets


def parse_channel(value: object) -> str:
    """The name of a channel or a bus, in lower case. Raises `ValueError` for any other."""
    name = text_of(value).lower()
    if name not in CHANNELS and name not in BUSES:
        raise ValueError(unknown_word("channel", value, [*CHANNELS, *BUSES]))
    return name


def _one_of(what: str, value: object, options: list[str], aim: Aim) -> str:
    by_letters = {option.replace("_", ""): option for option in options}
    found = by_letters.get(fold(text_of(value)).replace("_", ""))
    if found is None and aim.target:
        listed = ", ".join(by_letters.values()) or "none"
        raise ValueError(f"{aim.target} has no {what} '{text_of(value)[:60]}'; it has {listed}")
    return found or ""


def parse_message(value: object, info: ValidationInfo) -> str:
    """A type of message that the fault's channel or bus carries. Raises `ValueError`."""
    aim = Aim.so_far(info.data)
    return _one_of("message", value, [type_name(kind) for kind in aim.kinds()], aim)


def parse_field(value: object, info: ValidationInfo) -> str:
    """The key of a field in the fault's messages, written with or without its unit."""
    aim = Aim.so_far(info.data)
    words = {word: field for kind in aim.kinds() for word, field in quantities(kind).items()}
    short = {field: word for word, field in words.items()}.get(fold(text_of(value)), value)
    return _one_of("field", short, list(words), aim)
