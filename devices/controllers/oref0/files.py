"""A user's `preferences.json` and `profile.json`.

oref0 takes a missing or null limit for no limit, so the files are checked before it sees them.
"""

from collections.abc import Callable
from functools import lru_cache
from math import isfinite
from pathlib import Path
from typing import Any, NamedTuple

from cosim.errors import InputError, Problem, shorten
from cosim.kernel.clock import MINUTE_MS
from cosim.kernel.therapy import Schedule
from cosim.spec import document, units
from cosim.spec.base import fail, text_of
from cosim.spec.tree import KeyPath, Map, problem_at

from .preferences import PREFERENCES, Parser, glucose, hours, number, rate

Rows = tuple[tuple[float, float], ...]
"""Rows of (minute of the day, value)."""


def in_ms(rows: Rows) -> Schedule:
    """The same rows, by the time of day in ms."""
    return tuple((round(minute * MINUTE_MS), value) for minute, value in rows)


_minute = number(units.PLAIN, 1439)
_positive = number(units.PLAIN, 10_000, 0.001)


class Stored(NamedTuple):
    """What a file says. It is part of the scenario's meaning, so an edit makes another scenario."""

    preferences: dict[str, Any]
    others: dict[str, Any]
    """Numbers and switches that oref0 0.7.1 does not know, though a rig or a checkout may."""
    profile: dict[str, Any]


NOTHING = Stored({}, {}, {})


class _Reader:
    def __init__(self, path: Path) -> None:
        self.tree, self.problems = document.read(path)

    def refuse(self, path: KeyPath, message: str) -> None:
        self.problems.append(problem_at(self.tree, path, message))

    def at(self, path: KeyPath) -> Any:
        node: Any = self.tree
        for step in path:
            if isinstance(step, int):
                node = node[step]
            else:
                node = node.get(step) if isinstance(node, Map) else None
        return node

    def value(self, parse: Parser, *path: str | int) -> Any:
        try:
            if self.at(path) is None:
                raise ValueError("is missing or null; give it a value")
            return parse(self.at(path))
        except ValueError as error:
            self.refuse(path, str(error))
            return 0

    def schedule(self, path: KeyPath, start: str, name: str, parse: Parser, flat: str) -> Rows:
        """The schedule at `path`, or else the one value that `flat` has all day."""
        if path[0] not in self.tree:
            return ((0, self.value(parse, flat)),)
        if not isinstance(entries := self.at(path), list) or not entries:
            self.refuse(path, f"expected a list of entries with '{start}' and '{name}'")
            return ()
        rows = sorted(
            (self.value(_minute, *path, index, start), self.value(parse, *path, index, name))
            for index in range(len(entries))
        )
        if rows[0][0]:
            self.refuse(path, "the first entry must start at minute 0")
        return tuple(rows)

    def in_mg_dl(self, section: str, rows: Rows) -> Rows:
        unit = self.at((section, "units")) or "mg/dL"
        if unit not in ("mg/dL", "mmol/L"):
            self.refuse((section, "units"), f"expected mg/dL or mmol/L, but got {shorten(unit)}")
        scale = units.MG_DL_PER_MMOL_L if unit == "mmol/L" else 1
        return tuple((minute, value * scale) for minute, value in rows)

    def profile(self) -> dict[str, Any]:
        if "max_daily_basal" in self.tree:  # oref0 works it out again, but null shows damage
            self.value(rate, "max_daily_basal")
        if self.at(("carb_ratios", "units")) not in (None, "grams"):
            self.refuse(("carb_ratios", "units"), "only grams are supported")
        schedule = self.schedule
        isf = schedule(("isfProfile", "sensitivities"), "offset", "sensitivity", _positive, "sens")
        targets = schedule(("bg_targets", "targets"), "offset", "low", glucose, "min_bg")
        ratios = schedule(("carb_ratios", "schedule"), "offset", "ratio", _positive, "carb_ratio")
        return {
            "max_basal": self.value(rate, "max_basal"),
            "dia": self.value(hours, "dia"),
            "basals": schedule(("basalprofile",), "minutes", "rate", rate, "current_basal"),
            "isf": self.in_mg_dl("isfProfile", isf),
            "targets": self.in_mg_dl("bg_targets", targets),
            "ratios": ratios,
            "model": str(self.tree.get("model") or ""),
            "out_units": "mmol/L" if self.tree.get("out_units") == "mmol/L" else "mg/dL",
        }


@lru_cache(maxsize=64)
def _read(path: Path, is_profile: bool, version: object) -> Stored | list[Problem]:
    try:
        reader = _Reader(path)
    except InputError as error:
        return error.problems
    tree = reader.tree
    known = {name: reader.value(p.parse, name) for name, p in PREFERENCES.items() if name in tree}
    # Text is left out, since a rig keeps its passwords in the same file.
    others = {
        name: value
        for name, value in tree.items()
        if name not in PREFERENCES and isinstance(value, int | float) and isfinite(value)
    }
    stored = Stored(known, {}, reader.profile()) if is_profile else Stored(known, others, {})
    return reader.problems or stored


def stored_file(is_profile: bool) -> Callable[[object], Stored]:
    """A parser for a key that names a rig's profile, or else its preferences."""

    def parse(value: object) -> Stored:
        path = Path(text_of(value))
        try:
            version = (path.stat().st_mtime_ns, path.stat().st_size)
        except OSError as error:
            raise ValueError(f"{path} cannot be read: {error.strerror}") from None
        found = _read(path, is_profile, version)
        if isinstance(found, list):
            fail(((), str(problem)) for problem in found)
        return found

    return parse
