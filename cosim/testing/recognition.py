"""Whether a YAML file is meant for cosim, even if it is broken. Other plug-ins collect YAML too."""

import re
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..spec import document, registry
from ..spec.sources import bundled
from ..spec.text import read_text
from ..spec.tree import fold, get

_SCENARIO = (
    *("start", "duration", "run_in", "seed", "patient", "person", "cgm", "meter", "pump"),
    *("controller", "monitors", "buses", "clocks", "events", "faults", "require", "search"),
    "recall",
)
KEYS = (*_SCENARIO, "version", "name", "description", "base", "vary", "sample")
"""Listed here, since pytest loads this in every project and the sections are slow to import."""
_SUBJECT = re.compile(r"(?i)(adult|adolescent|child)#\d+")
_MAX_BLOCKS = 200


def _like(word: object, known: Any) -> str | None:
    return next(iter(get_close_matches(fold(str(word)[:60]), known, 1, 0.8)), None)


def _top_keys(text: str) -> dict[str, Any]:
    """Of a file that is no valid YAML, each top key is read alone, or else kept as its words."""
    try:
        return dict(document.parse(text, "")[0])
    except InputError:
        # A file in braces has its keys indented, or all on one line.
        is_flow = text.lstrip().startswith("{")
        before = r"[{,]\s*" if is_flow else "^"
        _, *parts = re.split(
            rf"""(?m){before}["']?([\w-]+)["']?[ \t]*:""", text, maxsplit=_MAX_BLOCKS
        )
    keys: dict[str, Any] = {}
    for key, block in zip(parts[::2], parts[1::2], strict=True):
        try:
            keys |= document.parse(f"{key}:{block}", "")[0]
        except InputError:
            keys[key] = tuple(re.findall(r"[\w#/-]+", block)[:20])
    return keys


def _names_a_model(role: str, value: Any) -> bool:
    if isinstance(value, dict):
        words = [get(value, key) for key in ("model", "type", "id")]
    else:
        words = list(value) if isinstance(value, tuple) else [value]
    # Anyone's file may say `none`, `generic` or `python`.
    common = ("none", "ideal", "generic", "python", "program")
    models = [fold(name) for name in registry.names(role) if name not in common]
    return any(_like(word, models) or _SUBJECT.fullmatch(str(word)) for word in words if word)


def is_ours(path: Path) -> bool:
    """It is if it names one of our parts, or has only our keys and a patient that could be ours."""
    try:
        written = _top_keys(read_text(path))
    except InputError:
        return False
    meant = [(_like(key, KEYS), value) for key, value in written.items()]
    keys = {key: value for key, value in meant if key}
    patient, vary, base = (keys.get(key) for key in ("patient", "vary", "base"))
    parts = sum(_names_a_model(role, keys.get(role)) for role in ("controller", "cgm", "pump"))
    if _names_a_model("patient", patient) or (parts and keys.keys() & {"patient", "duration"}):
        return True
    if isinstance(patient, dict) and any(get(patient, key) for key in ("twin", "initial_glucose")):
        return True
    if isinstance(vary, dict) and any(fold(key).split(".")[0] in _SCENARIO for key in vary):
        return "base" in keys or len(keys) == len(meant)
    if isinstance(base, str) and base in bundled():
        return True
    if "base" in keys and "vary" in keys:
        return len(keys) >= len(meant) - 1
    if keys.keys() >= {"duration", "require"} and keys.keys() & {"patient", "faults", "events"}:
        return True
    if isinstance(patient, dict) and not any(_like(key, ["model", "file"]) for key in patient):
        return False
    others = keys.keys() & {*_SCENARIO} - {"patient"}
    return "patient" in keys and bool(others) and len(keys) == len(meant)
