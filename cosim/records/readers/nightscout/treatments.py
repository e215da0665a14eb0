"""Which treatments count, in what order, and what kind of event each is."""

import re

import numpy as np

from ...record import Flags
from ...source import Source
from ...table import key, number
from ..objects import Item, first, given, is_true, numbers, utc_times

_TIMES = ("created_at", "timestamp", "date", "mills")
_HALT = "(pump|basal)?suspen(d|ded|sion)(pump)?"
_RESUME = "(pump|basal)?resumed?(pump)?"
_PUMP_FIELDS = ("pumpId", "key600", "programmed", "bolus", "square", "_type", "pump_event_id")


def valid(item: Item) -> bool:
    """AndroidAPS and the third API mark what was deleted, and leave it in place."""
    return str(item.get("isValid")).lower() != "false" and not is_true(
        first(item, "deleted", "isDeleted")
    )


def _identity(item: Item) -> tuple[str, ...]:
    name = first(item, "identifier", "syncIdentifier", "_id") or id(item)
    return str(name), str(item.get("eventType")), str(first(item, *_TIMES))


def _current(parts: list[tuple[Source, list[Item]]]) -> list[tuple[Source, list[Item]]]:
    """Two downloads can hold a treatment from before and after it was changed or deleted."""
    versions: dict[tuple[str, ...], list[Item]] = {}
    for item in (item for _, own in parts for item in own):
        versions.setdefault(_identity(item), []).append(item)

    def counts(item: Item) -> bool:
        own = versions[_identity(item)]
        changed = number(item.get("srvModified"))
        return all(valid(v) and not number(v.get("srvModified")) > changed for v in own)

    found = []
    for source, own in parts:
        found.append((source, kept := list(filter(counts, own))))
        what = "a treatment that is marked invalid, or was replaced"
        source.note("dropped", what, len(own) - len(kept))
    return found


class Treatments:
    """Those of all files, from the earliest."""

    def __init__(self, parts: list[tuple[Source, list[Item]]]) -> None:
        parts = _current(parts)
        items = [item for _, own in parts for item in own]
        times_s = np.concatenate([[], *(utc_times(s, own, *_TIMES) for s, own in parts)])
        order = times_s.argsort(kind="stable")[: np.isfinite(times_s).sum()]
        self.items, self.times_s = [items[at] for at in order], times_s[order]
        # AndroidAPS rounds `duration` down to whole minutes.
        exact_s = numbers(self.items, "durationInMilliseconds") / 1000
        self.stated_s = np.where(exact_s > 0, exact_s, 60 * numbers(self.items, "duration"))
        self.lengths_s = np.nan_to_num(self.stated_s).clip(0)
        # Trio and OpenAPS upload the pump's own events as notes.
        noted = self.says("eventType", "note|announcement|none|")
        self.halt, self.resume = (
            self.says("eventType", word)
            | self.says("_type", word)
            | noted & self.says("notes", word)
            for word in (_HALT, _RESUME)
        )
        self.temp = self.says("eventType", "temp(orary)?basal.*") | given(self.items, "absolute")
        self.temp &= ~self.halt & ~self.resume
        self.pumped = given(self.items, *_PUMP_FIELDS) | self.says("eventType", "smb")
        """Reported by a pump, and not typed."""
        self.pumped &= ~self.says("pumpType", "user|mdi") & ~self.says("eventType", "external.*")
        self.has_pump = bool((self.temp | self.halt | self.pumped).any())

    def says(self, field: str, pattern: str) -> Flags:
        """The treatments whose field, as a `key`, matches in full."""
        keys = [key(str(item.get(field) or "")) for item in self.items]
        found = {name: bool(re.fullmatch(pattern, name)) for name in set(keys)}
        return np.array([found[name] for name in keys], bool)
