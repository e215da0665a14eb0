"""Other files that a scenario names."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..errors import InputError, Problem
from . import document
from .tree import Items, KeyPath, Map, Place, find_key, fold, get, place_of, problem_at, with_value

_PATH_KEY = re.compile(r"(.*_)?(file|folder)|twin")


@dataclass
class Files:
    """The files that scenarios name, so that a campaign reads each once and can send them on."""

    trees: dict[str, tuple[Map, list[Problem]]] = field(default_factory=dict)
    """Those that are taken in."""
    named: set[str] = field(default_factory=set)
    """Those that a part reads for itself."""
    moved: dict[str, str] = field(default_factory=dict)
    """Where these are on another machine."""
    checked: dict[tuple[str, int], tuple[Any, object, Any]] = field(default_factory=dict)
    """By key and id of a value: that value, its context, and what validation made of it."""

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"checked": {}}


def beside(place: Place, name: object) -> str:
    """The full path of a file that is named at this place."""
    # os.path takes any text, where pathlib may raise.
    text = os.path.expanduser(str(name).replace("\\", "/").replace("\0", ""))  # noqa: PTH111
    return os.path.abspath(Path(place.file or "").parent / text)  # noqa: PTH100


def with_full_paths(tree: Map, files: Files) -> Map:
    """Make the paths of parts absolute, so that the scenario can be saved and run elsewhere."""
    for role, written in tree.items():
        listed = isinstance(written, Items) and fold(role) in ("monitors", "cgm")
        for index, section in enumerate(written if listed else [written]):
            if not isinstance(section, Map):
                continue
            path: KeyPath = (role, index) if listed else (role,)
            names = {k: v for k, v in section.items() if _PATH_KEY.fullmatch(fold(k))}
            places = section.places
            if (command := find_key(section, "command")) and not find_key(section, "folder"):
                names["folder"], places = ".", places | {"folder": places[command]}
            for key, name in names.items():
                if isinstance(name, str):
                    files.named.add(full := beside(places[key], name))
                    tree = with_value(tree, (*path, key), files.moved.get(full, full), places[key])
    return tree


def with_patient_file(tree: Map, files: Files) -> tuple[Map, list[Problem]]:
    """Take in `patient.file`. Keys beside it win over those in the file."""
    patient = get(tree, "patient")
    if not isinstance(patient, Map) or find_key(patient, "file") is None:
        return tree, []
    path = beside(place_of(tree, ("patient", "file")), get(patient, "file"))
    if path not in files.trees:
        try:
            files.trees[path] = document.read(Path(path))
        except InputError as error:
            problems = [
                p if p.line else problem_at(tree, ("patient", "file"), str(p))
                for p in error.problems
            ]
            raise InputError(problems) from None
    stored, problems = files.trees[path]
    if str(get(stored, "version") or 1) != "1":
        problems = [*problems, problem_at(stored, ("version",), "this cosim reads version 1")]
    merged = stored.without("version")
    for written, value in patient.without("file").items():
        if isinstance(value, Map) and isinstance(get(merged, written), Map):
            for inner in value:
                merged = with_value(merged, (written, inner), value[inner], value.places[inner])
        else:
            merged.put(written, value, patient.places[written])
    return with_value(tree, ("patient",), merged, place_of(tree, ("patient",))), problems
