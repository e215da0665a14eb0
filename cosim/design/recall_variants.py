"""Putting other devices, or another patient, into a recall's scenario."""

from typing import NamedTuple

from ..errors import InputError
from ..kernel.clock import clock_text
from ..spec.recall import mitigated, unmet
from ..spec.references import Files
from ..spec.scenario import Scenario, build_scenario
from ..spec.tree import Map, Place, get, place_of, with_value

SITUATION = ("initial_glucose", "sensitivity_schedule")
"""Keys of a recall's patient that set the scene, and so stay when the patient is replaced."""
PERSONAL = ("id", "basal", "carb_ratio", "correction_factor", "parameters")
"""Keys that fit one subject only."""


def _fitted(scenario: Scenario, written_for: Scenario) -> Scenario:
    """A basal schedule keeps its shape, and is scaled to the new patient's basal."""
    if not scenario.pump.basal_schedule:
        return scenario
    own_u_h, other_u_h = (each.patient.therapy().basal_u_h for each in (scenario, written_for))
    if own_u_h == other_u_h or not other_u_h:
        return scenario
    schedule = {
        clock_text(0, segment.from_ms): f"{segment.rate_u_h * own_u_h / other_u_h:.4f} U/h"
        for segment in scenario.pump.basal_schedule
    }
    return scenario.replace({"pump.basal_schedule": schedule})


def swapped(
    recall: Scenario, tree: Map, system: Map, allow_code: bool, files: Files | None = None
) -> Scenario:
    """A tree of the recall's, with the system's sections in place of its own."""
    scene = get(tree, "patient")
    for name, value in system.items():
        tree = with_value(tree, (name,), value, system.places[name])
    for name in SITUATION if isinstance(scene, Map) else ():
        if (value := get(scene, name)) is not None:
            tree = with_value(tree, ("patient", name), value, place_of(scene, (name,)))
    scenario = build_scenario(tree, (), files, allow_code or recall.allow_code)
    return scenario if "pump" in system else _fitted(scenario, recall)


def for_subject(scenario: Scenario, subject: str) -> Scenario:
    """The same scenario for another subject of the model, with their own therapy."""
    patient = get(scenario.tree, "patient")
    general = patient.without(*PERSONAL) if isinstance(patient, Map) else patient
    patient = with_value(general, ("id",), subject, Place())
    tree = with_value(scenario.tree, ("patient",), patient, Place())
    return _fitted(build_scenario(tree, allow_code=scenario.allow_code), scenario)


class Plan(NamedTuple):
    """What is run for one recall."""

    defect: Scenario | None
    """None if the recall does not apply."""
    mitigated: Scenario | None = None
    obstacle: str = ""
    """Why one of them is missing."""


def causes_of(error: InputError) -> str:
    """Its problems in one line, without their files."""
    return "; ".join(
        f"{'its fault cannot act' if each.key.endswith('.channel') else each.key}: {each.message}"
        for each in error.problems
    )


def plan_for(recall: Scenario, system: Map, allow_code: bool) -> Plan:
    """A recall's scenarios on a system, or the reason why it does not apply there."""
    section, tree = recall.recall, recall.tree.without("recall")
    assert section
    try:
        if lack := unmet(
            section.needs, swapped(recall, tree.without("faults"), system, allow_code)
        ):
            return Plan(None, obstacle=lack)
        defect = swapped(recall, tree, system, allow_code)
    except InputError as error:
        return Plan(None, obstacle=causes_of(error))
    if not section.mitigation:
        return Plan(defect)
    try:
        remedied = mitigated(defect.tree, recall.tree)
        return Plan(defect, build_scenario(remedied, allow_code=defect.allow_code))
    except InputError as error:
        return Plan(defect, obstacle=f"the mitigation does not fit the system ({causes_of(error)})")
