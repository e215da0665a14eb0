"""What can be named in a file."""

from collections.abc import Callable
from pathlib import Path

from ..errors import InputError
from ..kernel.channels import CHANNELS
from ..kernel.journal import ALARMS, HAPPENINGS
from ..spec import document, registry
from ..spec.sources import bundled
from ..spec.terms import HAZARDS, OUTCOMES, SEVERITIES, SIGNALS
from ..spec.tree import get


def _parts(role: str) -> dict[str, str]:
    parts = {}
    for name in registry.names(role):
        try:
            parts[name] = registry.describe(registry.find(role, name)[1])
        except ValueError as error:
            parts[name] = str(error)
    return parts


def _subjects() -> dict[str, str]:
    subjects = {}
    for name in registry.names("patient"):
        try:
            subjects[name] = ", ".join(registry.find("patient", name)[1].Settings.cohort())
        except ValueError:  # shown among the patients
            continue
    return subjects


def available() -> dict[str, dict[str, str]]:
    """For each topic, the names that can be used and what each means."""
    return {
        "patients": _parts("patient"),
        "subjects": _subjects(),
        "cgms": _parts("cgm"),
        "meters": _parts("meter"),
        "pumps": _parts("pump"),
        "controllers": _parts("controller"),
        "monitors": _parts("monitor"),
        "faults": _parts("fault"),
        "readers": _parts("reader"),
        "methods": _parts("twin"),
        "channels": {name: f"{info.route}: {info.carries}" for name, info in CHANNELS.items()},
        "signals": {name: signal.meaning for name, signal in SIGNALS.items()},
        "happenings": HAPPENINGS,
        "alarms": ALARMS,
        "outcomes": OUTCOMES | HAZARDS | SEVERITIES,
        "hazards": {
            Path(name).name: str(get(document.read(path)[0], "happens") or "").strip()
            for name, path in bundled(hazards=True).items()
        },
        "scenarios": {
            name: str(get(document.read(path)[0], "description") or "").strip()
            for name, path in bundled().items()
        },
    }


def setup(name: str) -> Path:
    """Install what a part needs from outside Python, such as `oref0`, and return its folder."""
    try:
        install: Callable[[], Path] = registry.find("setup", name)[1]
    except ValueError as error:
        raise InputError.about(str(error).replace("setup model", "setup", 1)) from None
    return install()
