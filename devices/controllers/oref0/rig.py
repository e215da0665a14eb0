"""The loop of an OpenAPS rig, after oref0's bin/oref0-pump-loop.sh: when it runs, and its checks.

Each step is a request to the pump and a callback for its answer, so faults reach all of them.
"""

from collections.abc import Callable
from functools import partial
from math import floor, inf, nan
from typing import Any, NamedTuple

from cosim.kernel.actor import Timer
from cosim.kernel.clock import MINUTE_MS, SECOND_MS, Phase, span_text
from cosim.kernel.messages import (
    ForcedResume,
    PumpReport,
    SetClock,
)

from ..base import MAX_AGE_MS
from ..polling import PollingController
from .log import Log
from .settings import Oref0Settings

SET_CLOCK_MS, MAX_CLOCK_MS = 55 * SECOND_MS, 90 * SECOND_MS
MAX_RESERVOIR_DROP_U = 0.1
MAX_SUGGESTION_AGE_MS = MINUTE_MS
RETRY_MS = MINUTE_MS
"""The script's limits. cron starts it each minute, so a loop that fails is tried again by then."""
LATE_MS = 30 * SECOND_MS
"""An assumption: a reading that is this much early or late is still the one that was due."""
IDLE_LOOP_MS = 5 * MINUTE_MS


class Suggestion(NamedTuple):
    """What the algorithm asks for. A duration that is NaN is one that made no sense."""

    reason: str
    rate_u_h: float | None
    """None leaves the running temp alone."""
    minutes: float
    bolus_u: float


def running_temp(report: PumpReport) -> dict[str, Any]:
    """As a pump shows it, in whole minutes left."""
    left_min = max(0, -(-report.temp_left_ms // MINUTE_MS))
    return {"temp": "absolute", "rate": report.rate_u_h if left_min else 0, "duration": left_min}


class Rig(PollingController):
    """Reads the pump, asks `_suggest`, sets the temp, checks again, and only then boluses."""

    settings: Oref0Settings

    def _start_rig(self, log: Log) -> None:
        self._log = log
        self._cycle = Timer(self, self._begin)
        self._next_try = Timer(self, self._try_again)
        self._began_ms = self._began_fresh_ms = -inf
        self._is_fresh = self._has_suggested = False
        self._start_polling(log)
        if log.readings:
            self._cycle.set(RETRY_MS)

    def _suggest(self, report: PumpReport, explains: bool) -> Suggestion | None:
        """Run the algorithm on the log. None if it asks for nothing."""
        raise NotImplementedError

    def _resumes_without_temp(self) -> bool:
        raise NotImplementedError

    # When it runs

    def _on_glucose(self, store: Callable[[], None]) -> None:
        """In the sensor's phase, so that it has all the readings of an instant before it runs."""
        if self.settings.loop_every_ms:
            store()
            self.call_in_phase(0, Phase.SENSOR, self._begin_if_due)
        else:
            self.call_in_phase(0, Phase.SENSOR, partial(self._begin_with, store))

    def _begin_with(self, store: Callable[[], None]) -> None:
        store()
        self._is_fresh = True
        self._begin()

    def _begin_if_due(self) -> None:
        now_ms, period_ms = self.elapsed_ms, self.settings.loop_every_ms
        if now_ms == self._began_fresh_ms:
            return
        slack_ms, self._is_fresh = 0 if self._is_fresh else min(LATE_MS, period_ms // 2), True
        if now_ms >= self._began_fresh_ms + period_ms - slack_ms:
            self._begin()
        else:
            self._cycle.set(max(0, int(self._began_ms) + period_ms - now_ms))

    def _begin(self) -> None:
        self._began_ms, period_ms = self.elapsed_ms, self.settings.loop_every_ms
        if self._is_fresh:
            self._began_fresh_ms = self._began_ms
            self._cycle.set(period_ms + LATE_MS if period_ms else MAX_AGE_MS + MINUTE_MS)
        else:
            self._cycle.set(period_ms or IDLE_LOOP_MS)
        self._is_fresh = self._has_suggested = False
        self._asked_ms.clear()
        self._attempt()

    def _attempt(self) -> None:
        settings = self.settings
        if settings.read_history or settings.check_clock or settings.verify_status:
            self._read(self._check_pump)
        else:
            self._check_pump(self._last_heard())

    def _try_again(self) -> None:
        if self._step:
            what = "history" if self._report else "status"
            self.decline_to_decide(f"No decision: waiting for the pump's {what}")
        if self._step != self._check_pump:
            self._asked_ms.clear()
        self._attempt()

    # Reading the pump

    def _await_answer(self, waits: bool) -> None:
        if waits:
            self._next_try.set(RETRY_MS)
        else:
            self._next_try.cancel()

    def _last_heard(self) -> PumpReport:
        """In place of a reading of the pump: what the last status that came implies."""
        status, now_ms = self._log.basal, self.now_ms
        left_ms = max(0, min(status.stamp_ms, now_ms) + status.temp_left_ms - now_ms)
        return PumpReport(
            now_ms,
            status.rate_u_h,
            left_ms,
            status.scheduled_u_h,
            self._sim.time_of_day_ms("pump", status.stamp_ms),
            suspended=status.suspended,
            reservoir_u=status.reservoir_u,
        )

    # Before the decision

    def _check_pump(self, report: PumpReport, may_set_clock: bool = True) -> None:
        settings = self.settings
        error_ms = self._clock_error_ms if settings.check_clock else 0
        is_busy = report.bolusing and settings.verify_status
        if abs(error_ms) > SET_CLOCK_MS and may_set_clock and not (is_busy or report.suspended):
            self._last_id += 1
            self._command(SetClock(self.now_ms, self._last_id))
            self._read(partial(self._check_pump, may_set_clock=False))
        elif abs(error_ms) >= MAX_CLOCK_MS:
            off = span_text(round(abs(error_ms), -3))
            self.decline_to_decide(f"No decision: the pump's clock is {off} off")
            self._next_try.set(RETRY_MS)
            self._resume_if_told(report)
        elif is_busy or report.suspended:
            if not self._has_suggested:  # for what it takes to be on board
                self._has_suggested = True
                self._suggest(report, explains=False)
            state = "suspended" if report.suspended else "giving a bolus"
            self.explain(f"No decision: the pump is {state}")
            if self.settings.loop_every_ms or not report.suspended:
                self._next_try.set(RETRY_MS)
            self._resume_if_told(report)
        elif (suggestion := self._suggest(report, explains=True)) and not self._loop_is_open:
            self._enact(suggestion, report)

    def _resume_if_told(self, report: PumpReport) -> None:
        if report.suspended and not report.temp_left_ms and self._resumes_without_temp():
            self._last_id += 1
            self._issue(ForcedResume(self.now_ms, self._last_id))

    # After it

    def _is_running(self, wanted: Suggestion, report: PumpReport) -> bool:
        """The script's `smb_verify_enacted`, for the rate as the pump will round it."""
        if (rate_u_h := wanted.rate_u_h) is None:
            return True
        running, step_u_h = running_temp(report), self.therapy.pump.basal_step_u_h
        if not (wanted.minutes and running["duration"]):
            return bool(wanted.minutes == running["duration"])
        if step_u_h and 0 <= rate_u_h < inf:
            rate_u_h = floor(rate_u_h / step_u_h + 0.5 + 1e-9) * step_u_h
        close = abs(running["rate"] - min(rate_u_h, self.therapy.pump.max_basal_u_h)) < 0.03
        return bool(close and wanted.minutes - 5 < running["duration"] < wanted.minutes + 20)

    def _set_temp(self, wanted: Suggestion) -> None:
        # Meaningless doses go to the pump as NaN, and it rejects them like anyone's.
        if wanted.minutes >= 0 and wanted.rate_u_h is not None:
            self.set_temp_basal(wanted.rate_u_h, round(wanted.minutes * MINUTE_MS))
        else:
            self.set_temp_basal(nan, 0)

    def _enact(self, wanted: Suggestion, before: PumpReport) -> None:
        settings = self.settings
        is_cancel = wanted.rate_u_h is not None and not wanted.minutes
        if is_sent := is_cancel or not self._is_running(wanted, before):
            self._set_temp(wanted)
        checks_bolus = settings.verify_status or settings.verify_reservoir
        if (is_sent and settings.verify_temp) or (wanted.bolus_u and checks_bolus):
            self._read(partial(self._verify, wanted, before, self.elapsed_ms, 1))
        elif wanted.bolus_u:
            self.give_bolus(wanted.bolus_u)

    def _verify(
        self, wanted: Suggestion, before: PumpReport, at_ms: int, tries: int, report: PumpReport
    ) -> None:
        if self._loop_is_open:
            return
        if self.settings.verify_temp and not self._is_running(wanted, report):
            if tries:
                self._set_temp(wanted)
                self._read(partial(self._verify, wanted, before, at_ms, tries - 1))
            else:
                self._give_up(wanted, "the pump does not run the temp")
        elif wanted.bolus_u and (objection := self._objection(before, report, at_ms)):
            self._give_up(wanted, objection)
        elif wanted.bolus_u:
            if self.elapsed_ms > at_ms:
                self.explain(wanted.reason)
            self.give_bolus(wanted.bolus_u)

    def _objection(self, before: PumpReport, after: PumpReport, at_ms: int) -> str | None:
        """Any sign that insulin has been given which the suggestion knows nothing of."""
        if self.settings.verify_status and (after.suspended or after.bolusing):
            return "the pump is suspended, or giving a bolus"
        drop_u = (
            0 if before.reservoir_u == after.reservoir_u else before.reservoir_u - after.reservoir_u
        )
        if self.settings.verify_reservoir and not 0 <= drop_u <= MAX_RESERVOIR_DROP_U:
            return "the reservoir has changed since the decision"
        if self.elapsed_ms - at_ms >= MAX_SUGGESTION_AGE_MS:
            return "the decision is a minute old"
        return None

    def _give_up(self, wanted: Suggestion, cause: str) -> None:
        held = "No microbolus, since " if wanted.bolus_u else "The loop failed, since "
        self.explain(f"{held}{cause}. {wanted.reason}")
        self._next_try.set(RETRY_MS)
