"""Finding recalls by number, name or path."""

import csv
import os
import re
from collections.abc import Iterable
from pathlib import Path

from ..design.loading import load_scenario
from ..errors import InputError, nearest
from ..spec import document
from ..spec.recall import Recall
from ..spec.scenario import Scenario
from ..spec.sources import Source, bundled
from ..spec.tree import Map, fold, get, to_python

FOLDER = "recalls/"
UNDESCRIBED = "undescribed.csv"
_NUMBER_KEYS = ("number", "other_numbers", "second_hand_numbers")

Entry = Scenario | Recall
"""A recall that no source describes has no scenario."""


def _files() -> dict[str, Path]:
    found = bundled().items()
    return {name.removeprefix(FOLDER): path for name, path in found if name.startswith(FOLDER)}


def _undescribed(files: Iterable[Path]) -> list[Recall]:
    found = []
    for path in sorted({file.with_name(UNDESCRIBED) for file in files}):
        for row in csv.DictReader(path.read_text("utf-8").splitlines()) if path.exists() else ():
            found.append(Recall.model_validate({**row, "harm": []}))
    return found


def _plain(name: str) -> str:
    name = name.strip().lower().replace("\\", "/").removeprefix(FOLDER)
    return re.sub(r"^event(?=[\W_]*\d)|\.ya?ml$|[\W_]", "", name)


def _numbers_in(path: Path) -> list[str]:
    """Without loading the scenario, which would import every part that it names."""
    section = get(document.read(path)[0], "recall")
    if not isinstance(section, Map):
        return []
    written = {fold(name): value for name, value in to_python(section).items()}
    numbers = {name: written[name] for name in _NUMBER_KEYS if name in written}
    section = Recall.model_validate({"device": "-", "mechanism": "-", "harm": [], **numbers})
    return [*section.numbers(), *section.other_numbers, *section.second_hand_numbers]


def every_recall() -> list[Entry]:
    """Those with a number first."""
    files = _files().values()
    described = [_loaded(path, False) for path in files]
    described.sort(key=lambda scenario: not (scenario.recall and scenario.recall.number))
    return [*described, *_undescribed(files)]


def _loaded(source: Source | Scenario, allow_code: bool) -> Scenario:
    scenario = load_scenario(source, allow_code)
    if scenario.recall is None:
        file = os.fspath(source) if isinstance(source, str | os.PathLike) else None
        message = "this scenario has no 'recall' section; to test it on recalls, use --scenario"
        raise InputError.about(message, file)
    return scenario


def find_recall(source: Source | Scenario, allow_code: bool) -> Entry:
    """By any of its numbers or its name in any spelling, or from a file. Raises `InputError`."""
    if not isinstance(source, str) or any(map(os.path.isfile, (source, f"{source}.yaml"))):
        return _loaded(source, allow_code)
    files = _files()
    known: dict[str, Path | Recall] = {each.number: each for each in _undescribed(files.values())}
    for name, path in files.items():
        known |= dict.fromkeys((name, *_numbers_in(path)), path)
    for name, entry in known.items():
        if _plain(name) == _plain(source):
            return entry if isinstance(entry, Recall) else _loaded(entry, False)
    if source in bundled():
        return _loaded(source, allow_code)
    guess = nearest(source, known)
    hint = f"did you mean '{guess}'?" if guess else "'cosim list scenarios' shows the bundled ones"
    raise InputError.about(f"no such recall or file; {hint}", source)
