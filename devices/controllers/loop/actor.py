"""The app around the algorithm: when it runs, when it does nothing, and which commands it sends."""

from collections import deque
from collections.abc import Callable
from math import inf, isfinite
from typing import TYPE_CHECKING, Any

from cosim.controller import Status
from cosim.kernel import messages as m
from cosim.kernel.actor import Timer
from cosim.kernel.clock import MINUTE_MS, SECOND_MS, span_text

from ..base import TEMP_MS
from .filing import HIGHEST_MG_DL, Filing
from .settings import LoopSettings
from .store import Entry

if TYPE_CHECKING:
    from .advice import Advice

CYCLE_MS = 252 * SECOND_MS
RECENT_MS = 15 * MINUTE_MS
KEEP_TEMP_S = 11 * 60
WARNINGS_MS = tuple(minutes * MINUTE_MS for minutes in (20, 40, 60, 120))
"""The app's own figures."""
ANSWER_MS = 20 * SECOND_MS
HEARTBEAT_MS = MINUTE_MS
"""Assumptions: how long it waits for the pump to answer, and how often the pump wakes it."""


class Loop(Filing):
    """The Loop algorithm, written anew, with the rules of its app. It is not Loop itself."""

    Settings = LoopSettings

    def setup(self) -> None:
        from .advice import Adviser  # it loads numba, which checking a scenario should not wait for

        super().setup()
        self._adviser = Adviser(self._store, self.settings, self._usual_therapy)
        self._expose_iob = self.exposer("controller.iob")
        self._jobs: deque[Entry | None] = deque()
        """Each is a meal's bolus, or None for a cycle. Only the first is under way."""
        self._triggered_ms, self._read_asked_ms, self._bolus_u = -inf, 0, 0.0
        self._then: Callable[[], None] | None = None
        """What follows the acknowledgement that it is waiting for."""
        self._no_answer = Timer(self, self._on_silence)
        self._warning = Timer(self, self._warn_not_looping)
        self._session_check = Timer(self, self._check_session)
        self._arm_warning()
        self.listen("cgm.status", self._on_sensor_status)
        if self.settings.pump_heartbeat:
            self._sim.call_every(HEARTBEAT_MS, self.phase, self._on_heartbeat, self, HEARTBEAT_MS)

    # When it runs

    def on_reading(self, reading: m.Reading) -> None:
        self._on_glucose(reading, reading.source)

    def on_fingerstick(self, reading: m.Reading) -> None:
        if 0 < reading.glucose_mg_dl < HIGHEST_MG_DL:  # another is no word from the sensor
            self._on_glucose(reading, "meter")

    def _on_glucose(self, reading: m.Reading, source: str) -> None:
        store, now_ms = self._store, self.now_ms
        if not 0 < reading.glucose_mg_dl < HIGHEST_MG_DL:
            self.decline_to_decide("No decision: the sensor's data are unreliable")
            if store.basal.rate_u_h > self._believed_u_h:
                self._cancel_temp()
        elif self._file_reading(reading, source):
            store.last_reading_s = self._seconds(reading.stamp_ms)
            if now_ms - self._triggered_ms > CYCLE_MS:
                self._triggered_ms = now_ms
                # A real reading takes time to arrive, so the app never decides at its very stamp.
                self._queue(None, min(max(reading.stamp_ms + SECOND_MS - now_ms, 0), SECOND_MS))

    def _on_heartbeat(self) -> None:
        if self.elapsed_ms - self._store.looped_ms > CYCLE_MS:
            self._queue(None, 0)

    def on_meal(self, meal: m.Announcement) -> None:
        self.on_entry(m.CarbEntry(*meal))

    def on_entry(self, entry: m.CarbEntry) -> None:
        if made := self._made(entry):
            self._store.entries.append(made)
            if self.settings.meal_bolus and not entry.bolused:
                made.is_saved = False
                self._queue(made, SECOND_MS)

    def _queue(self, meal: Entry | None, delay_ms: int) -> None:
        if meal or None not in self._jobs:
            self._jobs.append(meal)
            if len(self._jobs) == 1:
                self.call_later(delay_ms, self._begin)

    def _begin(self) -> None:
        self._asked_ms.clear()
        self._read_asked_ms = self.now_ms
        self._read(self._on_read)

    def _finish(self) -> None:
        self._jobs.popleft()
        if self._jobs:
            self._begin()

    # The pump

    def _await_answer(self, waits: bool) -> None:
        if waits:
            self._no_answer.set(ANSWER_MS)
        else:
            self._no_answer.cancel()

    def _on_read(self, _: m.PumpReport) -> None:
        self._store.read_ms, self._store.uncertain_id = self._read_asked_ms, 0
        self._decide()

    def _on_silence(self) -> None:
        if self._step:  # it goes on with the records that it has
            self._step = self._report = None
            self._decide()
        else:
            self._then = None
            self.decline_to_decide("The pump did not answer, so its last command is uncertain")
            self._finish()

    def _expect(self, then: Callable[[], None]) -> None:
        """For the command that has just been sent."""
        self._store.uncertain_id, self._then = self._last_id, then
        self._await_answer(True)

    def _on_status(self, status: Status | m.PumpReport) -> None:
        then, store = self._then, self._store
        super()._on_status(status)
        # Only now, since a status that completes the history leads to a newer command.
        if store.uncertain_id and status.ack == store.uncertain_id:
            store.uncertain_id = 0
            if then:
                self._then = None
                self._await_answer(False)
                then()

    # A decision

    def _hindrance(self) -> str | None:
        store = self._store
        if store.last_reading_s - self._now_s > RECENT_MS / SECOND_MS:
            return "the last reading is dated in the future"
        if self.now_ms - store.read_ms > RECENT_MS:
            return "the pump's data are too old"
        return "the outcome of an earlier command is uncertain" if store.uncertain_id else None

    def _decide(self) -> None:
        store, meal = self._store, self._jobs[0]
        if meal and meal not in store.entries:  # it was taken back in the meantime
            self._finish()
            return
        target_mg_dl = self._temp_target_mg_dl(for_meal=bool(meal))
        advice = self._hindrance() or self._adviser.advise(self._now_s, target_mg_dl, meal)
        if meal:
            meal.is_saved = True
        if isinstance(advice, str):
            self._do_nothing(advice)
            return
        used = self._expose_iob(m.make(m.Iob, (self.now_ms, advice.found.iob_u)))
        iob_u = used.iob_u if used else 0.0
        self.report_belief(iob_u, advice.found.cob_g, advice.found.needed.eventual_mg_dl)
        if store.basal.suspended:
            self._do_nothing("the pump is suspended", has_decided=True)
        elif not isfinite(advice.found.needed.eventual_mg_dl):
            self._do_nothing("the forecast is no number")
        elif meal:
            self._dose_meal(advice, iob_u)
        else:
            self._enact(advice, iob_u, is_overridden=target_mg_dl is not None)

    def _do_nothing(self, cause: str, has_decided: bool = False) -> None:
        if (meal := self._jobs[0]) and self.settings.bolus_without_advice and not has_decided:
            self.explain(f"No recommendation, since {cause}: a meal bolus by the carb ratio")
            self._give_meal_bolus(self.meal_bolus_u(meal.carbs_g))
            self._expect(self._finish)
            return
        if meal:
            self.warn(f"{self.label} gave no bolus for a meal, since {cause}")
            self.note("meal_not_dosed", f"gives no bolus for the meal, since {cause}")
        else:
            (self.explain if has_decided else self.decline_to_decide)(f"No decision: {cause}")
        self._finish()

    def _say(self, advice: "Advice", iob_u: float, action: str, *amounts: float) -> None:
        is_kept = self._sim.reasons is not None
        self.explain(advice.reason(iob_u, action.format(*amounts)) if is_kept else "")

    def _dose_meal(self, advice: "Advice", iob_u: float) -> None:
        _, bolus_u = self._adviser.doses(advice, iob_u)
        self._say(advice, iob_u, "a meal bolus of {:.3g} U", bolus_u)
        if bolus_u:
            self._give_meal_bolus(bolus_u)
            self._expect(self._finish)
        else:
            self._finish()

    def _enact(self, advice: "Advice", iob_u: float, is_overridden: bool) -> None:
        rate_u_h, bolus_u = self._adviser.doses(advice, iob_u)
        left_s, duration_ms = self._store.temp_end_s - advice.inputs.now_s, None
        is_overridden |= self.elapsed_ms < self._override_end_ms
        is_neutral = abs(rate_u_h - advice.found.basal_u_h) < 1e-9 and not is_overridden
        if left_s > KEEP_TEMP_S and abs(rate_u_h - self._store.basal.rate_u_h) < 1e-9:
            action = "the temp of {0:.3g} U/h goes on"
        elif is_neutral:
            action, duration_ms = "the scheduled basal", 0 if left_s > 0 else None
        else:
            action, duration_ms = "a temp of {0:.3g} U/h", TEMP_MS
        self._say(
            advice, iob_u, action + ", and a bolus of {1:.3g} U" * (bolus_u > 0), rate_u_h, bolus_u
        )
        self._bolus_u = bolus_u
        if self._loop_is_open:
            self._complete()
        elif duration_ms is None:
            self._add_bolus()
        else:
            self.set_temp_basal(rate_u_h if duration_ms else 0.0, duration_ms)
            self._expect(self._add_bolus)

    def _add_bolus(self) -> None:
        if self._bolus_u and not self._loop_is_open:
            self.give_bolus(self._bolus_u)
            self._expect(self._complete)
        else:
            self._complete()

    def _complete(self) -> None:
        store = self._store
        store.looped_ms = self.elapsed_ms
        self._warning.set(WARNINGS_MS[0])
        if store.is_alarmed:
            store.is_alarmed = False
            self.sender("alarm")(m.Alarm(self.now_ms, "not_looping", False))
        self._finish()

    # Outside a cycle

    def _cancel_temp(self) -> None:
        store = self._store
        if self._now_s < store.temp_end_s and not (self._loop_is_open or store.uncertain_id):
            self.set_temp_basal(0.0, 0)
            store.uncertain_id = self._last_id

    def _on_sensor_status(self, status: Any) -> None:
        if type(status) is m.SensorSession:
            expired = self._store.expired
            (expired.discard if status.is_running else expired.add)(status.source)
            self._check_session()

    def _check_session(self) -> None:
        """Automation goes off once readings are old, if no sensor has a session."""
        store = self._store
        if len(store.expired) >= max(1, len(self._sim.sources)):
            left_ms = RECENT_MS - (self._now_s - store.last_reading_s) * SECOND_MS
            if left_ms >= 1:
                self._session_check.set(round(min(left_ms, RECENT_MS)))
            else:
                self.decline_to_decide("No decision: the sensor has expired, so automation is off")
                self._cancel_temp()

    def _arm_warning(self) -> None:
        since_ms = self.elapsed_ms - self._store.looped_ms
        if due_ms := next((ms for ms in WARNINGS_MS if ms > since_ms), None):
            self._warning.set(due_ms - since_ms)

    def _warn_not_looping(self) -> None:
        store = self._store
        if not self._sim.decisions.declining:
            since = span_text(self.elapsed_ms - store.looped_ms)
            self.decline_to_decide(f"No decision: no cycle has completed for {since}")
        if not store.is_alarmed:
            self.note("alarm", "sounds the not looping alarm", "not_looping")
        store.is_alarmed = True
        self.sender("alarm")(m.Alarm(self.now_ms, "not_looping"))
        self._arm_warning()
