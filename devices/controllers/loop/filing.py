"""How the app files what reaches it: readings, the pump's records, entries and settings."""

from math import inf

from cosim.controller import Status
from cosim.kernel import messages as m
from cosim.kernel.clock import DAY_MS, HOUR_MS, SECOND_MS, span_text
from cosim.kernel.therapy import Schedule, Therapy, value_at
from cosim.spec.events import MAX_BOLUS_U, MAX_MEAL_G, MAX_RATE_U_H

from ..polling import PollingController
from .settings import ABSORPTION_MS, CURVES, DATED_MS, LARGEST_ENTRY_G, LoopSettings
from .store import FAR_S, Entry, Store

USUAL_ABSORPTION_MS = 3 * HOUR_MS
HIGHEST_MG_DL = 1e6
"""An assumption: a value past this, or not above 0, is how a sensor says that it is unreliable."""


class Filing(PollingController):
    """The part of the controller that keeps the store current."""

    settings: LoopSettings

    def setup(self) -> None:
        super().setup()
        new = Store(CURVES[self.settings.curve], self.elapsed_ms)
        self._store: Store = self._sim.storage.setdefault("loop", new)
        saved = [entry for entry in self._store.entries if entry.is_saved]
        if len(saved) < len(self._store.entries):
            self.warn(f"{self.label} lost an entry, since it restarted before the entry's bolus")
        self._store.entries = saved
        self._override_end_ms = 0
        self._start_polling(self._store)
        if self._store.basal.scheduled_u_h >= 0:
            self._reported_u_h = self._store.basal.scheduled_u_h
        self._believed_u_h = -1.0
        self._plan()
        self.listen("user.clock", lambda _: self._plan())

    def _seconds(self, stamp_ms: float) -> float:
        """Counted from a midnight, since the algorithm's grid is the clock's."""
        return (self._sim.switch_on_of_day_ms + stamp_ms) / SECOND_MS

    @property
    def _now_s(self) -> float:
        return self._seconds(self.now_ms)

    # Settings

    def _steps(self, value: float, schedule: Schedule, by_need: bool) -> list[tuple[float, float]]:
        """A setting over the next two days, in which an override may end."""
        now_s, of_day_ms = self._now_s, self.time_of_day_ms
        override_ms = max(0, self._override_end_ms - self.elapsed_ms) if by_need else 0
        need = self._in_force.need if self._in_force and override_ms else 1.0
        waits_ms = {(at - of_day_ms) % DAY_MS + day for at, _ in schedule for day in (0, DAY_MS)}
        return [
            (
                now_s + wait_ms / SECOND_MS,
                (value_at(schedule, of_day_ms + wait_ms) if schedule else value)
                * (need if wait_ms >= override_ms else 1.0),
            )
            for wait_ms in sorted(waits_ms | {0, override_ms})
        ]

    def _plan(self) -> None:
        store, now = self._store, self.therapy
        factor = now.correction_factor_mg_dl_u, now.correction_factor_schedule
        store.sensitivity.plan(self._steps(*factor, by_need=True))
        store.carb_ratio.plan(self._steps(now.carb_ratio_g_u, now.carb_ratio_schedule, True))
        store.target.plan(self._steps(now.target_mg_dl or 0.0, now.target_schedule, False))
        if self.scheduled_u_h() != self._believed_u_h:
            self._file_basal(self._now_s)

    def on_therapy(self, therapy: Therapy) -> None:
        self._plan()

    def on_override(self, override: m.Override) -> None:
        self._override_end_ms = self.elapsed_ms + override.duration_ms
        self._plan()

    def on_clock_jump(self) -> None:
        self._plan()

    def on_temp_target(self, target: m.TempTarget) -> None:
        if 0 < target.target_mg_dl < HIGHEST_MG_DL:
            self._store.temp_target = target, self._seconds(self.now_ms + target.duration_ms)

    def _temp_target_mg_dl(self, for_meal: bool) -> float | None:
        if not self._store.temp_target:
            return None
        target, end_s = self._store.temp_target
        is_left_out = for_meal and type(target) is m.PreMealTarget
        return None if is_left_out or self._now_s >= end_s else target.target_mg_dl

    # The pump's records

    def _file_basal(self, at_s: float) -> None:
        """Call it when the pump's basal has changed, or the one that the app takes as scheduled."""
        store, believed_u_h = self._store, self.scheduled_u_h()
        if believed_u_h != self._believed_u_h:
            self._believed_u_h = believed_u_h
            store.basal_rates.plan([(at_s, believed_u_h)])
        status, has_temp = store.basal, at_s < store.temp_end_s
        rate_u_h = min(status.rate_u_h, MAX_RATE_U_H) if has_temp else self._reported_u_h
        if status.suspended:
            store.run_basal(self._now_s, at_s, (FAR_S, 0.0))
        elif rate_u_h is not None and (has_temp or rate_u_h != believed_u_h):
            store.run_basal(self._now_s, at_s, (store.temp_end_s if has_temp else FAR_S, rate_u_h))
        else:
            store.run_basal(self._now_s, at_s, None)

    def on_status(self, status: Status) -> None:
        store = self._store
        # By the phone's clock. What is new to it has happened since the pump was last read.
        at_s = self._seconds(
            min(max(status.stamp_ms - self._clock_error_ms, store.read_ms), self.now_ms)
        )
        if isinstance(status, m.BolusStatus):
            if abs(status.amount_u) < inf:
                store.add_bolus(self._now_s, at_s, min(status.amount_u, MAX_BOLUS_U))
        elif status.rate_u_h >= 0 and not 0 < status.number < store.basal.number:
            if status.scheduled_u_h <= MAX_RATE_U_H:
                super().on_status(status)
            store.basal = status
            store.temp_end_s = at_s + max(0, min(status.temp_left_ms, DAY_MS)) / SECOND_MS
            self._file_basal(at_s)

    def _count_injected(self, at_ms: int, amount_u: float) -> None:
        self._store.add_bolus(self._now_s, self._seconds(at_ms), amount_u, by_pen=True)

    # Readings

    def _file_reading(self, reading: m.Reading, source: str) -> bool:
        """Whether it is new."""
        at_s = self._seconds(reading.stamp_ms)
        return self._store.add_reading(self._now_s, at_s, reading.glucose_mg_dl, source)

    def on_backfill(self, reading: m.Reading) -> None:
        if 0 < reading.glucose_mg_dl < HIGHEST_MG_DL:
            self._file_reading(reading, reading.source)

    def on_calibration(self, calibration: m.Calibration) -> None:
        self._store.calibrated.add(calibration.source)

    # Entries

    def _objection(self, entry: m.CarbEntry | m.EditEntry) -> str | None:
        if entry.carbs_g > LARGEST_ENTRY_G:
            return f"of over {LARGEST_ENTRY_G} g"
        if not DATED_MS[0] <= entry.ahead_ms <= DATED_MS[1]:
            return f"dated over {span_text(-DATED_MS[0])} back or {span_text(DATED_MS[1])} ahead"
        if entry.absorption_ms and not ABSORPTION_MS[0] <= entry.absorption_ms <= ABSORPTION_MS[1]:
            return "whose absorption is not from {} to {}".format(*map(span_text, ABSORPTION_MS))
        return None

    def _made(self, entry: m.CarbEntry | m.EditEntry) -> Entry | None:
        if not 0 < entry.carbs_g < inf:
            return None
        if not self.settings.beyond_limits and (objection := self._objection(entry)):
            self.warn(f"{self.label} refused an entry {objection}, as Loop's app does")
            return None
        absorption_s = max(SECOND_MS, entry.absorption_ms or USUAL_ABSORPTION_MS) / SECOND_MS
        carbs_g = min(entry.carbs_g, 10 * MAX_MEAL_G)
        return Entry(self._seconds(entry.dated_ms), carbs_g, absorption_s, entry.entry_id, True)

    def on_edit_entry(self, edit: m.EditEntry) -> None:
        if (entry := self._made(edit)) or not edit.carbs_g:
            self.on_delete_entry(m.DeleteEntry(edit.stamp_ms, edit.entry_id))
            self._store.entries += [entry] if entry else []

    def on_delete_entry(self, deletion: m.DeleteEntry) -> None:
        store = self._store
        store.entries = [each for each in store.entries if each.entry_id != deletion.entry_id]
