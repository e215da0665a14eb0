"""From a written scenario to a validated one: its files, its default parts and its sections."""

from typing import Any

from ..errors import InputError, Problem
from .base import Context, S, Scales, validate
from .references import Files, with_full_paths, with_patient_file
from .times import Timeline
from .tree import Map, get

ROLES = ("patient", "pump", "cgm", "meter", "person", "controller")
DEFAULT_MODELS = {
    "person": "standard",
    "cgm": "ideal",
    "meter": "ideal",
    "pump": "ideal",
    "controller": "none",
}

_SHARED = (*ROLES, "monitors", "events", "faults", "require")
_MAX_SHARED = 5000


def is_by_weight(written: Any) -> bool:
    """Whether what a section means may depend on the patient's weight."""
    if isinstance(written, dict | list):
        return any(map(is_by_weight, written.values() if isinstance(written, dict) else written))
    return isinstance(written, str) and "kg" in written.lower()


def _validated(
    kind: type[S], tree: Map, context: Context, problems: list[Problem], files: Files
) -> S:
    """A campaign's runs share most of their sections, and each is checked only once."""
    fresh = {}
    for name in _SHARED:
        if (written := tree.get(name)) is not None:
            _, its_context, settings = files.checked.get((name, id(written)), (None,) * 3)
            if its_context == context:
                tree[name] = list(settings) if isinstance(settings, tuple) else settings
            else:
                fresh[name] = written
    scales = Scales()
    scenario = validate(kind, tree, context._replace(scales=scales), problems)
    if scales.was_read:  # what they mean then depends on the patient
        fresh = {name: written for name, written in fresh.items() if not is_by_weight(written)}
    if len(files.checked) > _MAX_SHARED:
        files.checked.clear()
    for name, written in fresh.items():
        # The value is kept too, so that its id stays its own.
        files.checked[name, id(written)] = (written, context, getattr(scenario, name))
    return scenario


def build(
    kind: type[S], tree: Map, problems: list[Problem], files: Files, allow_code: bool
) -> tuple[S, Map]:
    """The scenario, and its tree with the files taken in. `Scenario` passes itself as `kind`."""
    unreadable: list[Problem] = []
    try:
        tree, more = with_patient_file(tree, files)
        problems += more
    except InputError as error:
        unreadable = error.problems
    tree = with_full_paths(tree, files)
    complete = tree.without()
    for role, model in DEFAULT_MODELS.items():
        if get(tree, role) is None:
            complete.put(role, model, tree.place)
    context = Context(Timeline.read(get(tree, "start"), get(tree, "duration")), allow_code)
    try:
        scenario = _validated(kind, complete, context, problems + unreadable, files)
    except InputError as error:
        # Without its file the patient is bound to look incomplete.
        noise = [p for p in error.problems if unreadable and p.key.startswith("patient")]
        raise InputError([*(p for p in error.problems if p not in noise), *unreadable]) from None
    return scenario, tree
