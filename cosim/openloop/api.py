"""The function behind `cosim open-loop`."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

import numpy as np

from .. import store
from ..errors import InputError, Problem, unknown
from ..records.load import read_record
from ..records.record import Record
from ..spec import registry
from ..spec.limits import MAX_DURATION_MS
from ..spec.scenario import Scenario, build_scenario
from ..spec.sources import Source, locate, read_source
from ..spec.tree import Map, Place, from_python, get, with_value
from .doses import fingerprint
from .result import TABLE, OpenLoopResult
from .world import STEP_MS, OpenLoopWorld, readings_mg_dl

HISTORIES = ("own", "recorded")

_UNUSED = (
    *("start", "duration", "run_in", "person", "cgm", "meter"),
    *("buses", "clocks", "events", "faults", "require"),
)
"""What the record replaces, and what needs a body."""

_NO_BODY = {"model": "mvp"}
"""A scenario keeps its therapy under `patient`. The model is never run."""


def _tree_of(controller: Source | Scenario | type) -> tuple[Map, list[Problem]]:
    if isinstance(controller, Scenario):
        return controller.tree, []
    if isinstance(controller, Mapping):
        return read_source(controller)
    if isinstance(controller, type):
        return read_source({"controller": controller})
    name = os.fspath(controller)
    if name.endswith(".py"):
        return read_source({"controller": {"model": "python", "file": name}})
    if name.lower() in registry.names("controller"):
        return read_source({"controller": name})
    if not set(name) & set("./\\"):
        try:
            locate(name, Path())
        except ValueError:
            message = unknown("controller", name, registry.names("controller"))
            raise InputError.about(message) from None
    return read_source(name)


def _scenario(
    record: Record, controller: Source | Scenario | type, therapy: dict[str, Any], allow_code: bool
) -> Scenario:
    tree, problems = _tree_of(controller)
    tree = tree.without(*_UNUSED)
    start = np.datetime_as_string(record.wall_times[0], "m").replace("T", " ")
    tree.put("start", start, Place())
    tree.put("duration", f"{len(record) * STEP_MS} ms", Place())
    if get(tree, "controller") is None:
        problems.append(Problem("names no 'controller'", tree.place.file))
    patient = get(tree, "patient")
    if patient is None and (missing := [k for k, value in therapy.items() if value is None]):
        options = ", ".join("--" + name.replace("_", "-") for name in missing)
        message = f"the therapy is not known; give {options}, or a scenario with a 'patient'"
        problems.append(Problem(message))
    if not isinstance(patient, Map):
        tree.put("patient", from_python({"model": patient} if patient else _NO_BODY), Place())
    for name, value in therapy.items():
        if value is not None:
            tree = with_value(tree, ("patient", name), from_python(value), Place())
    trusted = allow_code or (isinstance(controller, Scenario) and controller.allow_code)
    return build_scenario(tree, problems, allow_code=trusted)


def open_loop(
    record: Record | str | os.PathLike[str],
    controller: Source | Scenario | type,
    out: str | os.PathLike[str] | None = None,
    *,
    basal: str | float | None = None,
    carb_ratio: str | float | None = None,
    correction_factor: str | float | None = None,
    history: Literal["own", "recorded"] = "own",
    manual_boluses: bool = False,
    overwrite: bool = False,
    allow_code: bool = False,
) -> OpenLoopResult:
    """Feed a record's glucose and meals to a controller, and compare its doses with the record's.

    `controller` is a name, a class, a Python file, or a scenario, which also gives the therapy,
    the pump and monitors. `history` is the insulin that the controller believes was given. With
    `manual_boluses` the recorded boluses are the person's: it is told of them, and they are not
    compared. With `out`, the table, the summary and the report are saved in that folder.
    """
    if history not in HISTORIES:
        raise InputError.about(unknown("history", history, HISTORIES))
    file = None
    if not isinstance(record, Record):
        file = os.fspath(record)
        record = read_record(file)
    if np.isnan(readings_mg_dl(record)).all():
        raise InputError.about("the record has no glucose to feed to a controller", file)
    if len(record) * STEP_MS > MAX_DURATION_MS:
        raise InputError.about("the record is longer than a run can be, 366 days", file)
    therapy = {"basal": basal, "carb_ratio": carb_ratio, "correction_factor": correction_factor}
    scenario = _scenario(record, controller, therapy, allow_code)
    identity = fingerprint(scenario, record, history, manual_boluses)
    name = f"{scenario.controller.label()} on {Path(file).stem if file else 'record'}"
    inputs = (file, scenario.tree.place.file)
    claim = store.Claim("open-loop replay", name, identity, (TABLE,), inputs)
    claim.check(out, overwrite)
    replay = OpenLoopWorld(scenario, record, history == "recorded", manual_boluses).finish()
    result = OpenLoopResult(replay, claim)
    if out is not None:
        result.save(out, overwrite=overwrite)
    return result
