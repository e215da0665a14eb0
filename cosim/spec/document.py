"""YAML text to a tree, and back.

The tree is built from the parser's events, for three reasons: to keep line numbers, to stop at a
limit before it costs anything, and to read scalars as YAML 1.2 does, where `17:00` and `off` are
text.
"""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from ..errors import InputError, Problem, shorten
from .limits import MAX_DEPTH, MAX_VALUES
from .text import read_text
from .tree import Items, Map, Place, find_key, fold, to_python

_Loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_INTEGER = re.compile(r"[-+]?(0|[1-9][0-9]{0,30})")
_DECIMAL = re.compile(r"[-+]?([0-9]{1,30}\.[0-9]{0,30}|\.[0-9]{1,30})([eE][-+]?[0-9]{1,2})?")
_CURLY_QUOTED = re.compile("[\u201c\u201e\u2018](.*)[\u201d\u201c\u2019]", re.DOTALL)
_STANDARD_TAG = re.compile(r"!|tag:yaml\.org,2002:(str|int|float|bool|null|map|seq)")


def _plain_scalar(text: str) -> Any:
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if _INTEGER.fullmatch(text):
        return int(text)
    if _DECIMAL.fullmatch(text):
        return float(text)
    quoted = _CURLY_QUOTED.fullmatch(text)
    return quoted[1] if quoted else text


class _Builder:
    def __init__(self, events: Iterator[Any], file: str) -> None:
        self.events = events
        self.file = file
        self.problems: list[Problem] = []
        self._anchors: dict[str, tuple[Any, int, int]] = {}
        self._count = 0
        self._deepest = 0

    def place(self, event: Any) -> Place:
        return Place(self.file, event.start_mark.line + 1)

    def refuse(self, event: Any, message: str) -> InputError:
        return InputError([*self.problems, Problem(message, *self.place(event))])

    def _spend(self, event: Any, count: int, depth: int) -> None:
        self._count += count
        self._deepest = max(self._deepest, depth)
        if self._count > MAX_VALUES:
            raise self.refuse(
                event, f"with aliases expanded, the file is past the limit of {MAX_VALUES:,} values"
            )
        if depth > MAX_DEPTH:
            raise self.refuse(event, f"values are nested deeper than the limit of {MAX_DEPTH}")

    def node(self, event: Any, depth: int) -> Any:
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self.refuse(event, f"the alias *{event.anchor} has no finished anchor above")
            value, count, height = self._anchors[event.anchor]
            self._spend(event, count, depth + height)
            return value
        if event.tag and not _STANDARD_TAG.fullmatch(event.tag):
            raise self.refuse(event, f"YAML tags such as {shorten(event.tag)} are not supported")
        count_before, deepest_before, self._deepest = self._count, self._deepest, depth
        self._spend(event, 1, depth)
        if isinstance(event, yaml.ScalarEvent):
            # Long text counts for more, since an alias would repeat all of it.
            self._spend(event, len(event.value) // 100, depth)
            is_text = event.style or event.tag == "tag:yaml.org,2002:str"
            value = event.value if is_text else _plain_scalar(event.value)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self._items(event, depth)
        else:
            value = self._mapping(event, depth)
        if event.anchor:
            self._anchors[event.anchor] = (value, self._count - count_before, self._deepest - depth)
        self._deepest = max(self._deepest, deepest_before)
        return value

    def _items(self, start: Any, depth: int) -> Items:
        items = Items(self.place(start))
        while not isinstance(event := next(self.events), yaml.SequenceEndEvent):
            items.append(self.node(event, depth + 1))
            items.places.append(self.place(event))
        return items

    def _mapping(self, start: Any, depth: int) -> Map:
        mapping = Map(self.place(start))
        first_lines: dict[str, int | None] = {}
        merged: list[Any] = []
        while not isinstance(event := next(self.events), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise self.refuse(event, "a key must be plain text")
            key, place = event.value, self.place(event)
            value = self.node(next(self.events), depth + 1)
            if key == "<<":
                merged += value if isinstance(value, Items) else [value]
            elif fold(key) in first_lines:
                message = (
                    f"duplicate key {shorten(key)}, first given on line {first_lines[fold(key)]}"
                )
                self.problems.append(Problem(message, *place))
            else:
                first_lines[fold(key)] = place.line
                mapping[key], mapping.places[key] = value, place
        for other in merged:
            if not isinstance(other, Map):
                raise self.refuse(start, "only a mapping can be merged with <<")
            for key in other:
                if first_lines.setdefault(fold(key), -1) == -1:
                    first_lines[fold(key)] = other.places[key].line
                    mapping[key], mapping.places[key] = other[key], other.places[key]
        return mapping


def _syntax_problem(error: yaml.YAMLError, text: str, file: str) -> Problem:
    if not isinstance(error, yaml.MarkedYAMLError) or error.problem_mark is None:
        control = re.search(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ufffe\uffff]", text)
        line = text.count("\n", 0, control.start() if control else 0) + 1
        return Problem("not valid YAML: the line holds a control character", file, line)
    lines = text.split("\n")
    index = min(error.problem_mark.line, len(lines) - 1)
    message = f"not valid YAML: {error.problem}"
    if error.context_mark and error.context_mark.line != index:
        message += f", {error.context} that began on line {error.context_mark.line + 1}"
    if "\t" in lines[index]:
        message += "; use spaces, not tabs"
    return Problem(message, file, index + 1)


def _indented_with_spaces(text: str) -> str:
    """YAML forbids tabs in indentation, but a file that uses nothing else has only one reading."""
    text = re.sub(r"(?m)^[ \t]+(?=#|$)", "", text) if "\t" in text else text
    if re.search(r"(?m)^ ", text):
        return text
    return re.sub(r"(?m)^\t+", lambda tabs: "  " * len(tabs[0]), text)


def _unfenced(text: str) -> str:
    """Text copied from a manual may still have its code fence. Lines keep their numbers."""
    return re.sub(r"(?m)^```\w*[ \t]*$", "", text) if text.lstrip().startswith("```") else text


def parse(text: str, file: str) -> tuple[Map, list[Problem]]:
    """Return the tree, and those problems that leave the rest of it worth checking."""
    text = _indented_with_spaces(_unfenced(text))
    builder = _Builder(yaml.parse(text, Loader=_Loader), file)
    root: Any = None
    try:
        for event in builder.events:
            if not isinstance(event, yaml.NodeEvent):
                continue
            document = builder.node(event, 0)
            if document is not None and root is not None:
                raise builder.refuse(event, "a second YAML document starts here; keep one per file")
            root = root if document is None else document
    except yaml.YAMLError as error:
        raise InputError([*builder.problems, _syntax_problem(error, text, file)]) from None
    if not isinstance(root, Map):
        found = "the file is empty" if root is None else f"found {shorten(root)}"
        raise InputError.about(f"expected keys such as 'duration: 24h', but {found}", file, 1)
    return root, builder.problems


def read(path: Path) -> tuple[Map, list[Problem]]:
    """A file's tree and its lesser problems, as `parse` gives them. Raises `InputError`."""
    return parse(read_text(path), str(path))


def is_campaign(tree: Map) -> bool:
    """Whether a file has `base` or `vary`, which a scenario never has."""
    return any(find_key(tree, key) for key in ("base", "vary"))


def is_hazard(tree: Map) -> bool:
    """Whether a file is a hazard, and so no scenario."""
    return bool({"happens", "category"} & set(map(fold, tree)))


def dump(tree: Map) -> str:
    """The tree as YAML text, with its keys in their order. Comments are not kept."""
    return yaml.safe_dump(
        to_python(tree), sort_keys=False, allow_unicode=True, default_flow_style=None, width=100
    )


def one_line(value: Any) -> str:
    """A value as flow-style YAML, for a table cell."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {one_line(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(one_line, value)) + "]"
    plain = isinstance(value, str) and re.fullmatch(r"\w([\w./%<>=+-]| (?!#)|[:#]\w)*", value)
    return str(value) if plain else json.dumps(value, ensure_ascii=False)
