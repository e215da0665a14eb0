"""The scripted events of a day."""

import math
import re
from collections.abc import Iterable
from typing import Annotated, Any, ClassVar, Self

from pydantic import ValidationInfo, model_validator

from ..errors import shorten
from ..kernel.clock import DAY_MS, MINUTE_MS, span_text
from .base import (
    Finding,
    Flag,
    Inert,
    Moment,
    Parsed,
    Section,
    Text,
    as_flag,
    bounded,
    choice,
    context_of,
    fail,
    key,
    quantity,
    refuse_signed,
)
from .limits import MAX_DURATION_MS
from .tree import fold
from .units import (
    CARBS,
    CARBS_BY_WEIGHT,
    DURATION,
    GLUCOSE,
    HEART_RATE,
    INSULIN,
    PERCENT,
    RATE,
    dimension_written,
)

MAX_MEAL_G = 1000
MAX_BOLUS_U = 1000
MAX_RATE_U_H = 1000

Span = Annotated[int, quantity(DURATION, 1, MAX_DURATION_MS)]
Wait = Annotated[int, quantity(DURATION, 0, MAX_DURATION_MS)]
Period = Annotated[int, quantity(DURATION, MINUTE_MS, MAX_DURATION_MS)]
Share = Annotated[float, quantity(PERCENT, 0, 100)]
Speed = Annotated[str, choice("speed", "fast", "normal", "slow")]


def _grams(value: object, info: ValidationInfo) -> float:
    """An amount of carbohydrate, which may be written by the patient's weight."""
    if not dimension_written(value, [CARBS_BY_WEIGHT]):
        return bounded(value, CARBS, 0, MAX_MEAL_G)
    scales = context_of(info).scales
    if scales is None or scales.weight_kg is None:
        raise ValueError(
            f"{shorten(value)} needs the patient's weight, which is not known; "
            "write grams, or give the patient the parameter BW if its model has one"
        )
    scales.was_read = True
    carbs_g = round(bounded(value, CARBS_BY_WEIGHT, 0, math.inf) * scales.weight_kg, 9)
    if carbs_g > MAX_MEAL_G:
        raise ValueError(
            f"{shorten(value)} is {carbs_g:,.0f} g for this patient, "
            f"which is past the limit of {MAX_MEAL_G} g"
        )
    return carbs_g


def share_of_usual(value: object, low_pct: float) -> float:
    """A percentage that may well be over 100, so that a bare 1.5 is likelier a factor."""
    refuse_signed(value)
    number = bounded(value, PERCENT, low_pct, 1000)
    if 0 < number < 10 and str(value).strip()[-1].isdigit():
        options = f"'{number:g}%' or '{100 * number:g}%'"
        raise ValueError(f"{number:g} is ambiguous without a unit; write {options}")
    return number


def _sensitivity(value: object) -> float:
    refuse_signed(value)
    return bounded(value, PERCENT, 5, 500)


def _strength(value: object) -> float:
    # U-100 is the usual concentration, so the number on the vial is the percentage.
    vial = re.fullmatch(r"(?i)u[- ]?(\d{1,4})", str(value).strip())
    return share_of_usual(f"{vial[1]}%" if vial else value, 0)


Carbs = Annotated[float, Parsed(_grams, domain=(CARBS, 0, MAX_MEAL_G))]
Strength = Annotated[float, Parsed(_strength, domain=(PERCENT, 0, 1000))]
Absorption = Annotated[int, quantity(DURATION, MINUTE_MS, DAY_MS)]

ACTIONS = (
    *("fingerstick", "correction", "clear_alarms", "suspend", "resume"),
    *("site_change", "refill", "charge", "sensor_change", "calibrate"),
    *("cancel_bolus", "cancel_temp_target", "cancel_override", "close_loop"),
)
_ONLY_WITH = {
    "enter": ("fingerstick",),
    "glucose": ("calibrate",),
    "source": ("calibrate", "sensor_change"),
    "strength": ("refill",),
}
_CHANNELS_OF_ACTIONS = {
    "calibrate": ("user.cgm", "cgm.status"),
    "cancel_bolus": ("user.pump",),
    "cancel_override": ("user.mode",),
    "close_loop": ("user.mode",),
}
_NO_LENGTHS = ("at_ms", "clock_jump_ms", "time_zone_ms", "dated_ms", "absorption_ms", "release_ms")


def unread_clock(device: str, scene: Any) -> str | None:
    """Why it makes no difference what a device's clock shows, if it makes none."""
    if device == "meter":
        return "nothing reads the meter's clock"
    schedule = device == "pump" and (
        scene.setting("pump", "basal_schedule") or scene.setting("person", "calculator")
    )
    if schedule or scene.has_controller or (scene.scenario.monitors and device != "controller"):
        return None
    return f"without a controller, nothing reads the {device}'s clock"


def _needless(event: "ActionEvent", scene: Any) -> object:
    if scene.is_awaited(event.do):
        return None
    if event.do == "refill" and not (event.strength_pct != 100 or scene.is_faulted("user.pump")):
        has_use = (
            scene.setting("pump", "reservoir_u") or scene.setting("pump", "strength_pct") != 100
        )
        other = any(each.strength_pct != 100 for each in scene.events(ActionEvent))
        return not (has_use or other) and "the pump has no 'reservoir' to fill"
    if event.do == "charge":
        return not scene.setting("pump", "battery_ms") and "the pump has no 'battery'"
    if event.do == "site_change" and not scene.events(SiteFailureEvent | OcclusionEvent):
        has_use = scene.setting("pump", "life_ms") or scene.setting("pump", "occlusion_alarm_u")
        return not (has_use or scene.scenario.monitors) and (
            "no site fails, and a fault ends with a new site only if it has 'until: site_change'"
        )
    return event.do == "clear_alarms" and not scene.can_sound() and "nothing can sound an alarm"


class Event(Section):
    """Something that is scripted for a set time, once or at an interval."""

    actor: ClassVar[str] = "person"
    """Who carries it out. Nobody, if it happens to a device from outside."""

    at_ms: Moment = key("A clock time, or a time since the start.")
    every_ms: Period | None = key("It happens again at this interval, such as 1 day.", None)

    inert_if: ClassVar[dict[str, Inert]] = {
        "do": _needless,
        "restart": lambda _, scene: not scene.has_controller and "there is no controller",
        "clock_jump": lambda event, scene: (
            not scene.is_awaited("clock_jump") and unread_clock(event.device, scene)
        ),
        "speed": lambda event, scene: (
            event.speed == "fast"
            and not scene.scenario.patient.has_fast_meals()
            and "this patient's model absorbs every meal alike"
        ),
    }

    @model_validator(mode="after")
    def _ends_before_it_repeats(self) -> Self:
        for name, span_ms in self if self.every_ms else ():
            lasts = name.endswith("_ms") and name not in _NO_LENGTHS
            if lasts and span_ms and span_ms > self.every_ms:
                fail([(("every",), f"is shorter than the event's {span_text(span_ms)}")])
        return self

    def occasional_channels(self) -> tuple[str, ...]:
        """Those on which it causes an occasional type of message."""
        return ()

    def occurrences(self, duration_ms: int) -> int:
        """How many times it happens in a run of this length."""
        return len(range(self.at_ms, duration_ms, self.every_ms or duration_ms))


def _announced(value: object, info: ValidationInfo) -> bool | float:
    flag = as_flag(value)
    return _grams(value, info) if flag is None else flag


class MealEvent(Event):
    """The person eats, and may announce the true amount, another amount or nothing."""

    meal_g: Carbs = key("Carbohydrate eaten.")
    announced: Annotated[bool | float, Parsed(_announced, "boolean", "string", "number")] = key(
        "Whether the person counts and enters it, or the amount that they enter.", True
    )
    speed: Speed = key("How fast it is absorbed.", "normal")
    name: Text = key("Names its entry, for 'edit_entry' and 'delete_entry'.", "")
    absorption_ms: Absorption | None = key("The absorption time that is entered.", None)

    @classmethod
    def conflicts(cls, given: dict[str, Any]) -> Iterable[Finding]:
        for name in ("name", "absorption"):
            if name in given and as_flag(given.get("announced")) is False:
                yield (name,), "belongs to the meal's entry, and an unannounced meal has none"

    def occasional_channels(self) -> tuple[str, ...]:
        return ("user.meal",) if self.name or self.absorption_ms else ()


class BolusEvent(Event):
    """The person gives a bolus on the pump, without the controller."""

    bolus_u: Annotated[float, quantity(INSULIN, 0, MAX_BOLUS_U)] = key("Entered on the pump.")
    over_ms: Annotated[int, quantity(DURATION, 0, DAY_MS)] = key("Makes it an extended bolus.", 0)


class BasalEvent(Event):
    """The person replaces the pump's basal schedule with one rate."""

    basal_u_h: Annotated[float, quantity(RATE, 0, MAX_RATE_U_H)] = key(
        "The scheduled basal from then on."
    )


class TempTargetEvent(Event):
    """The person gives the controller another glucose target for a time."""

    temp_target_mg_dl: Annotated[float, quantity(GLUCOSE, 20, 600)] = key(
        "Entered on the controller."
    )
    for_ms: Span = key("How long it holds.")
    pre_meal: Flag = key("It is set ahead of a meal, and is not meant for its bolus.", False)


class ExerciseEvent(Event):
    """A bout of exercise, whose effort is given as an intensity or as a heart rate."""

    exercise_ms: Annotated[int, quantity(DURATION, MINUTE_MS, DAY_MS)] = key("How long it lasts.")
    intensity_pct: Share | None = key("Share of the highest oxygen uptake.", None)
    heart_rate_bpm: Annotated[float, quantity(HEART_RATE, 30, 250)] | None = key(
        "In place of 'intensity'.", None
    )

    @classmethod
    def conflicts(cls, given: dict[str, Any]) -> Iterable[Finding]:
        if ("intensity" in given) == ("heart_rate" in given):
            yield (), "exercise takes one of 'intensity' (such as 60%) and 'heart_rate' (140 bpm)"


class SleepEvent(Event):
    """The person goes to sleep at this time, for as long as is given."""

    sleep_ms: Span = key("How long the person sleeps.")


class SuspendEvent(Event):
    """The person stops all insulin for a time."""

    suspend_ms: Span = key("The person stops the pump, and starts it again after this time.")


class ActionEvent(Event):
    """An action of the person's that takes no amount, such as a fingerstick or a site change."""

    do: Annotated[str, choice("action", *ACTIONS)] = key("Something that the person does.")
    enter: Flag = key("Enter the fingerstick on the controller too.", False)
    glucose_mg_dl: Annotated[float, quantity(GLUCOSE, 20, 600)] | None = key(
        "Calibrate with this value, in place of a fingerstick's.", None
    )
    source: Text = key("Which of several sensors. Default: every one.", "")
    strength_pct: Strength = key("Of the new insulin, such as 50% or U-200.", 100.0)

    @classmethod
    def conflicts(cls, given: dict[str, Any]) -> Iterable[Finding]:
        for name, actions in _ONLY_WITH.items():
            if name in given and fold(str(given.get("do"))) not in actions:
                yield (name,), "goes only with " + " or ".join(f"'do: {a}'" for a in actions)

    def occasional_channels(self) -> tuple[str, ...]:
        return ("user.glucose",) if self.enter else _CHANNELS_OF_ACTIONS.get(self.do, ())


class IllnessEvent(Event):
    """The patient's insulin sensitivity changes for a time."""

    actor = "patient"
    illness_ms: Span = key("How long insulin acts differently.")
    sensitivity_pct: Annotated[float, Parsed(_sensitivity, domain=(PERCENT, 5, 500))] = key(
        "Insulin sensitivity meanwhile, as a share of the usual."
    )


class CompressionEvent(Event):
    """Pressure on the sensor makes it read falsely low."""

    actor = "cgm"
    compression_ms: Span = key("How long the person lies on the sensor.")
    depth_pct: Share = key("The share by which it reads low. The default is an assumption.", 40.0)
    source: Text = key("Which of several sensors. Default: every one.", "")


class SignalLossEvent(Event):
    """The sensor falls silent. Unless it can backfill, the readings of that time are lost."""

    actor = "cgm"
    signal_loss_ms: Span = key("How long the sensor gives no readings.")
    source: Text = key("Which of several sensors. Default: every one.", "")


class SiteFailureEvent(Event):
    """Insulin leaks at the infusion site, so no pressure builds for the pump to detect."""

    actor = "pump"
    site_failure_pct: Share = key("The share of insulin that is lost until the site is changed.")


class OcclusionEvent(Event):
    """The line is partly or wholly blocked, which a pump with an occlusion alarm can detect."""

    actor = "pump"
    occlusion_pct: Share = key("The share of insulin that backs up until the site is changed.")


class RestartEvent(Event):
    """The controller goes down, and comes back without its state."""

    actor = ""
    restart: Annotated[str, choice("device", "controller")] = key(
        "It forgets all that is not stored."
    )
    for_ms: Wait = key("How long it is down.", 0)


class ClockJumpEvent(Event):
    """One device's clock is set forward or back, while true time runs on."""

    actor = ""
    clock_jump_ms: Annotated[int, quantity(DURATION, -MAX_DURATION_MS, MAX_DURATION_MS)] = key(
        "How far the clock jumps ahead; negative for back."
    )
    device: Annotated[str, choice("device", "cgm", "meter", "pump", "controller")] = key(
        "Whose clock."
    )


class CarryOverEvent(Event):
    """The body goes on from where it was in another run. No file can ask for it."""

    actor = "patient"
    state: tuple[float, ...]


class EarlierBolusEvent(Event):
    """The calculator knows of a bolus from before the run. No file can ask for it."""

    amount_u: float
    ago_ms: int
