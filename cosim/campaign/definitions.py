"""What a stored campaign's runs were, by meaning and not by spelling. No user's code is run."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from typing import Any

from pydantic import TypeAdapter

from ..design.axes import Change, applied
from ..design.campaign import Campaign
from ..errors import InputError
from ..spec import units
from ..spec.base import Context, Scales, Section
from ..spec.building import is_by_weight
from ..spec.document import one_line
from ..spec.references import with_patient_file
from ..spec.scenario import DEFAULT_MODELS, Scenario
from ..spec.times import Timeline
from ..spec.tree import Map, fold, get, parse_path

_FIELDS = {field.alias or name: field for name, field in Scenario.model_fields.items()}
_WORDS_ONLY = ("version", "name", "description", "search", "recall")
SECTIONS = tuple(name for name in _FIELDS if name not in _WORDS_ONLY)
"""Those that bear on a run."""
_TIMELINE = ("start", "duration")
_TESTED = ("start", "duration", "seed", "patient", "events", "faults")
_THERAPY = ("basal", "carb_ratio", "correction_factor", "therapy")

Path = tuple[str, ...]


def path_of(key: str) -> Path:
    """A dotted key, equal for all its spellings."""
    return tuple(fold(str(step)) for step in parse_path(key))


def is_situation(path: Path) -> bool:
    """Whether it is part of what a system is put through, and not of the system or its therapy."""
    return path[0] in _TESTED and not (path[0] == "patient" and {*path[1:2]} & {*_THERAPY})


def plain_meaning(value: Any) -> Any:
    """Equal whatever the units, the case and the order of keys. It needs no knowledge of a part."""
    if isinstance(value, dict):
        return {fold(str(key)): plain_meaning(item) for key, item in value.items()}
    if isinstance(value, list):
        return [plain_meaning(item) for item in value]
    if isinstance(value, int | float):
        return value
    with suppress(ValueError):
        if parts := units.split(value):
            if not parts[1]:
                return int(value) if value.strip().isdecimal() else parts[0]
            dimension = units.dimension_written(value, reversed(units.DIMENSIONS)) or units.DURATION
            return f"{units.convert(value, dimension):.12g} {dimension.unit}"
    return " ".join(str(value).lower().split())


def _meaning(value: Any) -> Any:
    """Of validated settings, with every default filled in."""
    if isinstance(value, Section):
        fields = type(value).model_fields.items()
        return {
            field.alias or name: _quantity(name, getattr(value, name))
            for name, field in fields
            if name not in _WORDS_ONLY
        }
    if isinstance(value, dict):
        return {str(key): _meaning(item) for key, item in value.items()}
    if type(value) in (tuple, list):
        return [_meaning(item) for item in value]
    return value if value is None or isinstance(value, int | float) else str(value)


def _quantity(name: str, value: Any) -> Any:
    dimension = units.dimension_of(name)
    if type(value) not in (int, float) or not dimension.unit:
        return _meaning(value)
    return (
        dimension.text(value) if dimension is units.DURATION else f"{value:.12g} {dimension.unit}"
    )


def frozen(meaning: Any) -> Any:
    """A meaning that can be hashed."""
    if isinstance(meaning, dict):
        return frozenset((key, frozen(item)) for key, item in meaning.items())
    return tuple(map(frozen, meaning)) if isinstance(meaning, list) else meaning


def _as_keys(meaning: Any) -> Any:
    return {str(n): item for n, item in enumerate(meaning)} if type(meaning) is list else meaning


def _without(meaning: Any, path: Path) -> Any:
    keys = _as_keys(meaning)
    if not isinstance(keys, dict) or path[0] not in keys:
        return meaning
    return {**keys, path[0]: _without(keys[path[0]], path[1:]) if path[1:] else None}


def differences(path: Path, old: Any, new: Any) -> Iterator[tuple[Path, str, str]]:
    """Each key at which two meanings differ, with its two values in words."""
    if old == new:
        return
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        old, new = _as_keys(old), _as_keys(new)
    if isinstance(old, dict) and isinstance(new, dict) and _kind(old) == _kind(new):
        for key in old | new:
            yield from differences((*path, key), old.get(key), new.get(key))
    else:
        yield path, _in_words(old), _in_words(new)


def _kind(meaning: dict[str, Any]) -> Any:
    names = (meaning.get(key) for key in ("twin", "file", "model", "kind"))
    return next(filter(None, names), None)


def _in_words(meaning: Any) -> str:
    if isinstance(meaning, list):
        return ", ".join(map(_in_words, meaning)) or "none"
    if isinstance(meaning, dict):
        return str(_kind(meaning) or one_line({k: v for k, v in meaning.items() if v}))
    return "unset" if meaning is None else str(meaning)


@cache
def _validator(section: str) -> TypeAdapter[Any]:
    return TypeAdapter(_FIELDS[section].rebuild_annotation())


class Definition:
    """One run, as it was written. Each section is read alone, so one that cannot be spoils none."""

    def __init__(self, campaign: Campaign, run_id: int) -> None:
        self._changes = campaign.option(run_id).changes
        self._tree = Map(campaign.base.place)
        with suppress(InputError):  # such a run is a row with its error
            self._tree = applied(campaign.base, self._changes)
            self._tree = with_patient_file(self._tree, campaign.files)[0]

    def written(self, section: str) -> Any:
        """As in the file."""
        value = get(self._tree, section)
        return DEFAULT_MODELS.get(section) if value is None else value

    def is_written_like(self, other: "Definition", section: str) -> bool:
        """If so, they mean the same, and neither need be validated."""
        return all(self.written(name) == other.written(name) for name in (section, *_TIMELINE))

    def validated(self, section: str) -> Any:
        """Raises `ValueError` if it names code, or a part or a file that is not here."""
        if (written := self.written(section)) is None:
            return _FIELDS[section].default
        context = Context(Timeline.read(*map(self.written, _TIMELINE)))
        if section != "patient" and is_by_weight(written):
            context = context._replace(scales=Scales(self.validated("patient").known_weight_kg()))
        try:
            return _validator(section).validate_python(written, context=context)
        except InputError as error:
            raise ValueError(error) from None

    def meaning(self, section: str) -> Any:
        """Plain data, equal for all spellings."""
        try:
            return _quantity("_ms" if section == "duration" else "", self.validated(section))
        except ValueError:
            return plain_meaning(self.written(section))

    def change(self, key: str) -> Change | None:
        """What a varied key set in this run. None for the label of a case."""
        return next((change for change in self._changes if change.key == key), None)

    def meaning_of(self, change: Change) -> Any:
        """Of one varied value, apart from what other keys set inside it."""
        path = change.identity
        meaning = self.meaning(path[0]) if path[0] in SECTIONS else None
        if path == ("patient", "id") and isinstance(meaning, dict) and meaning.get("draw"):
            return meaning["draw"]
        for step in path[1:]:
            keys = _as_keys(meaning)
            meaning = keys.get(step) if isinstance(keys, dict) else None
        for inner in (other.identity for other in self._changes):
            if len(inner) > len(path) and inner[: len(path)] == path:
                meaning = _without(meaning, inner[len(path) :])
        return plain_meaning(change.value) if meaning is None else meaning

    def requirements(self) -> list[tuple[str, Any]]:
        """Each one's label, and its meaning."""
        try:
            listed = self.validated("require")
        except ValueError:
            return []
        return [(each.name or str(each), frozen(_meaning(each))) for each in listed]


class Definitions:
    """The runs of a campaign, made on demand."""

    def __init__(self, campaign: Campaign) -> None:
        self._campaign = campaign

    def __len__(self) -> int:
        return len(self._campaign)

    def __getitem__(self, run_id: int) -> Definition:
        return Definition(self._campaign, int(run_id))

    def columns_for(self, section: str) -> list[str]:
        """Runs that agree in these columns agree in this section."""
        varied = (c.value for a in self._campaign.axes for c in a.changes() if c.section == section)
        weighed = is_by_weight([get(self._campaign.base, section), *varied])
        sections = (section, *_TIMELINE, *["patient"] * weighed)
        return [
            column
            for axis in self._campaign.axes
            if any(change.section in sections for change in axis.changes())
            for column in axis.columns()
        ]

    def sets_situation(self, column: str) -> bool:
        """Whether a varied key, or the cases under a name, set the patient or what befalls them."""
        if (path := path_of(column))[0] in _FIELDS:
            return is_situation(path)
        axes = (axis for axis in self._campaign.axes if column in axis.columns())
        return any(is_situation(change.identity) for axis in axes for change in axis.changes())
