"""The events by which the person keeps records, steers the controller, or bypasses the pump."""

from collections.abc import Iterable
from typing import Annotated, Any, ClassVar

from pydantic import Field, ValidationInfo

from ..kernel.clock import DAY_MS, HOUR_MS, MINUTE_MS
from .base import (
    LISTED,
    Finding,
    Flag,
    Inert,
    Parsed,
    Text,
    as_flag,
    bounded,
    choice,
    key,
    quantity,
    timeline_of,
)
from .events import MAX_BOLUS_U, MAX_RATE_U_H, Absorption, Carbs, Event, Span, share_of_usual
from .limits import MAX_DURATION_MS
from .schedules import schedule_of
from .units import DURATION, INSULIN, PERCENT, RATE

RELEASES_MS = {
    "rapid-acting": 0,
    "short-acting": 3 * HOUR_MS,
    "intermediate-acting": 12 * HOUR_MS,
    "long-acting": DAY_MS,
}
"""Assumptions: each is released evenly over this time, and then absorbed as pump insulin is."""


def _dated(value: object, info: ValidationInfo) -> int:
    """As the time from the event, so that it moves on with each repetition."""
    if str(value).strip().startswith(("-", "+")):
        return round(bounded(value, DURATION, -MAX_DURATION_MS, MAX_DURATION_MS))
    at_ms: int = info.data.get("at_ms", 0)
    return timeline_of(info).nearest_ms(value, at_ms) - at_ms


Dated = Annotated[int, Parsed(_dated)]
_DATED = "The time that the entry bears: a clock time, or a shift such as -45 min."


class _EntryEvent(Event):
    def occasional_channels(self) -> tuple[str, ...]:
        return ("user.meal",)


def _unread_entry(event: "EnterCarbsEvent", scene: Any) -> object:
    if scene.scenario.monitors or scene.is_awaited("carb_entry"):
        return None
    if event.with_bolus and getattr(scene.setting("person", "calculator"), "meals", False):
        return None
    if not scene.has_controller:
        return "there is no controller to take it"
    gets_bolus = event.with_bolus and scene.setting("controller", "meal_bolus")
    return (
        not (gets_bolus or scene.is_faulted("user.meal"))
        and getattr(scene.scenario.controller, "only_boluses_entries", False)
        and "it gets no bolus, and this controller keeps no entries"
    )


class EnterCarbsEvent(_EntryEvent):
    """The person enters carbohydrate on the controller, and eats nothing."""

    enter_carbs_g: Carbs = key("Carbohydrate entered.")
    dated_ms: Dated = key(_DATED, 0)
    name: Text = key("For 'edit_entry' and 'delete_entry'.", "")
    with_bolus: Flag = key("Whether it gets its bolus at once, as a meal does.", True)
    absorption_ms: Absorption | None = key("The absorption time that is entered.", None)

    inert_if: ClassVar[dict[str, Inert]] = {"enter_carbs": _unread_entry}


class EditEntryEvent(_EntryEvent):
    """The person changes an entry. Insulin that was given for it stays, and none is added."""

    edit_entry: Text = key("The entry's name.")
    carbs_g: Carbs | None = key("Its new amount.", None)
    dated_ms: Dated | None = key(_DATED, None)
    absorption_ms: Absorption | None = key("Its new absorption time.", None)

    @classmethod
    def conflicts(cls, given: dict[str, Any]) -> Iterable[Finding]:
        if not given.keys() & {"carbs", "dated", "absorption"}:
            yield (), "say what changes, with 'carbs', 'dated' or 'absorption'"


class DeleteEntryEvent(_EntryEvent):
    """The person deletes an entry. Insulin that was given for it stays."""

    delete_entry: Text = key("The entry's name.")


class _ModeEvent(Event):
    def occasional_channels(self) -> tuple[str, ...]:
        return ("user.mode",)


def _need(value: object) -> float:
    return share_of_usual(value, 1)


class OverrideEvent(_ModeEvent):
    """The person tells the controller that they need more insulin than usual, or less."""

    override_pct: Annotated[float, Parsed(_need, domain=(PERCENT, 1, 1000))] = key(
        "Multiplies the controller's basal, and divides its carb ratio and correction factor."
    )
    for_ms: Span | None = key("How long it holds. Default: until it is cancelled.", None)


class TempBasalEvent(_ModeEvent):
    """The person sets a temporary basal by hand. Automatic dosing is off while it runs."""

    temp_basal_u_h: Annotated[float, quantity(RATE, 0, MAX_RATE_U_H)] = key(
        "Entered on the controller."
    )
    for_ms: Span = key("How long it runs.")


class OpenLoopEvent(_ModeEvent):
    """The person switches automatic dosing off. The pump runs its schedule."""

    open_loop_ms: Span = key("How long it is off.")


def _logged(value: object) -> bool | float:
    flag = as_flag(value)
    return bounded(value, INSULIN, 0, MAX_BOLUS_U) if flag is None else flag


class InjectionEvent(Event):
    """The person injects insulin with a pen, past the pump and its site."""

    injection_u: Annotated[float, quantity(INSULIN, 0, MAX_BOLUS_U)] = key("Insulin injected.")
    logged: Annotated[bool | float, Parsed(_logged, "boolean", "string", "number")] = key(
        "Whether the person enters it on the controller, or the amount that they enter.", False
    )
    insulin: Annotated[str, choice("insulin", *RELEASES_MS)] = key("Its type.", "rapid-acting")
    release_ms: Annotated[int, quantity(DURATION, MINUTE_MS, 7 * DAY_MS)] | None = Field(
        None, alias="over", description="The time of its release, in place of its type's."
    )

    def occasional_channels(self) -> tuple[str, ...]:
        return ("body.injection",) if self.logged is False else ("body.injection", "user.injection")


Device = Annotated[str, choice("device", "pump", "controller", "cgm", "meter")]


def _follows_nothing(event: "TimeZoneEvent", scene: Any) -> object:
    scenario, calculator = scene.scenario, scene.setting("person", "calculator")
    values = [*vars(scenario.patient).values(), *vars(scenario.controller).values()]
    values += vars(calculator).values() if calculator else ()
    has_schedule = scene.setting("pump", "basal_schedule") or any(map(schedule_of, values))
    may_have = has_schedule or scenario.controller.may_read_local_time()
    has_device = {"pump", "controller"} & set(event.devices)
    return not (may_have and has_device) and "nothing on those devices follows a schedule"


class TimeZoneEvent(Event):
    """The person moves local time on some devices. Schedules follow it, and stamps do not."""

    time_zone_ms: Annotated[int, quantity(DURATION, -26 * HOUR_MS, 26 * HOUR_MS)] = key(
        "How far local time moves ahead; negative for back."
    )
    devices: Annotated[tuple[Device, ...], LISTED, Field(min_length=1)] = key(
        "Default: the pump and the controller.", ("pump", "controller")
    )

    inert_if: ClassVar[dict[str, Inert]] = {"time_zone": _follows_nothing}

    def occasional_channels(self) -> tuple[str, ...]:
        return ("user.clock",)
