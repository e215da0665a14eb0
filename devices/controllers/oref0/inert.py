"""When a key of oref0 0.7.1 can have no effect, and which values it silently replaces."""

from collections.abc import Callable, Iterator
from typing import Any

from cosim.kernel.clock import MINUTE_MS
from cosim.spec.base import Inert
from cosim.spec.events import TempTargetEvent
from cosim.spec.scene import Scene
from cosim.spec.tree import fold

from ..openaps.settings import beyond_multipliers
from .preferences import PREFERENCES, UNUSED

Preferences = dict[str, Any]
Rule = Callable[[Preferences, Scene], object]

AUTOSENS_MS = 71 * 5 * MINUTE_MS
"""It needs 72 readings."""
_SWITCHES = [name for name, _ in PREFERENCES.items() if "enableSMB" in name and "bg_t" not in name]
_RATIO_SWITCHES = (
    "exercise_mode",
    "high_temptarget_raises_sensitivity",
    "low_temptarget_lowers_sensitivity",
)


def _no_target(above: bool) -> Rule:
    def rule(_: Preferences, scene: Scene) -> object:
        targets = [event.temp_target_mg_dl for event in scene.events(TempTargetEvent)]
        has_one = any(target > 100 if above else target < 100 for target in targets)
        return not (has_one or scene.is_faulted("user.target")) and (
            f"it needs a 'temp_target' {'above' if above else 'below'} 100 mg/dL"
        )

    return rule


def _needs(*switches: str, called: str = "") -> Rule:
    return lambda own, _: not any(map(own.get, switches)) and f"it needs {called or switches[0]}"


def _no_autosens(_: Preferences, scene: Scene) -> object:
    scenario = scene.scenario
    if not scenario.controller.autosens:
        return "'autosens' is off"
    period_ms = min(scene.setting("cgm", "period_ms") or 0, 5 * MINUTE_MS)
    is_short = (scenario.run_in_ms + scenario.duration_ms) * 5 * MINUTE_MS < AUTOSENS_MS * period_ms
    return (
        is_short and not scenario.sources() and "autosens needs 6 h of readings; add 'run_in: 6h'"
    )


_RULES: dict[str, Rule] = {
    " ".join(UNUSED): lambda *_: "it is for a part of a rig that is not simulated",
    "carbsReqThreshold": lambda *_: "it changes only oref0's advice to eat, which nobody follows",
    "maxSMBBasalMinutes maxUAMSMBBasalMinutes SMBInterval bolus_increment maxDelta_bg_threshold": (
        _needs(*_SWITCHES, called="one of the enableSMB_ preferences")
    ),
    "enableSMB_high_bg_target": _needs("enableSMB_high_bg"),
    "half_basal_exercise_target": _needs(*_RATIO_SWITCHES),
    "enableSMB_with_COB enableSMB_after_carbs maxCOB min_5m_carbimpact remainingCarbsFraction "
    "remainingCarbsCap": lambda _, scene: not scene.enters_meals and "no meal is entered",
    "enableSMB_with_temptarget low_temptarget_lowers_sensitivity": _no_target(above=False),
    "exercise_mode high_temptarget_raises_sensitivity allowSMB_with_high_temptarget": (
        _no_target(above=True)
    ),
    "autosens_every autosens_min sensitivity_raises_target resistance_lowers_target": _no_autosens,
    "autosens_max": lambda own, scene: (
        not any(map(own.get, _RATIO_SWITCHES)) and _no_autosens(own, scene)
    ),
    "rewind_resets_autosens": lambda own, scene: (
        _no_autosens(own, scene)
        or (not scene.setting("pump", "reservoir_u") and "the pump has no 'reservoir' to refill")
    ),
    "insulinPeakTime useCustomPeakTime": lambda own, _: (
        own.get("curve") == "bilinear" and "the bilinear curve has no peak time to set"
    ),
    "max_basal": lambda own, scene: (
        not scene.scenario.controller.profile_file.profile
        and beyond_multipliers(
            scene.scenario.controller.max_basal_u_h,
            own.get("max_daily_safety_multiplier", 3),
            own.get("current_basal_safety_multiplier", 4),
            scene,
        )
    ),
    "readings_every": lambda _, scene: (
        0 < scene.scenario.controller.readings_every_ms <= (scene.setting("cgm", "period_ms") or 0)
        and not scene.is_faulted("cgm.glucose", "cgm.controller")
        and "the sensor reads no more often than that"
    ),
    "dialect": lambda *_: "there is no 'checkout_folder'",
}


def _for_the_installed(key: str, rule: Rule) -> Inert:
    """Of a checkout nothing is known, and a switch that is off says nothing."""

    def inert(settings: Any, scene: Scene) -> object:
        is_off = getattr(settings, key, None) is False
        return not (settings.checkout_folder or is_off) and rule(settings.preferences(), scene)

    return inert


INERT_IF = {
    fold(key): _for_the_installed(key, rule)
    for keys, rule in _RULES.items()
    for key in keys.split()
}

_ZERO_MEANS = {
    "maxUAMSMBBasalMinutes": "30 min",
    "remainingCarbsCap": "90 g",
    "remainingCarbsFraction": "1",
    "SMBInterval": "3 min",
    "bolus_increment": "0.1 U",
    "half_basal_exercise_target": "160 mg/dL",
}
_KEPT_WITHIN = {
    "SMBInterval": (1, 10),
    "maxDelta_bg_threshold": (0, 0.3),
    "remainingCarbsCap": (0, 90),
    "remainingCarbsFraction": (0, 1),
}


def replaced_values(preferences: Preferences) -> Iterator[str]:
    """Those for which oref0 0.7.1 uses another value, without a word."""
    for name, meaning in _ZERO_MEANS.items():
        if preferences.get(name) == 0:
            yield f"oref0 takes 0 for {name} as no value, and uses {meaning}"
    ranges = dict(_KEPT_WITHIN)
    if preferences.get("useCustomPeakTime") and preferences.get("curve") != "bilinear":
        is_ultra = preferences.get("curve") == "ultra-rapid"
        ranges["insulinPeakTime"] = (35, 100) if is_ultra else (50, 120)
        if "insulinPeakTime" not in preferences:
            yield "with useCustomPeakTime and no insulinPeakTime, oref0 takes the peak at 75 min"
    for name, (low, high) in ranges.items():
        if (value := preferences.get(name)) and not low <= value <= high:
            yield f"oref0 keeps {name} from {low:g} to {high:g}"
