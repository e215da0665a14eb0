"""Finding the input that a caller names: a path, a bundled name, or a mapping."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..errors import InputError, Problem, nearest
from . import document, registry
from .tree import Map, find_key, from_python

Source = str | os.PathLike[str] | Mapping[str, Any]


HAZARD_FOLDER = "hazards/"


def bundled(hazards: bool = False) -> dict[str, Path]:
    """The scenarios and campaigns of every registered package by name, or else its hazards."""
    found = {}
    for name in registry.names("scenarios"):
        folder = Path(registry.find("scenarios", name)[1].__file__).parent
        for path in sorted(folder.rglob("*.yaml")):
            found[path.relative_to(folder).with_suffix("").as_posix()] = path
    return {name: path for name, path in found.items() if name.startswith(HAZARD_FOLDER) == hazards}


def locate(name: str, folder: Path) -> Path:
    """A file in or below `folder`, or else a bundled one. Raises `ValueError`."""
    paths = [folder / name, folder / name.replace("\\", "/"), folder / f"{name}.yaml"]
    for path in paths:
        if os.path.exists(path) and not path.is_dir():  # noqa: PTH110  (takes any text)
            return path
    known = bundled()
    plain = re.sub(r"\.ya?ml$", "", name.strip().lower().replace("\\", "/"))
    if plain in known:
        return known[plain]
    if os.path.isdir(paths[0]):  # noqa: PTH112
        raise ValueError("this is a folder; name a YAML file")
    neighbours = [str(path.relative_to(folder)) for path in folder.glob("*.y*ml")]
    guess = nearest(name, [*neighbours, *known])
    hint = f"did you mean '{guess}'?" if guess else "'cosim list' shows the bundled ones"
    raise ValueError(f"no such file or bundled name; {hint}")


def read_named(path: Path) -> tuple[Map, list[Problem]]:
    """Read a file, whose own name serves if it states none."""
    tree, problems = document.read(path)
    if find_key(tree, "name") is None:
        tree.put("name", path.stem.encode(errors="replace").decode(), tree.place)
    return tree, problems


def read_source(source: Source) -> tuple[Map, list[Problem]]:
    """The tree of a mapping, a file or a bundled name. Raises `InputError`."""
    if isinstance(source, Mapping):
        return from_python(source), []
    if not isinstance(source, str | os.PathLike):
        expected = "expected a path, a bundled name or a mapping"
        raise InputError.about(f"{expected}, but got {type(source).__name__}")
    name = os.fspath(source)
    try:
        return read_named(locate(name, Path()))
    except ValueError as error:
        raise InputError.about(error, name) from None
