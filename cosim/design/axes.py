"""The entries of `vary`. Each is an axis, and a run takes one option from every axis."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from itertools import product
from typing import Any, NamedTuple

from ..errors import InputError, Problem, shorten, unknown
from ..spec.document import one_line
from ..spec.guesses import GROUPS
from ..spec.limits import MAX_RUNS
from ..spec.scenario import ROLES, Scenario
from ..spec.tree import Items, KeyPath, Map, Place, find_key, fold, get, parse_path, with_value
from .ranges import KEYS as RANGE_KEYS
from .ranges import Range, parse_range

MAX_CASES = 50_000
"""On one axis, with every case's own `vary` expanded."""

SCENARIO_KEYS = [field.alias or name for name, field in Scenario.model_fields.items()]
_FORMS = "a list of values, a range with 'from' and 'to', 'cases' or 'together'"


class Change(NamedTuple):
    """One value for one dotted key of the scenario, and where it was written."""

    key: str
    path: KeyPath
    value: Any
    place: Place

    @property
    def section(self) -> str:
        """The scenario's top key that it lies under."""
        return fold(str(self.path[0]))

    @property
    def identity(self) -> tuple[str, ...]:
        """Equal for keys that differ only in spelling."""
        return tuple(fold(str(step)) for step in self.path)


class Option(NamedTuple):
    """One level of a factor: what it changes in the scenario."""

    changes: tuple[Change, ...]
    cells: dict[str, Any]
    """What the table shows of it, by column."""


def joined(options: Iterable[Option]) -> Option:
    """Options of several axes, as one."""
    whole = Option((), {})
    for changes, cells in options:
        whole = Option(whole.changes + changes, whole.cells | cells)
    return whole


def applied(tree: Map, changes: Iterable[Change]) -> Map:
    """A copy of the tree with these changes."""
    # `patient.id` must change the `patient` of this run, wherever it stands in the file.
    for key, path, value, place in sorted(changes, key=lambda change: len(change.path)):
        try:
            tree = with_value(tree, path, value, place)
        except ValueError as error:
            raise InputError.about(error, *place, key) from None
    return tree


@dataclass(frozen=True)
class RangeOptions:
    """The options of a range, made on demand."""

    change: Change
    values: Range

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, index: int) -> Option:
        value = self.values[index]
        return Option((self.change._replace(value=value),), {self.change.key: value})

    def __iter__(self) -> Iterator[Option]:
        return (self[index] for index in range(len(self)))


@dataclass(frozen=True, eq=False)
class Axis:
    """A factor of the design, with its levels."""

    keys: tuple[str, ...]
    """The entries of `vary` that it comes from."""
    options: Sequence[Option] | RangeOptions

    def __len__(self) -> int:
        return len(self.options)

    def representative(self) -> Sequence[int]:
        """The options to validate. If the ends of a range are right, so is what lies between."""
        size = len(self)
        is_long_range = isinstance(self.options, RangeOptions) and size > 3
        return (0, 1, size - 1) if is_long_range else range(size)

    def changes(self) -> Iterator[Change]:
        """What the representative options change."""
        return (change for index in self.representative() for change in self.options[index].changes)

    def columns(self) -> dict[str, type]:
        """Numbers where all of a column's values are, and else text."""
        kinds: dict[str, set[type]] = {}
        for index in self.representative():
            for column, cell in self.options[index].cells.items():
                fits = type(cell) is not int or abs(cell) < 2**63
                kinds.setdefault(column, set()).add(type(cell) if fits else str)
        return {
            column: int if found == {int} else float if found <= {int, float} else str
            for column, found in kinds.items()
        }


Cohort = Callable[[Sequence[Change]], list[str]]
"""The ids of the patient model that these changes goal to."""


def _cell(value: Any) -> Any:
    return value if type(value) in (int, float, str) else one_line(value)


def _is_whole_cohort(change: Change) -> bool:
    return change.identity == ("patient", "id") and "*" in _pattern(change.value)


def _pattern(value: Any) -> str:
    text = str(value).strip().lower()
    return GROUPS.get(text, text)


def _form_hint(key: str, written: Map) -> str:
    if fold(key) in ("cases", "together"):
        return f"; give the entry a name, as in 'situation: {{{fold(key)}: ...}}'"
    first = next(iter(written), "")
    if fold(key) in ROLES:
        return f"; for a key inside it, write '{key}.{first[:60]}'"
    return "; labels go under 'cases'" if fold(key) in ("faults", "events") else ""


class Reader:
    """Turns `vary` into axes, and gathers the problems on the way."""

    def __init__(self, sampled: bool, reserved: Iterable[str], cohort: Cohort) -> None:
        self.problems: list[Problem] = []
        self.warnings: list[Problem] = []
        self._sampled = sampled
        self._reserved = set(reserved)
        self._cohort = cohort

    def axes(self, vary: object, place: Place) -> list[Axis]:
        """The axes of a `vary` section. What is wrong with it goes to `problems`."""
        axes = self._level(vary, place)
        chosen = [a for a in axes if any(map(_is_whole_cohort, a.changes()))]
        if not chosen:
            return axes
        # Which ids there are depends on the model, so whatever picks the model joins that axis.
        picks = {("patient",), ("patient", "model"), ("patient", "file"), ("patient", "twin")}
        chosen = [a for a in axes if a in chosen or any(c.identity in picks for c in a.changes())]
        try:
            options: list[Option] = []
            for option in _crossed(chosen):
                options += self._each_subject(option)
                _check_size(len(options))
        except ValueError as error:
            self.problems.append(Problem(str(error), *place, "vary"))
            return []
        except InputError as error:
            self.problems += error.problems
            return []
        merged = Axis(tuple(key for axis in chosen for key in axis.keys), options)
        return [merged if a is chosen[0] else a for a in axes if a is chosen[0] or a not in chosen]

    def _each_subject(self, option: Option) -> list[Option]:
        others = tuple(change for change in option.changes if not _is_whole_cohort(change))
        if others == option.changes:
            return [option]
        change = next(filter(_is_whole_cohort, option.changes))
        ids = self._cohort(others)
        if not ids:
            raise InputError.about("this patient has no cohort", *change.place, change.key)
        if not (matching := [i for i in ids if fnmatchcase(i.lower(), _pattern(change.value))]):
            message = f"no subject is like {shorten(change.value)}; they are like '{ids[0]}'"
            raise InputError.about(message, *change.place, change.key)
        return [
            Option((*others, change._replace(value=id_)), option.cells | {change.key: id_})
            for id_ in matching
        ]

    def _level(self, vary: object, place: Place) -> list[Axis]:
        if not isinstance(vary, Map):
            expected = "expected keys with lists of values, such as 'seed: [1, 2]'"
            self.problems.append(Problem(f"{expected}, but got {shorten(vary)}", *place, "vary"))
            return []
        axes, owners = [], dict[object, str]()
        for key, written in vary.items():
            try:
                axis = Axis((key,), self._options(key, written, vary.places[key]))
                for taken in (*(change.identity for change in axis.changes()), *axis.columns()):
                    if owners.setdefault(taken, key) != key:
                        raise ValueError(f"this varies what '{owners[taken]}' varies already")
                if len(axis):
                    axes.append(axis)
            except ValueError as error:
                self.problems.append(Problem(str(error), *vary.places[key], f"vary.{key[:60]}"))
        return axes

    def _options(self, key: str, written: Any, place: Place) -> Sequence[Option] | RangeOptions:
        if isinstance(written, Map) and [fold(name) for name in written] == ["cases"]:
            return self._cases(key, get(written, "cases"))
        if isinstance(written, Map) and [fold(name) for name in written] == ["together"]:
            return self._together(get(written, "together"))
        change = Change(key, parse_path(key), written, place)
        if isinstance(written, Map):
            if any(fold(name) in RANGE_KEYS[:2] for name in written):
                return RangeOptions(change, parse_range(written, self._sampled))
            found = f"the keys {shorten(', '.join(written))}{_form_hint(key, written)}"
            raise ValueError(f"expected {_FORMS}, but got {found}")
        if written in (None, []):
            raise ValueError(f"expected {_FORMS}, but got {'none' if written == [] else 'nothing'}")
        if change.identity == ("seed",) and str(written).isdecimal() and str(written) not in "01":
            text = (
                f"is one run with the seed {written}. For {written} seeds, write "
                f"'seed: {{from: 1, to: {written}}}', and for that one alone 'seed: [{written}]'"
            )
            self.warnings.append(Problem(text, *place, "vary.seed"))
        pairs = zip(written, written.places, strict=True) if isinstance(written, Items) else None
        return [
            Option((change._replace(value=value, place=at),), {key: _cell(value)})
            for value, at in pairs or [(written, place)]
        ]

    def _together(self, written: object) -> list[Option]:
        if not isinstance(written, Map) or not written:
            raise ValueError("'together' takes keys with lists of one length")
        axes = self._level(written, written.place)
        if len(lengths := {len(axis) for axis in axes}) > 1:
            found = ", ".join(f"{len(axis)} for {axis.keys[0]}" for axis in axes)
            raise ValueError(
                f"lists that vary together must be of one length, but there are {found}"
            )
        _check_size(max(lengths, default=0))
        return [joined(row) for row in zip(*(axis.options for axis in axes), strict=True)]

    def _cases(self, key: str, written: object) -> list[Option]:
        if not isinstance(written, Map) or not written:
            raise ValueError("'cases' takes labels, each with what it changes")
        names_a_key = fold(str(parse_path(key)[0])) in SCENARIO_KEYS
        if not names_a_key and key in self._reserved:
            raise ValueError(f"the table has a column '{key}' already; choose another name")
        options = []
        for label, case in written.items():
            place = written.places[label]
            if names_a_key:
                options.append(Option((Change(key, parse_path(key), case, place),), {key: label}))
            elif isinstance(case, Map) or case is None:
                options += self._case(Option((), {key: label}), case or Map(place))
            else:
                hint = unknown("key", key, SCENARIO_KEYS) if "." in key else "such as 'seed: 1'"
                raise ValueError(f"the case {shorten(label)} must give keys and values; {hint}")
            _check_size(len(options))
        return options

    def _case(self, labelled: Option, case: Map) -> list[Option]:
        changes = tuple(
            Change(key, parse_path(key), value, case.places[key])
            for key, value in case.without("vary").items()
        )
        own = find_key(case, "vary")
        inner = self._level(case[own], case.places[own]) if own else []
        return [joined((labelled._replace(changes=changes), more)) for more in _crossed(inner)]


def _check_size(count: int) -> None:
    if count > MAX_CASES:
        raise ValueError(
            f"this is past the limit of {MAX_CASES:,} cases on one axis; "
            f"separate entries of 'vary' can make up to {MAX_RUNS:,} runs"
        )


def _crossed(axes: Sequence[Axis]) -> list[Option]:
    _check_size(math.prod(map(len, axes)))
    return [joined(row) for row in product(*(axis.options for axis in axes))]
