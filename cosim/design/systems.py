"""A system under test: a controller with its monitors and devices, apart from any one day."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..errors import InputError, Problem, nearest
from ..spec import registry
from ..spec.document import is_campaign
from ..spec.recall import SYSTEM
from ..spec.scenario import Scenario, build_scenario
from ..spec.sources import Source, bundled, read_source
from ..spec.tree import Map, Place, find_key, fold, from_python, get, place_of, with_value

System = Source | Scenario | type
"""A controller's name or class, a Python file, or a scenario that states parts of a system."""

_STAND_INS = {"duration": "366 days", "patient": "mvp"}


def read_system(source: Source | Scenario | None, controller: Any, allow_code: bool) -> Map:
    """The sections that a user's scenario states. It needs neither a duration nor a patient."""
    problems: list[Problem] = []
    if isinstance(source, Scenario):
        tree = source.tree.without()
    else:
        tree, problems = read_source({} if source is None else source)
    if is_campaign(tree):
        raise InputError.about("this is a campaign; a system is one scenario", tree.place.file)
    if controller is not None:
        tree.put("controller", from_python(controller), Place())
    stated = [name for name in (*SYSTEM, "patient") if get(tree, name) is not None]
    for name, value in _STAND_INS.items():
        if find_key(tree, name) is None:
            tree.put(name, value, Place())
    # Its own faults take no part, and may rely on the controller that was just replaced.
    checked = build_scenario(tree.without("faults", "recall"), problems, allow_code=allow_code)
    if source is not None and not stated:
        message = f"states no part of a system; give any of {', '.join(SYSTEM)}, patient"
        raise InputError.about(message, tree.place.file)
    system = Map(tree.place)
    for name in stated:
        system.put(name, get(checked.tree, name), place_of(tree, (name,)))
    return system


def system_of(named: System, allow_code: bool) -> Map:
    """As a command's SYSTEM is read. It has no patient, since it is tried on those of others."""
    controller: Any = named if isinstance(named, type) else None
    if isinstance(named, Mapping) and any(find_key(named, k) for k in ("model", "class", "file")):
        controller = named
    elif isinstance(named, str | os.PathLike):
        text, known = os.fspath(named), registry.names("controller")
        if code := re.fullmatch(r"(.+\.py)(?::(\w+))?", text):
            controller = {"model": "python", "file": code[1]} | (
                {"class": code[2]} if code[2] else {}
            )
        elif fold(text) in map(fold, known):
            controller = text
        elif re.fullmatch(r"[\w-]+", text) and not any(Path().glob(f"{text}*")):
            guess = nearest(text, [*known, *bundled()])
            hint = f"did you mean '{guess}'?" if guess else f"choose from {', '.join(known)}"
            raise InputError.about(f"no such controller or file; {hint}", text)
    source = None if controller is not None or isinstance(named, type) else named
    allow_code = allow_code or (isinstance(named, Scenario) and named.allow_code)
    system = read_system(source, controller, allow_code).without("patient")
    if not system:
        message = f"states no part of a system; give any of {', '.join(SYSTEM)}"
        raise InputError.about(message, system.place.file)
    return system


def with_system(tree: Map, system: Map) -> Map:
    """A scenario with a system's parts in place of its own. Monitors go with their controller."""
    tree = tree.without("monitors") if "controller" in system else tree
    for name, value in system.items():
        tree = with_value(tree, (name,), value, system.places[name])
    return tree
