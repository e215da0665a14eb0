"""What every section of a file shares: forgiving keys, typed fields and complete error lists."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache
from typing import Annotated, Any, ClassVar, NamedTuple, NoReturn, Self, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ModelWrapValidatorHandler,
    PlainValidator,
    ValidationError,
    ValidationInfo,
    WithJsonSchema,
    model_validator,
)
from pydantic_core import InitErrorDetails, PydanticCustomError

from ..errors import InputError, Problem, shorten
from . import units
from .guesses import Guess
from .synonyms import meant_key, unknown_word
from .times import Timeline, time_of_day_ms
from .tree import KeyPath, Map, fold, problem_at

Finding = tuple[KeyPath, str]
"""A problem, at a path below the section that found it."""

Inert = Callable[[Any, Any], object]
"""Given a section and its `Scene`: why a key can have no effect, or else something false."""

MISSING = "this key is required"


def findings_of(error: ValidationError) -> list[Finding]:
    """Each of pydantic's errors as a path and a message, reworded for a file's author."""
    found = []
    for detail in error.errors(include_url=False):
        message = detail["msg"].removeprefix("Value error, ")
        if detail["type"] == "missing":
            message = MISSING
        elif detail["type"] not in ("value_error", "finding"):
            expected = message.replace("Input should be", "expected").replace("a valid", "a")
            message = f"{expected.partition(', unable')[0]}, but got {shorten(detail['input'])}"
        found.append((detail["loc"], message))
    return found


def fail(findings: Iterable[Finding]) -> NoReturn:
    """Raise several problems at once from a validator."""
    raise ValidationError.from_exception_data(
        "input",
        [
            InitErrorDetails(
                type=PydanticCustomError("finding", "{text}", {"text": text}), loc=path, input=None
            )
            for path, text in findings
        ],
    )


def unknown_key(key: str, value: Any, known: Iterable[str]) -> str:
    """The message for a key that a section lacks, with the likely slip or the key meant."""
    if value is None and re.match(r"\d", key):
        return f"stray {shorten(key)}: between braces a comma ends a value, so write 7.8, not 7,8"
    if value is None and ":" in key:
        return f"{shorten(key)} needs a space after the colon"
    return unknown_word("key", key, known)


@cache
def _keys(section: type[BaseModel]) -> dict[str, None]:
    return dict.fromkeys(field.alias or name for name, field in section.model_fields.items())


class Section(BaseModel):
    """A mapping in a file. The key of a field is its name without the unit: `at_ms` is `at`."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        alias_generator=units.without_unit,
        use_attribute_docstrings=False,
        defer_build=True,
    )

    inert_if: ClassVar[dict[str, "Inert"]] = {}
    """By key, or by several with spaces between. It adds to that of the base class."""
    instead: ClassVar[dict[str, Guess]] = {}
    """For keys that it lacks and people try: what to write instead."""

    @classmethod
    def conflicts(cls, given: dict[str, Any]) -> Iterable[Finding]:
        """Problems with which keys are given together, whatever their values."""
        return ()

    @model_validator(mode="wrap")
    @classmethod
    def _read_keys(cls, data: Any, handler: ModelWrapValidatorHandler[Self]) -> Self:
        if isinstance(data, cls):
            return data
        known = _keys(cls)
        if not isinstance(data, dict):
            raise ValueError(
                f"expected keys and values, but got {shorten(data)}; it takes {', '.join(known)}"
            )
        given, strangers, findings = {}, [], []
        for key, value in data.items():
            if (folded := fold(key)) not in known:
                strangers.append(key)
                guess = cls.instead.get(folded)
                advice = guess(value, data) if guess and value is not None else None
                text = advice and f"unknown key {shorten(key)}; {advice}"
                findings.append(((key,), text or unknown_key(key, value, known)))
            elif value is not None:
                given[folded] = value
            elif not isinstance(cls._default(folded), tuple | Section):
                # Falling back on a default here could hide a lost dose or duration.
                strangers.append(key)
                findings.append(((key,), "has no value; give one or remove the key"))
        all_findings: list[Finding] = [*findings, *cls.conflicts(given)]
        if not all_findings:
            return handler(given)
        try:
            handler(given)
        except ValidationError as error:
            all_findings += findings_of(error)
        meant = {(meant_key(key, known),) for key in strangers}
        fail(found for found in all_findings if not (found[1] == MISSING and found[0] in meant))

    @classmethod
    def _default(cls, key: str) -> Any:
        return next(field.default for field in cls.model_fields.values() if field.alias == key)


S = TypeVar("S", bound=Section)


def validate(
    section: type[S], tree: Map, context: object = None, problems: Iterable[Problem] = ()
) -> S:
    """Check a tree. Raises `InputError` with every problem in it, and those already known."""
    found = list(problems)
    try:
        result = section.model_validate(tree, context=context)
    except ValidationError as error:
        found += [problem_at(tree, path, message) for path, message in findings_of(error)]
    if found:
        raise InputError(found)
    return result


def key(description: str, default: Any = ...) -> Any:
    """Declare a field. The description appears in the schema."""
    return Field(default, description=description)


class Parsed:
    """Annotates a field whose written value goes through a function."""

    def __init__(self, parse: Callable[..., Any], *json_types: str, domain: Any = None) -> None:
        self.domain = domain
        """For searches: a list of choices, or a dimension with the lowest and highest value."""
        self._parse = parse
        self._schema = {"type": list(json_types or ("string", "number"))}

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        return PlainValidator(self._parse).__get_pydantic_core_schema__(Any, handler)

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> Any:
        return dict(self._schema)


class Lenient:
    """Annotates a field that has further written forms, which a function turns into the usual."""

    def __init__(self, convert: Callable[[Any], Any], *forms: Any, single: bool = False) -> None:
        """`forms` are their JSON Schemas. With `single`, a list may be written as its only item."""
        self._convert = convert
        self._forms = forms
        self._single = single

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        return BeforeValidator(self._convert).__get_pydantic_core_schema__(source, handler)

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> Any:
        usual = handler(schema)
        return {"anyOf": [usual, *([usual["items"]] if self._single else []), *self._forms]}


def bounded(value: object, dimension: units.Dimension, low: float, high: float) -> float:
    """A written quantity in the dimension's own unit. Raises `ValueError` outside the bounds."""
    number = units.convert(value, dimension)
    if number < 0 <= low:
        raise ValueError(f"cannot be negative, but got {shorten(value)}")
    if not low <= number <= high:
        side, bound = ("at least", low) if number < low else ("at most", high)
        hint = "; check the unit" if dimension in (units.GLUCOSE, units.SENSITIVITY) else ""
        raise ValueError(
            f"{shorten(value)} is past the limit: it must be {side} {dimension.text(bound)}{hint}"
        )
    return number


def refuse_signed(value: object) -> None:
    """For a share of the usual, where `+30%` would be read as 30% and not as 130%."""
    number, unit = units.split(value) or (0, "")
    if unit not in units.PERCENT.factors or str(value).strip()[0] not in "+-":
        return
    way = "less" if number < 0 else "more"
    changed = f"'{100 + number:g}%' for {abs(number):g}% {way}, or " * (number >= -100)
    raise ValueError(
        f"{shorten(value)} has a sign, but this is a share of the usual and not a change; "
        f"write {changed}'{abs(number):g}%' for {abs(number):g}% of the usual"
    )


def quantity(dimension: units.Dimension, low: float = 0, high: float = math.inf) -> Parsed:
    """A quantity in any usual unit, between two bounds given in the dimension's own."""
    return Parsed(lambda value: bounded(value, dimension, low, high), domain=(dimension, low, high))


def whole(low: int, high: int) -> Parsed:
    """Annotates a field that takes an integer from `low` to `high`, both included."""

    def parse(value: object) -> int:
        text = str(value).strip().removesuffix(".0")
        if not re.fullmatch(r"\+?[0-9]{1,30}", text) or not low <= int(text) <= high:
            raise ValueError(
                f"expected a whole number from {low} to {high}, but got {shorten(value)}"
            )
        return int(text)

    return Parsed(parse, "integer", domain=(units.PLAIN, low, high))


def choice(what: str, *options: str) -> Any:
    """Annotates a field that takes one of some words, in any case. Errors call it `what`."""

    def parse(value: object) -> str:
        for option in options:
            if fold(str(value)) == fold(option):
                return option
        raise ValueError(unknown_word(what, value, options))

    return _Choice(parse, options)


class _Choice(Parsed):
    def __init__(self, parse: Callable[[object], str], options: Iterable[str]) -> None:
        super().__init__(parse, domain=list(options))
        # YAML reads a bare 2 as a number.
        values: list[Any] = [*self.domain, *(int(o) for o in self.domain if o.isdecimal())]
        self._schema = {"enum": values}


def as_flag(value: object) -> bool | None:
    """The meaning of true, yes, on and their opposites, or None for any other value."""
    word = str(value).strip().lower()
    return (
        True if word in ("true", "yes", "on") else False if word in ("false", "no", "off") else None
    )


def _flag(value: object) -> bool:
    flag = as_flag(value)
    if flag is None:
        raise ValueError(f"expected true or false, but got {shorten(value)}")
    return flag


def text_of(value: object) -> str:
    """A single value as text, even if YAML read it as a number. Raises `ValueError` otherwise."""
    if isinstance(value, dict | list) or value is None:
        raise ValueError(f"expected text, but got {shorten(value)}")
    return str(value).lower() if isinstance(value, bool) else str(value).strip()


@dataclass
class Scales:
    """The patient's weight, for the sections that follow `patient`."""

    weight_kg: float | None = 1.0
    """None if the patient has none. It stays 1 if `patient` is at fault, which is said there."""
    was_read: bool = False


class Context(NamedTuple):
    """What a section may need to know of the file around it."""

    timeline: Timeline = Timeline()
    allow_code: bool = False
    scales: Scales | None = None


def context_of(info: ValidationInfo) -> Context:
    """What a validator knows of the file, or the defaults if a section is checked alone."""
    return info.context if isinstance(info.context, Context) else Context()


def timeline_of(info: ValidationInfo) -> Timeline:
    """The start and duration of the run, against which a validator places a time."""
    return context_of(info).timeline


def _moment(value: object, info: ValidationInfo) -> int:
    return timeline_of(info).elapsed_ms(value)


def _version(value: object) -> int:
    if str(value).strip() not in ("1", "1.0"):
        raise ValueError(f"this cosim reads version 1, not {shorten(value)}; a newer one may")
    return 1


def _as_list(value: object) -> object:
    if not isinstance(value, dict | list | tuple):
        raise ValueError(f"expected a list, with '-' before each item, but got {shorten(value)}")
    return [value] if isinstance(value, dict) else value


Flag = Annotated[bool, Parsed(_flag, "boolean", domain=[False, True])]
Text = Annotated[str, Parsed(text_of)]
Moment = Annotated[int, Parsed(_moment)]
TimeOfDay = Annotated[int, Parsed(time_of_day_ms, "string")]
Version = Annotated[int, PlainValidator(_version), WithJsonSchema({"const": 1})]
ONE_OR_MORE = Lenient(_as_list, single=True)
"""Annotates a list that may also be written as its only item."""
LISTED = Lenient(lambda value: value if isinstance(value, list) else [value], single=True)
"""The same, for items that may be plain text."""
