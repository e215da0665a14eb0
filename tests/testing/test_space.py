from typing import Annotated

import cosim
from cosim.design.fault_templates import DEFAULT_LIMITS, templates
from cosim.spec import registry, units
from cosim.spec.base import choice, key, quantity
from cosim.spec.faults import FaultSettings
from cosim.spec.shapes import SIZE, Shape
from support import day

EVERYTHING = day(
    controller="openaps",
    cgm="dexcom-g6",
    pump={"occlusion_alarm": 3},
    person={"calculator": True},
    events=[{"at": "65 min", "meal": 50}],
    duration="3h",
)


def test_every_kind_has_templates_and_each_runs_at_its_worst():
    scenario = cosim.load(EVERYTHING)
    found = templates(scenario)
    assert {template.kind for template in found} == set(registry.names("fault")) - {"behind"}
    for template in found:
        fault = template.fault(3_600_000, 3_600_000, template.steps)
        assert cosim.run(scenario.replace({"faults": [fault]})).error is None, fault


def test_sizes_are_round_and_end_at_the_limit():
    (add,) = templates(None, ["cgm.glucose"], ["add"], {units.GLUCOSE: 80})
    assert [add.size_text(size) for size in (1, add.steps)] == ["0.5 mg/dL", "80 mg/dL"]


def test_a_new_kind_gets_its_shapes_from_its_declared_keys():
    class Settings(FaultSettings):
        echo_mg_dl: Annotated[float, quantity(units.GLUCOSE)] = key("")
        side: Annotated[str, choice("side", "up", "down")] = key("", "up")

    assert list(Settings.shapes(None, DEFAULT_LIMITS.get)) == [
        Shape({"echo": SIZE}, units.GLUCOSE, 0, 100),
        Shape({"echo": SIZE, "side": "down"}, units.GLUCOSE, 0, 100),
    ]
