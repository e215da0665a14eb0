"""The day on which each hazard is tried. Its meals, alarms and times are assumptions."""

from typing import Any

from ..kernel.clock import DAY_MS, HOUR_MS, clock_text, span_text
from ..spec.hazard import MOMENTS
from ..spec.times import time_of_day_ms

LEAD_MS, AFTER_MS = 5 * HOUR_MS, 13 * HOUR_MS
"""How much of the day is judged before a hazard starts, and after."""

MEALS: tuple[dict[str, Any], ...] = (
    {"at": "07:30", "meal": "0.6 g/kg"},
    {"at": "12:30", "meal": "0.8 g/kg"},
    {"at": "19:30", "meal": "0.7 g/kg"},
)
SNACK: dict[str, Any] = {"at": "15:30", "meal": "0.4 g/kg", "announced": False}
"""What has raised the basal at `raised-basal`. At other moments it would soak up excess insulin."""
DEVICES = {
    "cgm": {
        "model": "dexcom-g6",
        "low_alarm": "70 mg/dL",
        "high_alarm": "250 mg/dL",
        "no_data_alarm": "30 min",
    },
    "pump": {"model": "generic", "occlusion_alarm": "3 U"},
}
"""Unless the system states its own."""
PEOPLE: dict[str, dict[str, Any]] = {
    "unaware": {},
    "answering": {"alarms": True, "rescue": True, "sleep": True},
}
NO_AUTOMATION = {"controller": {"model": "basal-bolus", "command_basal": False}}
"""The pump runs its schedule, and each meal that is entered gets its bolus."""


def day_around(moment: str) -> dict[str, Any]:
    """A scenario without its patient and its controller. The moment comes after `LEAD_MS`."""
    start_ms = (time_of_day_ms(MOMENTS.get(moment, moment)) - LEAD_MS) % DAY_MS
    eaten = (*MEALS, *[SNACK] * (moment == "raised-basal"))
    since_ms = [(time_of_day_ms(meal["at"]) - start_ms) % DAY_MS for meal in eaten]
    meals = sorted(zip(since_ms, eaten, strict=True), key=lambda pair: pair[0])
    return {
        "version": 1,
        "start": clock_text(0, start_ms),
        "duration": span_text(LEAD_MS + AFTER_MS),
        "run_in": "3h",
        **DEVICES,
        "events": [meal for at_ms, meal in meals if at_ms < LEAD_MS + AFTER_MS],
        "require": [{"name": "no severe harm", "outcome": "severity <= 2"}],
    }
