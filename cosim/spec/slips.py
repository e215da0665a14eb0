"""What is valid and takes effect, but probably means something other than its author thinks.

Each warning names a spelling that keeps the meaning and silences it.
"""

import re
from bisect import bisect_left
from collections.abc import Iterator
from typing import Any

from ..kernel.clock import DAY_MS, MINUTE_MS, span_text
from .base import Finding
from .document import one_line
from .events import BasalEvent, BolusEvent, MealEvent, TempTargetEvent
from .guessed_items import dosed_meal
from .incidents import EnterCarbsEvent, InjectionEvent, TempBasalEvent
from .scene import Scene
from .tree import get

BESIDE_MS = 30 * MINUTE_MS
"""A dose or an entry this near to a meal is taken to be for it."""
_LEVELS: dict[type, str] = {
    BasalEvent: "basal",
    TempBasalEvent: "temp_basal",
    TempTargetEvent: "temp_target",
}


def _written(scenario: Any, section: str, index: int) -> dict[str, Any]:
    items = get(scenario.tree, section)
    item = items[index] if isinstance(items, list) and index < len(items) else items
    return item if isinstance(item, dict) else {}


def _times_ms(event: Any, duration_ms: int) -> range:
    return range(event.at_ms, duration_ms, event.every_ms or duration_ms)


def _covers_a_meal(event: Any) -> bool:
    if type(event) is InjectionEvent:
        return event.insulin in ("rapid-acting", "short-acting") and event.injection_u > 0
    if type(event) is EnterCarbsEvent:
        return "with_bolus" not in event.model_fields_set
    return type(event) is BolusEvent and event.bolus_u > 0


def _dosed_meals(scene: Scene) -> list[tuple[int, float]]:
    """When each meal that gets a bolus without having asked for one is eaten, and its grams."""
    scenario = scene.scenario
    by_hand = getattr(scene.setting("person", "calculator"), "meals", False)
    if not (by_hand or scene.setting("controller", "meal_bolus")):
        return []
    meals = [(meal, _times_ms(meal, scenario.duration_ms)) for meal in scene.events(MealEvent)] + [
        (
            meal,
            range(
                (meal.at_ms - scenario.start.time_of_day_ms) % DAY_MS, scenario.duration_ms, DAY_MS
            ),
        )
        for meal in scene.setting("person", "meal_plan") or ()
    ]
    return sorted(
        (at_ms, meal.meal_g)
        for meal, times_ms in meals
        if meal.meal_g and "announced" not in meal.model_fields_set
        for at_ms in times_ms
    )


def _dosed_twice(scene: Scene) -> Iterator[Finding]:
    scenario = scene.scenario
    doses = [(index, event) for index, event in enumerate(scenario.events) if _covers_a_meal(event)]
    meals = _dosed_meals(scene) if doses else []
    for index, dose in doses if meals else ():
        for at_ms in _times_ms(dose, scenario.duration_ms):
            place = bisect_left(meals, (at_ms - BESIDE_MS, 0.0))
            if place == len(meals) or meals[place][0] > at_ms + BESIDE_MS:
                continue
            meal_ms, meal_g = meals[place]
            written = _written(scenario, "events", index)
            how = next((k for k in ("bolus", "injection") if get(written, k)), "enter_carbs")
            cause = (
                f"doses the meal of {meal_g:g} g at {scenario.clock(meal_ms)} twice, since a meal "
                "is announced and gets a bolus by default"
            )
            advice = (
                dosed_meal(get(written, "at"), f"{meal_g:g} g", get(written, how), how)
                if meal_ms == dose.at_ms and how != "enter_carbs"
                else "If this is its only dose, give the meal 'announced: false'. If both are "
                "meant, give it 'announced: true'"
            )
            yield ("events", index, how), f"{cause}. {advice}"
            break


def _fasts_after_a_day(scene: Scene) -> Iterator[Finding]:
    scenario = scene.scenario
    if scenario.duration_ms < 2 * DAY_MS or scene.setting("person", "meal_plan"):
        return
    meals = [(index, e) for index, e in enumerate(scenario.events) if type(e) is MealEvent]
    if not meals or any(meal.every_ms or meal.at_ms >= DAY_MS for _, meal in meals):
        return
    written = [_written(scenario, "events", index) for index, _ in meals]
    if any(
        not each or re.match(r"(?i)day|\d{4}\D\d+\D\d", str(get(each, "at"))) for each in written
    ):
        return
    yield (
        ("events", meals[0][0], "at"),
        f"is on the first day alone, as every meal is, and the run lasts "
        f"{span_text(scenario.duration_ms)}. For daily meals, add 'every: 1 day' to each: "
        f"{one_line({**written[0], 'every': '1 day'})}. For a fast, name the day, as in "
        "'at: day 1 07:30'",
    )


def _signed_levels(scenario: Any) -> Iterator[Finding]:
    for index, event in enumerate(scenario.events):
        if key := _LEVELS.get(type(event)):
            value = str(get(_written(scenario, "events", index), key)).strip()
            if value.startswith("+"):
                yield (
                    ("events", index, key),
                    f"becomes {value[1:]}, and does not rise by it; write the new value, unsigned",
                )


def slips(scenario: Any) -> Iterator[Finding]:
    """Each key that probably does not mean what was intended, with how to write each meaning."""
    if scenario.recall:
        return  # it retells someone's slip on purpose
    if scenario.events:
        scene = Scene(scenario)
        yield from _dosed_twice(scene)
        yield from _fasts_after_a_day(scene)
        yield from _signed_levels(scenario)
    for index, fault in enumerate(scenario.faults):
        for path, text in fault.slips(_written(scenario, "faults", index)):
            yield ("faults", index, *path), text
