"""The list of a day's events: which kind each is, and whether they fit together."""

from collections.abc import Iterator, Sequence
from typing import Any

from pydantic import ValidationError, ValidationInfo

from ..errors import shorten, unknown
from . import events as e
from . import incidents as i
from .base import Finding, fail, findings_of
from .events import ACTIONS, Event
from .guessed_items import event_advice
from .synonyms import meant_key
from .tree import fold

NO_GLUCAGON = (
    "no patient model here has glucagon; the nearest is a rescue such as "
    "{at: 03:00, meal: 15 g, speed: fast, announced: false}"
)

EVENTS: dict[str, type[Event]] = {
    "meal": e.MealEvent,
    "enter_carbs": i.EnterCarbsEvent,
    "edit_entry": i.EditEntryEvent,
    "delete_entry": i.DeleteEntryEvent,
    "bolus": e.BolusEvent,
    "injection": i.InjectionEvent,
    "basal": e.BasalEvent,
    "temp_target": e.TempTargetEvent,
    "override": i.OverrideEvent,
    "temp_basal": i.TempBasalEvent,
    "open_loop": i.OpenLoopEvent,
    "time_zone": i.TimeZoneEvent,
    "exercise": e.ExerciseEvent,
    "sleep": e.SleepEvent,
    "suspend": e.SuspendEvent,
    "do": e.ActionEvent,
    "illness": e.IllnessEvent,
    "compression": e.CompressionEvent,
    "signal_loss": e.SignalLossEvent,
    "site_failure": e.SiteFailureEvent,
    "occlusion": e.OcclusionEvent,
    "restart": e.RestartEvent,
    "clock_jump": e.ClockJumpEvent,
}
"""Each kind of event, by the key that marks it."""


def parse_event(data: Any, info: ValidationInfo) -> Event:
    """Check an event as the kind that one of its keys names, such as `meal`."""
    if isinstance(data, Event):
        return data
    if not isinstance(data, dict):
        raise ValueError(
            f"expected an event such as {{at: 07:30, meal: 45 g}}, but got {shorten(data)}"
        )
    try:
        return _of_its_kind(data, info)
    except ValueError:
        if advice := event_advice(data, EVENTS):
            raise ValueError(advice) from None
        raise


def _of_its_kind(data: dict[str, Any], info: ValidationInfo) -> Event:
    kinds = [fold(name) for name in data if fold(name) in EVENTS]
    if len(kinds) > 1:
        raise ValueError(f"an event does one thing; write {' and '.join(kinds)} as separate events")
    if not kinds and any(fold(name) == "glucagon" for name in data):
        raise ValueError(NO_GLUCAGON)
    if not kinds and (action := next((fold(n) for n in data if fold(n) in ACTIONS), None)):
        raise ValueError(f"write this as 'do: {action}'")
    # A misspelt kind is checked as the kind it resembles, which also names the misspelling.
    kinds = kinds or [
        kind for name in data if fold(name) != "at" and (kind := meant_key(name, EVENTS))
    ]
    if not kinds:
        others = ", ".join(shorten(name) for name in data if fold(name) != "at") or "none"
        findings: list[Finding] = [
            ((), f"an event needs one of {', '.join(EVENTS)}, but has {others}")
        ]
        timing = {name: value for name, value in data.items() if fold(name) == "at"}
        try:
            Event.model_validate(timing, context=info.context)
        except ValidationError as error:
            findings += findings_of(error)
        fail(findings)
    return EVENTS[kinds[0]].model_validate(data, context=info.context)


def missing_entries(events: Sequence[Event]) -> Iterator[Finding]:
    """Edits and deletions of entries that have not been made by then."""
    made: dict[str, tuple[int, int]] = {}
    for index, event in enumerate(events):
        if isinstance(event, e.MealEvent | i.EnterCarbsEvent) and event.name:
            if event.name in made:
                yield (index, "name"), f"two entries are named {shorten(event.name)}"
            made[event.name] = (event.at_ms, index)
    for index, event in enumerate(events):
        if isinstance(event, i.EditEntryEvent | i.DeleteEntryEvent):
            key = "edit_entry" if isinstance(event, i.EditEntryEvent) else "delete_entry"
            if (name := getattr(event, key)) not in made:
                hint = f"unknown entry {shorten(name)}; give its meal or 'enter_carbs' a 'name'"
                yield (index, key), unknown("entry", name, made) if made else hint
            elif made[name] > (event.at_ms, index):
                yield (index, "at"), f"the entry {shorten(name)} is made only after this"
