"""The keys of `person`. Each behaviour is off until it is given; its defaults are assumptions."""

from typing import Annotated, Any, ClassVar, Self

from pydantic import AfterValidator, model_validator

from cosim.kernel.clock import DAY_MS, HOUR_MS, MINUTE_MS
from cosim.spec.base import (
    LISTED,
    ONE_OR_MORE,
    Flag,
    Inert,
    Lenient,
    Section,
    TimeOfDay,
    as_flag,
    fail,
    key,
    quantity,
    whole,
)
from cosim.spec.events import Carbs, Period, Share, Span, Speed, Wait
from cosim.spec.limits import MAX_HABITS
from cosim.spec.parts import Glucose, PartSettings, Target
from cosim.spec.scene import Scene
from cosim.spec.units import DURATION, PERCENT


def _switch(value: Any) -> Any:
    flag = None if isinstance(value, dict | list) else as_flag(value)
    return value if flag is None else {} if flag else None


def _off_or(value: Any) -> Any:
    return None if str(value).lower() == "never" or as_flag(value) is False else value


def _few(habits: tuple[Any, ...]) -> tuple[Any, ...]:
    if len(habits) > MAX_HABITS:
        raise ValueError(f"{len(habits):,} in a day are past the limit of {MAX_HABITS}")
    return habits


_FEW = AfterValidator(_few)
_SWITCH = Lenient(_switch, {"type": "boolean"})
"""Annotates a section that may also be written as true, for its defaults, or false."""


class PlannedMeal(Section):
    """A meal of every day, whose time and size vary normally about the usual."""

    at_ms: TimeOfDay = key("The usual clock time, every day.")
    meal_g: Carbs = key("The usual carbohydrate.")
    time_sd_ms: Annotated[int, quantity(DURATION, 0, DAY_MS // 3)] = key(
        "The standard deviation of the time.", 0
    )
    size_sd_g: Carbs = key("The standard deviation of the size.", 0.0)
    probability_pct: Share = key("The chance that it is eaten on a day.", 100.0)
    announced: Flag = key("Whether the person counts and enters it.", True)
    speed: Speed = key("How fast it is absorbed.", "normal")


class LateBolus(Section):
    """How often a meal is entered only some time after it was eaten, and how late."""

    probability_pct: Share = key("The share of meals that are entered late.", 100.0)
    delay_ms: Span = key("How late.", 45 * MINUTE_MS)


class CalculatorSettings(Section):
    """A bolus calculator, which uses the patient's carb ratio and correction factor."""

    meals: Flag = key("The person doses for meals, and the controller then does not.", True)
    target_mg_dl: Target = key("What a correction aims at.", 120.0)
    dia_ms: Annotated[int, quantity(DURATION, MINUTE_MS, DAY_MS)] = key(
        "Insulin on board falls evenly to 0 over this time.", 4 * HOUR_MS
    )


class Corrections(Section):
    """When the person gives a correction bolus for a high that they see."""

    above_mg_dl: Glucose = key("Correct, by the calculator, on seeing more than this.", 250.0)
    wait_ms: Period = key("Not within this time of the last own bolus or correction.", 2 * HOUR_MS)
    change_site_after: Annotated[int, whole(1, 100)] | None = key(
        "Change the site when so many corrections in a row have not helped.", None
    )


class Rescue(Section):
    """When the person eats fast carbohydrate for a low that they see, and how much."""

    below_mg_dl: Glucose = key("Eat on seeing less than this.", 70.0)
    carbs_g: Carbs = key("How much, as fast carbohydrate that is not announced.", 15.0)
    wait_ms: Period = key("Look again after this time, and eat no more before.", 15 * MINUTE_MS)


class Fingersticks(Section):
    """When the person measures glucose with the meter."""

    at_ms: Annotated[tuple[TimeOfDay, ...], LISTED, _FEW] = key("Clock times.", ())
    before_meals: Flag = key("Give the calculator a fingerstick in place of the CGM.", False)
    confirm: Flag = key("Check the CGM before a rescue or a correction.", False)


class Sleep(Section):
    """The hours of every night in which only an alarm can reach the person."""

    from_ms: TimeOfDay = key("Bedtime.", 23 * HOUR_MS)
    to_ms: TimeOfDay = key("Rising time.", 7 * HOUR_MS)

    @model_validator(mode="after")
    def _has_a_length(self) -> Self:
        if self.from_ms == self.to_ms:
            fail([(("to",), "must differ from 'from'")])
        return self


class AlarmResponse(Section):
    """How soon the person acts on an alarm, and how surely it wakes them."""

    delay_ms: Wait = key("From hearing an alarm to acting on it.", 5 * MINUTE_MS)
    wakes_pct: Share = key("The chance of waking each time that an alarm sounds.", 100.0)


def _never_looks(person: "PersonSettings", scene: Scene) -> object:
    habit = person.fingersticks
    sees = person.looks_every_ms or habit.at_ms or scene.does("fingerstick")
    return not (sees or (person.alarms and scene.can_sound())) and (
        "the person never looks at their glucose; give 'looks_every', or let them answer an alarm"
    )


def _idle_fingersticks(person: "PersonSettings", scene: Scene) -> object:
    habit, treats = person.fingersticks, person.rescue or person.corrections
    is_read = habit.at_ms and (scene.is_named("meter") or scene.is_awaited("fingerstick"))
    return (
        (habit.at_ms or habit.confirm)
        and not (treats or is_read or habit.before_meals)
        and _NO_CARE
    )


def _idle_alarms(person: "PersonSettings", scene: Scene) -> object:
    return person.alarms and not scene.can_sound() and "no device has an alarm switched on"


def _uncounted(person: "PersonSettings", scene: Scene) -> object:
    if not scene.enters_meals:
        return "no meal is entered"
    is_used = person.calculator or scene.has_controller or scene.scenario.monitors
    return not is_used and "there is no controller or calculator to dose for an entry"


_NO_CARE = "the person has neither 'rescue' nor 'corrections'"


class PersonSettings(PartSettings):
    """The person's habits. With none given, they do only what the scenario's events say."""

    meal_plan: Annotated[tuple[PlannedMeal, ...], ONE_OR_MORE, _FEW] = key(
        "Meals of every day.", ()
    )
    carb_error_pct: Share = key("The standard deviation of the error in counting a meal.", 0.0)
    carb_bias_pct: Annotated[float, quantity(PERCENT, -100, 1000)] = key(
        "The mean of that error; negative for too little.", 0.0
    )
    missed_bolus_pct: Share = key("The share of meals that are never entered.", 0.0)
    late_bolus: Annotated[LateBolus | None, _SWITCH] = key("Entering meals late.", None)
    rebolus_after_ms: Span | None = key(
        "Enter a bolus once more if the pump's screen does not show it by then.", None
    )
    calculator: Annotated[CalculatorSettings | None, _SWITCH] = key("A bolus calculator.", None)
    corrections: Annotated[Corrections | None, _SWITCH] = key("Treating highs.", None)
    rescue: Annotated[Rescue | None, _SWITCH] = key("Treating lows.", None)
    looks_every_ms: Annotated[Period | None, Lenient(_off_or, {"const": False})] = key(
        "With 'rescue' or 'corrections': how often they look at the CGM while awake, or never.",
        15 * MINUTE_MS,
    )
    fingersticks: Fingersticks = key("Using the meter.", Fingersticks.model_construct())
    sleep: Annotated[Sleep | None, _SWITCH] = key("Asleep, they look at nothing.", None)
    alarms: Annotated[AlarmResponse | None, _SWITCH] = key("Answering alarms.", None)

    inert_if: ClassVar[dict[str, Inert]] = {
        "looks_every": lambda person, _: (
            person.looks_every_ms and not (person.rescue or person.corrections) and _NO_CARE
        ),
        "rescue": lambda person, scene: person.rescue and _never_looks(person, scene),
        "corrections": lambda person, scene: person.corrections and _never_looks(person, scene),
        "fingersticks": _idle_fingersticks,
        "alarms": _idle_alarms,
        "calculator": lambda person, scene: (
            person.calculator
            and not (person.corrections or scene.does("correction"))
            and not (person.calculator.meals and scene.enters_meals)
            and "there is no meal or correction for it to dose"
        ),
        "sleep": lambda person, scene: (
            person.sleep
            and not (person.rescue or person.corrections or person.alarms)
            and not (scene.is_awaited("sleep") or scene.is_awaited("wake"))
            and scene.scenario.patient.model != "neural"
            and "the person has no habit that sleep would interrupt, and events go on in sleep"
        ),
        "carb_error carb_bias missed_bolus late_bolus": _uncounted,
    }

    @model_validator(mode="after")
    def _fingersticks_have_a_use(self) -> Self:
        if self.fingersticks.before_meals and not (self.calculator and self.calculator.meals):
            fail([(("fingersticks", "before_meals"), "it needs a 'calculator' that doses meals")])
        return self

    def exposed(self) -> tuple[str, ...]:
        return (
            ("calculator.iob", "calculator.glucose") if self.calculator or self.corrections else ()
        )
