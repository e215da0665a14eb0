"""What a rig reads from its pump and its preferences, for oref0's own profile builder."""

from collections.abc import Iterator, Sequence
from difflib import get_close_matches
from typing import Any

from cosim.controller.in_force import InForce
from cosim.kernel.clock import DAY_MS, HOUR_MS, MINUTE_MS
from cosim.kernel.therapy import Schedule, Therapy, value_at

from ..openaps.rounding import coarse_basal, has_fine_steps
from .files import in_ms
from .inert import replaced_values
from .preferences import PREFERENCES
from .settings import Oref0Settings

DIA_H = 6.0
MAX_IOB_BASAL_HOURS = 3
"""Assumptions, the same as those of `openaps`."""
DAILY_MULTIPLIER = 3
LEAST_MAX_BASAL_U_H = 0.1
TARGET_RANGE_MG_DL = (80, 200)
BOLUS_INCREMENT_U = 0.1
"""oref0's."""
TARGET_IS_KEPT = "oref0 keeps its target from {} to {} mg/dL".format(*TARGET_RANGE_MG_DL)
FINE_PUMP_MODEL = "554"
"""oref0 knows a pump's steps only by its Medtronic model. This one has steps of 0.025 U/h."""
ROUNDING_U_H = 0.0501
"""How far a pump's step may take a rate from the prescribed one."""


def _by_minute(schedule: Schedule, zone_ms: int) -> Sequence[tuple[float, float]]:
    """oref0's clock stays in one zone, so it is the schedule that moves, the other way."""
    if len(schedule) == 1:
        return [(0, schedule[0][1])]
    rows = sorted(((at_ms - zone_ms) % DAY_MS / MINUTE_MS, value) for at_ms, value in schedule)
    # oref0 wants an entry at midnight, where the day's last value still runs.
    return [(0, rows[-1][1]), *rows] if rows[0][0] else rows


def _entries(
    schedule: Sequence[tuple[float, float]], start: str, *names: str
) -> list[dict[str, Any]]:
    return [
        {"i": index, "start": f"{minute // 60:02.0f}:{minute % 60 // 1:02.0f}:00", start: minute}
        | dict.fromkeys(names, value)
        for index, (minute, value) in enumerate(schedule)
    ]


class Profile:
    """The controller's therapy, with the basal that the pump runs or that a profile file gives."""

    def __init__(self, settings: Oref0Settings, therapy: Therapy) -> None:
        self._settings, self._therapy = settings, therapy
        self.preferences = settings.preferences()
        self._file = file = settings.profile_file.profile
        self._prescribed = therapy.basal_schedule or ((0, therapy.basal_u_h),)
        self._basals = in_ms(file["basals"]) if file else self._prescribed
        self._rounded: dict[float, float] = {}
        self._dia_h = (
            file.get("dia", DIA_H) if settings.dia_ms is None else settings.dia_ms / HOUR_MS
        )
        fine = has_fine_steps(therapy.pump.basal_step_u_h)
        self._model: str = file.get("model") or FINE_PUMP_MODEL * fine
        self._usual: dict[str, Any] | None = None

    def coarseness(self, scheduled_u_h: float) -> str | None:
        """A warning, if oref0 cannot set the pump's scheduled rate as a temp."""
        text = coarse_basal(scheduled_u_h, self._model.endswith(("23", "54")))
        return text and f"oref0 {text}"

    def follow_pump(self, time_of_day_ms: int, scheduled_u_h: float) -> None:
        """The pump runs its rounding of the prescribed schedule, or else one rate all day."""
        if self._file:
            return
        prescribed_u_h = value_at(self._prescribed, time_of_day_ms)
        basals: Schedule = ((0, scheduled_u_h),)
        if abs(scheduled_u_h - prescribed_u_h) <= ROUNDING_U_H:
            self._rounded[prescribed_u_h] = scheduled_u_h
            basals = tuple((at, self._rounded.get(rate, rate)) for at, rate in self._prescribed)
        if basals != self._basals:
            self._basals, self._usual = basals, None

    def inputs(self, in_force: InForce | None, zone_ms: int) -> dict[str, Any]:
        """For the profile builder, with any override, wrong setting and time zone."""
        if in_force or zone_ms:
            return self._inputs(in_force, zone_ms)
        self._usual = self._usual or self._inputs(None, 0)
        return self._usual

    def _limits(self) -> dict[str, Any]:
        """They are the user's and the pump's, so no override or wrong basal moves them."""
        highest_u_h, pump = max(rate_u_h for _, rate_u_h in self._basals), self._therapy.pump
        multiplier = self.preferences.get("max_daily_safety_multiplier", DAILY_MULTIPLIER)
        max_u_h = self._settings.max_basal_u_h
        if max_u_h is None:
            max_u_h = self._file.get(
                "max_basal", max(multiplier * highest_u_h, LEAST_MAX_BASAL_U_H)
            )
        coarse = pump.bolus_step_u > BOLUS_INCREMENT_U
        return {
            "max_iob": round(MAX_IOB_BASAL_HOURS * highest_u_h, 3),
            **({"bolus_increment": pump.bolus_step_u} if coarse else {}),
            **self.preferences,
            "settings": {
                "insulin_action_curve": self._dia_h,
                "maxBasal": min(max_u_h, pump.max_basal_u_h),
            },
        }

    def _inputs(self, in_force: InForce | None, zone_ms: int) -> dict[str, Any]:
        therapy, basals = in_force.therapy if in_force else self._therapy, self._basals
        if in_force:
            basals = tuple((at, in_force.adjusted("basal_u_h", rate)) for at, rate in basals)

        def rows(schedule: Schedule, flat: float | None, *names: str) -> list[dict[str, Any]]:
            return _entries(_by_minute(schedule or ((0, flat or 0.0),), zone_ms), *names)

        isf = therapy.correction_factor_schedule, therapy.correction_factor_mg_dl_u
        ratios = therapy.carb_ratio_schedule, therapy.carb_ratio_g_u
        targets = therapy.target_schedule, therapy.target_mg_dl
        return {
            **self._limits(),
            "target_bg": False,  # it is among the targets already
            "basals": rows(basals, None, "minutes", "rate"),
            "isf": {"units": "mg/dL", "sensitivities": rows(*isf, "offset", "sensitivity")},
            "carbratio": {"units": "grams", "schedule": rows(*ratios, "offset", "ratio")},
            "targets": {
                "units": "mg/dL",
                "user_preferred_units": self._file.get("out_units", "mg/dL"),
                "targets": rows(*targets, "offset", "low", "high"),
            },
            "model": self._model,
        }

    def warnings(self) -> Iterator[str]:
        """Where oref0 will silently do otherwise than the settings suggest."""
        therapy, preferences = self._therapy, self.preferences
        targets = [target for _, target in therapy.target_schedule] or [therapy.target_mg_dl or 0]
        low, high = TARGET_RANGE_MG_DL
        if not low <= min(targets) <= max(targets) <= high:
            yield TARGET_IS_KEPT
        least_h = 3 if preferences.get("curve") == "bilinear" else 5
        if 1 < self._dia_h < least_h:
            yield f"oref0 raises dia to {least_h} h, the shortest for its insulin curve"
        if "insulinPeakTime" in self._settings.model_fields_set and not preferences.get(
            "useCustomPeakTime"
        ):
            yield "oref0 ignores insulinPeakTime without useCustomPeakTime"
        if min([therapy.carb_ratio_g_u, *(ratio for _, ratio in therapy.carb_ratio_schedule)]) < 3:
            yield "oref0 ignores carbohydrate while the carb ratio is under 3 g/U"
        if any(
            abs(value_at(self._basals, ms) - value_at(self._prescribed, ms)) > ROUNDING_U_H
            for ms, _ in (*self._basals, *self._prescribed)
        ):
            yield "the basal in oref0's profile is not the one that the pump is set to"
        if not self._settings.checkout_folder:
            yield from replaced_values(preferences)
            by_lower = {name.lower(): name for name in PREFERENCES}
            for name in self._settings.preferences_file.others:
                for meant in get_close_matches(name.lower(), by_lower, n=1, cutoff=0.9):
                    yield f"oref0 has no preference '{name}'; did you mean '{by_lower[meant]}'?"
