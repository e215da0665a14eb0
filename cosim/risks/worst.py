"""The runs that a reader is shown: each hazard's worst, and the pump against a blocked line."""

from collections.abc import Sequence
from typing import NamedTuple

from ..analysis.account import Step
from ..engine import World
from ..kernel.actor import Floats
from ..kernel.clock import MINUTE_MS
from ..runs.arms import run_arms
from ..spec.scenario import Scenario, build_scenario
from ..spec.tree import Place, from_python, get
from .plan import Plan
from .topics import Cell

BASAL_RATES_U_H = (0.1, 0.5, 1.0, 2.0)
BOLUS_U = 5
BENCH_H = 48


class Shown(NamedTuple):
    """A cell's run in full."""

    yaml: str
    account: Sequence[Step]
    start_of_day_ms: int
    start_min: float | None
    usual_mg_dl: Floats
    glucose_mg_dl: Floats


def show(plan: Plan, cell: Cell) -> Shown:
    """Run a cell again, for its account."""
    topic, (usual, scenario) = plan.topics[cell.topic], plan.scenarios(cell)
    arms = run_arms({"without": usual, "defect": scenario}, True, happened := topic.happened(cell))
    tree = scenario.tree.without()
    # A recall's person has habits of their own, and its meter may serve only its mitigation.
    is_recall = topic.category == "recall"
    who = cell.subject if is_recall else f"{cell.subject}, {cell.person}"
    is_unused = any(problem.key.startswith("meter") for problem in scenario.warnings())
    if is_recall and is_unused and "meter" not in plan.system:
        tree = tree.without("meter")
    tree.put("name", f"{topic.name} ({who})", Place())
    tree.put("description", topic.happens, Place())
    run = arms["defect"]
    starts_min = [step.time_min for step in happened]
    starts_min += [fault.first_effect_min or 0.0 for fault in run.found.faults if fault.fired]
    return Shown(
        build_scenario(tree, allow_code=True).to_yaml(),
        run.account,
        scenario.start.time_of_day_ms,
        min(starts_min, default=None),
        arms["without"].glucose_mg_dl,
        run.glucose_mg_dl,
    )


def occlusion_times(day: Scenario) -> list[dict[str, str | float | None]]:
    """Minutes from a full blockage to the alarm of the system's pump alone. None if none came."""
    cases = [(f"a basal of {rate:g} U/h", rate, 0) for rate in BASAL_RATES_U_H]
    found: list[dict[str, str | float | None]] = []
    for text, rate_u_h, bolus_u in (*cases, (f"a bolus of {BOLUS_U} U, at 1 U/h", 1.0, BOLUS_U)):
        events = [
            {"at": 0, "occlusion": "100%"},
            {"at": 0, "basal": rate_u_h},
            {"at": 0, "bolus": bolus_u},
        ]
        tree = from_python({"duration": f"{BENCH_H}h", "patient": "mvp", "events": events})
        tree.put("pump", get(day.tree, "pump"), Place())
        notes = World(build_scenario(tree, allow_code=True), ()).finish().sim.journal.notes
        alarms = (
            n.at_ms / MINUTE_MS for n in notes if (n.what, n.subject) == ("alarm", "occlusion")
        )
        found.append({"during": text, "alarm_after_min": next(alarms, None)})
    return found
