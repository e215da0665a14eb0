"""Files as a new user types them: each is warned of, or refused with a line that works."""

import re
from pathlib import Path

import pytest
import yaml

import cosim
from cosim.spec import document
from cosim.spec.slips import slips
from cosim.spec.sources import bundled
from support import day, problems

TYPED = Path(__file__).parent / "typed"
REFUSED = {
    "bias-percent": ["{kind: scale, channel: cgm.glucose, value: 120%, at: 10:00, for: 4h}"],
    "camp-patients": ["patient.id: all", "seed: {from: 1, to: 10}"],
    "camp-seed-range": ["seed: {from: 1, to: 3}", "patient.id: [adult#001, adult#002]"],
    "cgm-mard": ["kind: noise", "kind: delay", "value: 115%"],
    "fault-occlusion": ["{kind: truncate, channel: pump.delivery, at: 02:00, for: 4h}"],
    "illness": ["'70%'"],
    "kind-occlusion": ["{kind: truncate, channel: pump.delivery, at: 02:00, for: 4h}"],
    "meal-with-bolus": ["{at: 08:00, meal: 60 g, announced: false} and {at: 08:00, bolus: 6 U}"],
    "meals-key": ["{model: uva-padova, id: adult#001}", "events: [{at: 08:00, meal: 50 g}]"],
    "noise-pct": ["{kind: noise, channel: cgm.glucose, value: 14 mg/dL}"],
    "occlusion-for": ["{kind: truncate, channel: pump.delivery, at: 08:00, for: 3h}"],
    "scale-minus20": ["'80%'", "'20%'"],
    "scale-plus": ["'130%'", "'30%'"],
    "weight-age": ["parameters: {BW: 30 kg}", "id: child#001", "correction_factor: 80 mg/dL/U"],
}
WARNED = {
    "camp-seed-10": ["seed: {from: 1, to: 10}", "seed: [10]"],
    "meal-and-bolus": ["announced: false", "announced: true", "meal_bolus: false"],
    "multi-day-meals": ["{at: 07:30, meal: 45 g, every: 1 day}"],
}
MEAL = {"at": "1h", "meal": "60 g"}
FLOW = {"kind": "scale", "channel": "pump.delivery"}


def read(text):
    return document.parse(f"item: {text}", "")[0]["item"]


def warnings(**keys):
    return " ".join(map(str, cosim.load(day(**keys)).warnings()))


@pytest.mark.parametrize("path", sorted(TYPED.glob("*.yaml")), ids=lambda path: path.stem)
def test_a_first_guess(path):
    found = cosim.check(path) if path.stem in REFUSED else cosim.load(path).warnings()
    assert all(problem.file and problem.line for problem in found)
    for line in (REFUSED | WARNED)[path.stem]:
        assert line in " ".join(map(str, found))


@pytest.mark.parametrize(
    ("section", "item"),
    [
        ("faults", "{kind: occlusion, value: 40%, at: 1h}"),
        ("faults", "{type: sensor-dropout, start: 1h, duration: 1h}"),
        ("faults", "{kind: sensor_bias, value: -15%}"),
        ("faults", "{kind: under-delivery, value: 20%}"),
        ("faults", "{kind: missed bolus, at: 1h, for: 1h}"),
        ("faults", "{kind: compression, channel: cgm.glucose, at: 1h, for: 30 min}"),
        ("faults", "{type: hold, channel: cgm.glucose, start: 1h, duration: 1h}"),
        ("faults", "{kind: sub, channel: pump.delivery, value: 20%}"),
        ("faults", "{kind: drift, channel: cgm.glucose, value: 5%}"),
        ("events", "{at: 1h, site_failure: 50%, for: 2h}"),
        ("events", "{at: 1h, occlusion: 2h}"),
        ("events", "{at: 1h, occlusion: true}"),
        ("events", "{at: 1h, occlusion: 100%, until: 3h}"),
        ("events", "{at: 1h, exercise: moderate, duration: 45 min}"),
        ("events", "{at: 1h, suspend: true, for: 1h}"),
        ("events", "{at: 1h, basal: 2 U/h, for: 1h}"),
        ("events", "{at: 1h, temp_basal: 150%, for: 1h}"),
        ("events", "{time: 1h, type: meal, carbs: 50}"),
        ("events", "{at: 1h, kind: hold, channel: cgm.glucose}"),
    ],
)
def test_the_line_that_is_offered_works(section, item):
    text = problems(**{section: [read(item)]}).splitlines()[0]
    place, line = re.search(r"(?:under '(\w+)' )?[Ww]rite (\{.*\})", text).groups()
    assert not cosim.check(day(**{place or section: [read(line)]}))


@pytest.mark.parametrize(
    ("keys", "lead"),
    [
        ({"events": [{"at": "1h", "override": "+20%"}]}, "'120%'"),
        ({"events": [{"at": "1h", "illness": "1h", "sensitivity": "+30 percent"}]}, "'130%'"),
        ({"events": [{"at": "1h", "do": "refill", "strength": "-10%"}]}, "'90%'"),
        ({"patient": {"model": "mvp", "sensitivity_schedule": {"03:00": "+20%"}}}, "'120%'"),
        ({"faults": [FLOW | {"value": -0.2}]}, "write 0.8"),
        ({"patient": "Child 3"}, "id: child#003"),
        ({"patient": {"id": "adult#002"}}, "model: uva-padova, id: adult#002"),
        ({"patient": "all"}, "vary: {patient.id: all}"),
        ({"seed": "1-5"}, "vary: {seed: {from: 1, to: 5}}"),
        ({"days": 3}, "duration: 3 days"),
    ],
)
def test_other_guesses(keys, lead):
    assert lead in problems(**keys)


@pytest.mark.parametrize(
    ("vary", "lead"),
    [
        ({"seeds": 5}, "seed: {from: 1, to: 5}"),
        ({"seed": "1, 2, 3"}, "seed: [1, 2, 3]"),
        ({"patients": "all"}, "patient.id: all"),
        ({"patient": "adults"}, "patient.id: adults"),
        ({"faults.0.value": {"from": "+10%", "to": "+30%", "step": "10%"}}, "'110%'"),
    ],
)
def test_guesses_under_vary(vary, lead):
    assert lead in str(cosim.check({"base": day(faults=[FLOW | {"value": 2}]), "vary": vary}))


@pytest.mark.parametrize(
    "dose",
    [{"at": "45 min", "bolus": 6}, {"at": "1h", "injection": 6}, {"at": "1h", "enter_carbs": 60}],
)
def test_a_meal_that_is_dosed_twice(dose):
    assert "twice" in warnings(controller="openaps", events=[MEAL, dose])
    for announced in (True, False):
        assert not warnings(controller="openaps", events=[MEAL | {"announced": announced}, dose])
    assert "twice" not in warnings(events=[MEAL, dose])


def test_what_is_said_plainly_gives_no_warning():
    assert not warnings(controller="openaps", events=[MEAL, {"at": "4h", "bolus": 1}])
    assert not warnings(duration="3d", events=[MEAL | {"every": "1 day"}])
    assert not warnings(duration="3d", events=[MEAL | {"at": "day 1 07:00"}])
    assert "multiplies by 80" in warnings(faults=[FLOW | {"value": 80}])
    assert not warnings(faults=[FLOW | {"value": "80x"}])
    assert "'120%'" in warnings(faults=[FLOW | {"channel": "cgm.glucose", "value": "20%"}])
    assert not cosim.load({"base": day(), "vary": {"seed": [10]}}).warnings()


def test_no_bundled_scenario_has_a_slip():
    for name, path in bundled().items():
        if "vary" not in yaml.safe_load(path.read_text()):
            assert not list(slips(cosim.load(path))), name
