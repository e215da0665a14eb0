"""What the readers of JSON share."""

import json
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ...kernel.actor import Floats
from .. import stamps
from ..source import Source
from ..table import number

Item = dict[str, Any]


def decoded(value: Any) -> Any:
    """An object or list that was written as a string, by JSON's rules or by Python's."""
    if isinstance(value, str) and value.startswith(("{", "[")):
        as_json = re.sub(r"\b(None|nan|True|False)\b", "null", value.replace("'", '"'))
        for text in (value, as_json):
            with suppress(ValueError, RecursionError):
                return json.loads(text)
    return value


def inner(value: Any, *path: str) -> Any:
    """A value inside objects, any of which may be missing or written as a string of JSON."""
    for name in path:
        value = decoded(value)
        value = value.get(name) if isinstance(value, dict) else None
    return value


def is_true(value: Any) -> bool:
    """Some uploaders write booleans as strings."""
    return str(value).lower() in ("true", "1")


def first(item: Item, *names: str) -> Any:
    """The value of the first of these fields that is neither missing nor empty, or None."""
    return next((item[name] for name in names if item.get(name) not in (None, "")), None)


def numbers(items: Sequence[Item], *names: str) -> Floats:
    """From the first of these fields that each has. Some uploaders write numbers as strings."""
    return np.array([number(first(item, *names)) for item in items], float)


def given(items: Sequence[Item], *names: str) -> Any:
    """For each item, whether any of these fields has a value, readable or not."""
    return np.array([first(item, *names) is not None for item in items], bool)


def utc_times(source: Source, items: Sequence[Item], *names: str) -> Floats:
    """Each item's time in seconds since 1970, or NaN. One with no offset is taken as UTC."""
    texts = [str(first(item, *names) or "").strip() for item in items]
    try:
        wall_s, offset_s = stamps.parse(texts, source.options.date_order)
    except stamps.DateOrderError as error:
        raise source.refuse(f"'{texts[error.row]}': {error}") from None
    source.utc = True
    if lost := np.isnan(wall_s).sum():
        source.note("dropped", "an entry with no readable time", lost)
        example = np.isnan(wall_s).argmax() + 1
        source.warn(
            f"entries with no readable time were dropped ({lost:,}, such as entry {example})"
        )
    return wall_s - np.nan_to_num(offset_s)
