"""Connects oref0 to the rig: it files the records, and asks oref0 when the rig is ready."""

import re
from functools import partial
from math import inf, isfinite, nan
from pathlib import Path
from typing import Any

from cosim.controller import Status
from cosim.errors import RunError, shorten
from cosim.kernel import messages as m
from cosim.kernel.clock import DAY_MS, MINUTE_MS
from cosim.spec.events import MAX_MEAL_G, MAX_RATE_U_H

from ..base import is_in_range
from . import install, node, trio
from .log import CALIBRATION, Log
from .profile import TARGET_IS_KEPT, TARGET_RANGE_MG_DL, Profile
from .rig import Rig, Suggestion, running_temp
from .settings import Oref0Settings

FIRST_MIDNIGHT_MS = 1_704_067_200_000
"""Every run starts on 1 January 2024 for oref0, to which only the time of day matters."""
LAST_MS = 4 * FIRST_MIDNIGHT_MS
JITTER_MS = 10_000
"""A reading that is this much early still counts as the next that is due."""
MEAL_MS = 4 * 60 * MINUTE_MS
"""An assumption: for how long after an entry it matters that oref0 does not count it."""
_FLAT = "CGM data is unchanged"
_TOO_OLD = "If current system time"
_TOO_FEW = "not enough glucose data"
NEEDS_RUN_IN = (
    "oref0 counts no carbohydrate on board until it has 3 h of readings; "
    "to give it a history, add 'run_in: 6h'"
)
NEEDS_THINNING = (
    "oref0 blends readings that are under 2.5 min apart, until the result is too old to use; "
    "to pass on one in 5 min, add 'readings_every: 5 min' to the controller"
)


class Oref0(Rig):
    """The real oref0 0.7.1 of OpenAPS, unmodified. Needs 'cosim setup oref0'."""

    Settings = Oref0Settings

    def setup(self) -> None:
        super().setup()
        if cause := self.settings.missing():
            raise RunError(cause)
        self._code = _code(self.settings)
        self._zero_ms = FIRST_MIDNIGHT_MS + self._sim.switch_on_of_day_ms
        log = Log(self._dated(self.now_ms))
        self._start_rig(
            self._sim.storage.setdefault("rig", log) if self.settings.keep_files else log
        )
        self._profile = Profile(self.settings, self._usual_therapy)
        for text in self._profile.warnings():
            self.warn(text)
        self._kept_ms: dict[str, float] = {}
        self._said: set[str] = set()
        self._autosens_due_ms = 0
        self._expose_iob = self.exposer("controller.iob")

    def _dated(self, stamp_ms: int) -> int:
        return max(0, min(self._zero_ms + stamp_ms, LAST_MS))

    def _warn_once(self, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            self.warn(text)

    # Records

    def _is_kept(self, reading: m.Reading) -> bool:
        since_ms = reading.stamp_ms - self._kept_ms.get(reading.source, -inf)
        if 0 <= since_ms < self.settings.readings_every_ms - JITTER_MS:
            return False
        self._kept_ms[reading.source] = reading.stamp_ms
        return True

    def _file(self, reading: Any, device: str) -> None:
        self._log.add_reading(self._dated(reading.stamp_ms), reading.glucose_mg_dl, device)

    def on_reading(self, reading: m.Reading) -> None:
        if self._is_kept(reading):
            self._on_glucose(partial(self._file, reading, reading.source))

    def on_backfill(self, reading: m.Reading) -> None:
        if self._is_kept(reading):
            self._file(reading, reading.source)

    def on_fingerstick(self, reading: m.Reading) -> None:
        self._on_glucose(partial(self._file, reading, "meter"))

    def on_calibration(self, calibration: m.Calibration) -> None:
        self._file(calibration, CALIBRATION)

    def _file_carbs(self, at_ms: int, carbs_g: float, entry_id: int) -> None:
        if 0 < carbs_g < inf:
            self._log.add_meal(self._dated(at_ms), min(carbs_g, 10 * MAX_MEAL_G), entry_id)

    def on_meal(self, meal: m.Announcement) -> None:
        entry = self._entry_at_hand or m.CarbEntry(*meal)
        self._file_carbs(entry.dated_ms, meal.carbs_g, entry.entry_id)
        super().on_meal(meal)

    def on_edit_entry(self, edit: m.EditEntry) -> None:
        self._log.delete_meal(edit.entry_id)
        self._file_carbs(edit.dated_ms, edit.carbs_g, edit.entry_id)

    def on_delete_entry(self, deletion: m.DeleteEntry) -> None:
        self._log.delete_meal(deletion.entry_id)

    def on_temp_target(self, target: m.TempTarget) -> None:
        if 0 < target.target_mg_dl < inf:
            self._log.add_target(self._dated(target.stamp_ms), *target[1:])
            if not TARGET_RANGE_MG_DL[0] <= target.target_mg_dl <= TARGET_RANGE_MG_DL[1]:
                self._warn_once(TARGET_IS_KEPT)

    def _count_injected(self, at_ms: int, amount_u: float) -> None:
        self._log.add_injection(self._dated(at_ms), amount_u)

    def on_status(self, status: Status) -> None:
        if isinstance(status, m.BolusStatus):
            self._log.add_bolus(self._dated(status.stamp_ms), status.amount_u)
        elif status.rate_u_h >= 0 and not 0 < status.number < self._log.basal.number:
            self._log.basal = status
            self._log.add_basal(self._dated(status.stamp_ms), status)

    # Decisions

    def _resumes_without_temp(self) -> bool:
        return bool(self._profile.preferences.get("unsuspend_if_no_temp"))

    def _suggest(self, report: m.PumpReport, explains: bool) -> Suggestion | None:
        if self._log.newest_mg_dl() is None:
            self.decline_to_decide("No decision: no usable reading")
            return None
        if 0 <= report.scheduled_u_h <= MAX_RATE_U_H:
            self._profile.follow_pump(report.time_of_day_ms, report.scheduled_u_h)
            if text := self._profile.coarseness(report.scheduled_u_h):
                self._warn_once(text)
        request = self._request(report)
        answer = self._ask(request)
        self._log.autosens = autosens = answer.get("autosens", self._log.autosens)
        if isinstance(iob_u := answer.get("iob_u"), int | float):
            used = self._expose_iob(m.Iob(self.now_ms, iob_u))
            if (used_u := used.iob_u if used else 0.0) != iob_u:
                other = {"iob_u": used_u if isfinite(used_u) else None, "autosens": autosens}
                answer = self._ask(request | other | {"run_autosens": False})
        self.report_belief(
            *(_number(answer.get(key)) for key in ("iob_u", "cob_g", "forecast_mg_dl"))
        )
        for text in trio.warnings(self.settings, self._profile.preferences, answer["is_trio"]):
            self._warn_once(text)
        return self._read_answer(answer) if explains else None

    def _request(self, report: m.PumpReport) -> dict[str, Any]:
        now_ms, settings = self._dated(self.now_ms), self.settings
        self._log.forget_before(now_ms - DAY_MS)
        run_autosens = settings.autosens and self.elapsed_ms >= self._autosens_due_ms
        if run_autosens:
            self._autosens_due_ms = self.elapsed_ms + settings.autosens_every_ms
        temp = running_temp(report)
        return {
            "code": self._code,
            "now": now_ms,
            # The script works out what is on board by the pump's clock.
            "pump_now": self._dated(self.now_ms + self._clock_error_ms * settings.check_clock),
            "setup": self._profile.inputs(self._in_force, self._sim.zones_ms.get(self.name, 0)),
            "temp": temp if isfinite(temp["rate"]) else temp | {"rate": None},
            "autosens": self._log.autosens,
            "run_autosens": run_autosens,
            "dialect": settings.dialect,
            "daily_dose_u": settings.daily_dose_u,
            **self._log.rows(),
        }

    def _ask(self, request: dict[str, Any]) -> dict[str, Any]:
        try:
            return node.ask(request, self.settings.time_limit_ms)
        except node.NodeError as error:
            raise RunError(f"{self.label} {error}") from None

    def _give_reason(self, decision: dict[str, Any], meals_ignored: str | None) -> str:
        reason, log = str(decision.get("reason", "")).strip(), self._log
        now_ms = self._dated(self.now_ms)
        at_rest = reason.startswith(_FLAT) and is_in_range(log.newest_mg_dl() or 0)
        # oref0 forecasts only once it has accepted its readings and its pump history.
        if "eventualBG" not in decision and not at_rest:
            # Its dates in full would hide the cause.
            self._declined(
                reason, re.sub(r"\w{3} \w{3} \d\d \d{4} (\d\d:\d\d):\d\d GMT[^)]*\)", r"\1", reason)
            )
            if reason.startswith(_TOO_OLD) and 0 <= now_ms - log.readings[-1][0] < 2 * MINUTE_MS:
                self._warn_once(NEEDS_THINNING)
        elif meals_ignored and any(0 <= now_ms - row[0] < MEAL_MS for row in log.meals):
            self._declined(reason, f"it leaves the meal out: {meals_ignored}")
            if meals_ignored.startswith(_TOO_FEW):
                self._warn_once(NEEDS_RUN_IN)
        else:
            self.explain(reason)
        return reason

    def _read_answer(self, answer: dict[str, Any]) -> Suggestion | None:
        if not isinstance(decision := answer.get("decision"), dict):
            raise RunError(f"{self.label} returned {shorten(decision)} in place of a decision")
        if "error" in decision:
            self.warn(text := f"oref0 made no decision: {decision['error']}")
            self.decline_to_decide(text)
            return None
        reason = self._give_reason(decision, answer.get("meals_ignored"))
        sets_temp = "rate" in decision or "duration" in decision
        minutes = _number(decision.get("duration"))
        return Suggestion(
            reason,
            _number(decision.get("rate")) if sets_temp else None,
            minutes if 0 <= minutes * MINUTE_MS <= LAST_MS else nan,
            _number(decision.get("units", 0)),
        )


def _number(value: object) -> float:
    return float(value) if isinstance(value, int | float) else nan


def _code(settings: Oref0Settings) -> dict[str, Any]:
    """Which oref0 Node loads. An edited checkout is loaded again."""
    installed, checkout = str(install.package_folder()), settings.checkout_folder
    sources = Path(checkout, "lib").rglob("*.js") if checkout else ()
    return {
        "folder": checkout or installed,
        "libraries": installed,
        "fast": not checkout if settings.fast is None else settings.fast,
        "edited": str(hash(tuple(path.stat().st_mtime_ns for path in sources))),
    }
