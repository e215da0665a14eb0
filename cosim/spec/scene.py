"""Keys that are accepted and can have no effect, given the rest of their scenario.

Each section says when its own keys are inert, in `inert_if`. A protection that nothing challenges,
such as `retries` on a perfect radio, is not inert: a campaign or a search brings the faults.
"""

from collections.abc import Iterator
from functools import cache, cached_property
from types import UnionType
from typing import Any

from .base import Finding, Inert, Section
from .events import ActionEvent, MealEvent
from .incidents import EnterCarbsEvent
from .tree import KeyPath


class Scene:
    """What a section may ask about the scenario around it. It is worked out only if asked."""

    def __init__(self, scenario: Any) -> None:
        self.scenario = scenario

    def events(self, kind: type | UnionType) -> list[Any]:
        """The scenario's events of one class."""
        return [event for event in self.scenario.events if isinstance(event, kind)]

    def does(self, *actions: str) -> bool:
        """Whether an event has the person do any of these."""
        return any(event.do in actions for event in self.events(ActionEvent))

    def is_faulted(self, *channels: str) -> bool:
        """Whether a fault sits on any of these, or a search may put one there."""
        faults = self.scenario.faults
        return bool(self.scenario.search) or any(f.targets().keys() & channels for f in faults)

    def is_awaited(self, happening: str) -> bool:
        """Whether a fault starts or ends on it."""
        cues = (cue for fault in self.scenario.faults for cue in (fault.after, fault.until))
        return any(getattr(cue, "what", "") == happening for cue in cues)

    def is_named(self, signal: str) -> bool:
        """Whether a requirement or a fault's trigger reads a signal."""
        conditions = (c for fault in self.scenario.faults for c in (fault.when, fault.until))
        named = {p.name for c in conditions if hasattr(c, "comparisons") for p in c.comparisons()}
        return signal in named.union(*(each.signals() for each in self.scenario.require))

    def setting(self, role: str, name: str) -> Any:
        """A part's value for a field, or None if its model has no such field."""
        parts = self.scenario.sensors() if role == "cgm" else (getattr(self.scenario, role),)
        return next(filter(None, (vars(part).get(name) for part in parts)), None)

    @property
    def has_controller(self) -> bool:
        """Whether anything decides on doses."""
        return "retries" in vars(self.scenario.controller)

    @cached_property
    def enters_meals(self) -> bool:
        """Whether any carbohydrate may be entered."""
        meals = (*self.events(MealEvent), *(self.setting("person", "meal_plan") or ()))
        typed = any(meal.announced is not False for meal in meals) or self.events(EnterCarbsEvent)
        return bool(typed or self.is_faulted("user.meal"))

    def can_sound(self, alarm: str = "") -> bool:
        """Whether a part or a fault may sound this alarm, or with no name any."""
        scenario = self.scenario
        for part in (*scenario.sensors(), scenario.pump, scenario.controller, *scenario.monitors):
            if (names := part.possible_alarms()) is None or (alarm in names if alarm else names):
                return True
        return self.is_faulted("alarm")


@cache
def _rules(kind: type[Section]) -> list[tuple[str, str, Inert]]:
    """Each field that has a rule, with its key."""
    tables = (vars(each).get("inert_if", {}) for each in reversed(kind.__mro__))
    rules = {key: rule for table in tables for keys, rule in table.items() for key in keys.split()}
    fields = kind.model_fields.items()
    return [(name, f.alias, rules[f.alias]) for name, f in fields if f.alias and f.alias in rules]


def _sections(scenario: Any) -> Iterator[tuple[KeyPath, Section]]:
    yield (), scenario
    for role in ("patient", "person", "meter", "pump", "controller"):
        yield (role,), getattr(scenario, role)
    if not scenario.sources():
        yield ("cgm",), scenario.cgm
    lists = {"cgm": scenario.sensors() if scenario.sources() else ()}
    for role in ("cgm", "monitors", "events", "faults"):
        for index, section in enumerate(lists.get(role, getattr(scenario, role))):
            yield (role, index), section


def inert_keys(scenario: Any) -> Iterator[Finding]:
    """Each key that was written and can have no effect, with the cause."""
    if scenario.recall and scenario.recall.mitigation:
        return  # the mitigation may be what uses a key
    scene = Scene(scenario)
    for path, section in _sections(scenario):
        for name, key, rule in _rules(type(section)):
            if name in section.model_fields_set and (cause := rule(section, scene)):
                yield (*path, key), f"has no effect: {cause}"
