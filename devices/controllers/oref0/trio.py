"""The settings that only Trio's algorithm acts on. `host/dialects.js` makes its calls."""

from collections.abc import Iterator
from typing import Any

from .preferences import OF_TRIO
from .settings import Oref0Settings


def warnings(settings: Oref0Settings, preferences: dict[str, Any], is_trio: bool) -> Iterator[str]:
    """Which of them have no effect, now that the host has seen what kind of checkout it has."""
    if not is_trio:
        # Another fork may know Trio's preferences, but only Trio is told the daily dose.
        given = [name for name in OF_TRIO if name in preferences and not settings.checkout_folder]
        for name in (*given, *["daily_dose"] * bool(settings.daily_dose_u)):
            yield f"'{name}' has no effect: it is for Trio's algorithm, and this is oref0"
    elif preferences.get("useNewFormula") and not settings.daily_dose_u:
        yield "Trio's dynamic ISF stays off, as in the app without a week's data; set 'daily_dose'"
    elif settings.daily_dose_u and not preferences.get("useNewFormula"):
        yield "'daily_dose' has no effect unless 'useNewFormula' turns Trio's dynamic ISF on"
    if is_trio and ("tddAdjBasal" in preferences or "weightPercentage" in preferences):
        yield "the daily dose is constant here, so 'tddAdjBasal' and 'weightPercentage' do nothing"
