"""Connects the rules to the sensor and the pump."""

from math import inf, nan
from typing import TYPE_CHECKING

from cosim.kernel.actor import Timer
from cosim.kernel.clock import MINUTE_MS
from cosim.kernel.messages import BasalStatus, BolusStatus, Iob, Reading, make
from cosim.kernel.therapy import Therapy
from cosim.spec.events import MAX_BOLUS_U, MAX_RATE_U_H
from cosim.spec.limits import MAX_DURATION_MS

from ..base import MAX_AGE_MS, MAX_AHEAD_MS, TherapyController, is_in_range
from .curves import Curve
from .rounding import coarse_basal, has_fine_steps
from .settings import MAX_IOB_BASAL_HOURS, OpenApsSettings
from .trend import Readings, Trend

if TYPE_CHECKING:
    from .rules import Decision, Profile

WATCHDOG_MS = MAX_AGE_MS + MINUTE_MS
RETRY_MS = 5 * MINUTE_MS


class OpenAps(TherapyController):
    """OpenAPS-style temporary basals from a forecast and insulin on board (not oref0 itself)."""

    Settings = OpenApsSettings
    settings: OpenApsSettings

    def setup(self) -> None:
        # These load numba, which checking a scenario should not wait for.
        from . import insulin, rules

        super().setup()
        self._rules = rules
        self.decision: Decision | None = None
        """The latest one, with its reason."""
        self._readings = Readings()
        self._doses = insulin.Doses(self._curve(), self.now_ms - self.time_of_day_ms)
        self._profile = self._profile_for(self.scheduled_u_h())
        self._status_ms = -inf
        self._temp_u_h = 0.0
        self._stop: float | None = None
        self._temp_set_ms = self._temp_end_ms = 0
        self._unanswered_ms = inf
        """When the oldest temp was requested that no word from the pump has followed."""
        self._watchdog = Timer(self, self._on_watchdog)
        self._expose_iob = self.exposer("controller.iob")

    def _curve(self) -> Curve:
        settings = self.settings
        dia_min = settings.dia_ms / MINUTE_MS
        peak_min = None if settings.peak_ms is None else settings.peak_ms / MINUTE_MS
        curve = Curve.named(settings.curve, dia_min, peak_min)
        if curve.dia_min != dia_min:
            self.warn(
                f"openaps raised dia to {curve.dia_min / 60:g} h, "
                f"the shortest for the {settings.curve} curve"
            )
        return curve

    def _profile_for(self, basal_u_h: float) -> "Profile":
        settings, therapy = self.settings, self.therapy
        highest_u_h = max([basal_u_h, *(rate_u_h for _, rate_u_h in therapy.basal_schedule)])
        return self._rules.Profile(
            self.aim_mg_dl(),
            therapy.correction_factor_mg_dl_u,
            therapy.carb_ratio_g_u,
            basal_u_h,
            # `getMaxSafeBasal` in oref0's lib/basal-set-temp.js.
            min(
                inf if settings.max_basal_u_h is None else settings.max_basal_u_h,
                therapy.pump.max_basal_u_h,
                settings.max_daily_safety_multiplier * highest_u_h,
                settings.current_basal_safety_multiplier * basal_u_h,
            ),
            MAX_IOB_BASAL_HOURS * highest_u_h if settings.max_iob_u is None else settings.max_iob_u,
            has_fine_steps(therapy.pump.basal_step_u_h),
        )

    def on_therapy(self, therapy: Therapy) -> None:
        self._profile = self._profile_for(self.scheduled_u_h())

    def _forget_trend(self) -> None:
        self._readings = Readings()

    def on_backfill(self, reading: Reading) -> None:
        if self._follows(reading.source) and reading.stamp_ms <= self.now_ms:
            self._readings.add(*reading)

    def on_fingerstick(self, reading: Reading) -> None:
        # As in oref0, there is no slope from one device to another.
        if 0 < reading.glucose_mg_dl < inf:
            self._decide(Trend(*reading, 0.0, 0.0, 0.0))

    def _count_injected(self, at_ms: int, amount_u: float) -> None:
        self._doses.add_bolus(at_ms, amount_u)

    def on_status(self, status: BasalStatus | BolusStatus) -> None:
        at_ms = min(status.stamp_ms, self.now_ms)
        if isinstance(status, BolusStatus):
            if abs(status.amount_u) > 0:
                self._doses.add_bolus(at_ms, max(-MAX_BOLUS_U, min(status.amount_u, MAX_BOLUS_U)))
            return
        _, rate_u_h, scheduled_u_h, left_ms, ack, _, suspended, _ = status
        # A report from its own future overtakes none: the clock has been set back since.
        is_overtaken = at_ms < self._status_ms <= self.now_ms
        if is_overtaken or not (rate_u_h >= 0 and 0 <= scheduled_u_h <= MAX_RATE_U_H):
            return
        if scheduled_u_h != self._reported_u_h and (
            text := coarse_basal(scheduled_u_h, self._profile.fine_steps)
        ):
            self.warn(f"openaps {text}")
        self._status_ms, self._unanswered_ms, self._reported_u_h = at_ms, inf, scheduled_u_h
        # Without an acknowledgement, the report is about a temp that was already running.
        if ack or at_ms >= self._temp_end_ms:
            self._temp_set_ms = at_ms
        self._temp_u_h, self._temp_end_ms = min(rate_u_h, MAX_RATE_U_H), at_ms + left_ms
        net_u_h = self._temp_u_h - (self.scheduled_u_h() if self._in_force else scheduled_u_h)
        end_ms = at_ms + MAX_DURATION_MS if suspended else self._temp_end_ms
        # A stop is one stretch. Cut at each status, each segment would be rounded to a pulse.
        stop = net_u_h if suspended else None
        if stop is None or stop != self._stop:
            self._doses.set_basal(at_ms, end_ms, net_u_h, self._temp_set_ms)
        self._stop = stop

    def on_reading(self, reading: Reading) -> None:
        stamp_ms, glucose_mg_dl = reading
        if stamp_ms - self.now_ms > MAX_AHEAD_MS:
            # It is judged but not kept, or it would pass for the newest until its time came.
            self._decide(Trend(stamp_ms, glucose_mg_dl, 0.0, 0.0, 0.0))
        else:
            self._readings.add(stamp_ms, glucose_mg_dl)
            self._decide(self._readings.trend())

    def _decide(self, trend: Trend | None) -> None:
        now_ms, rules = self.now_ms, self._rules
        basal_u_h, target_mg_dl = self.scheduled_u_h(), self.aim_mg_dl()
        if basal_u_h != self._profile.basal_u_h or target_mg_dl != self._profile.target_mg_dl:
            self._profile = self._profile_for(basal_u_h)
        iob_u, activity_u_min = self._doses.effect(now_ms)
        iob_u = used.iob_u if (used := self._expose_iob(make(Iob, (now_ms, iob_u)))) else 0.0
        left_min = (self._temp_end_ms - now_ms) / MINUTE_MS
        temp_u_h, left_min = (self._temp_u_h, left_min) if left_min > 0 else (0.0, 0.0)
        silent = now_ms - self._unanswered_ms > MAX_AGE_MS
        facts = now_ms, self._profile, trend, iob_u, activity_u_min, temp_u_h, left_min, silent
        self.decision = rules.decide(make(rules.Situation, facts))
        reason, rate_u_h, duration_min, eventual_mg_dl = self.decision
        self.report_belief(iob_u, nan, nan if eventual_mg_dl is None else eventual_mg_dl)
        if eventual_mg_dl is not None or (
            reason is rules.Reason.FLAT_READINGS and trend and is_in_range(trend[1])
        ):
            self.explain(reason)
        else:
            self.decline_to_decide(reason)
        if rate_u_h is not None and not self._loop_is_open:
            self._unanswered_ms = min(self._unanswered_ms, now_ms)
            self.set_temp_basal(rate_u_h, duration_min * MINUTE_MS)
        if trend is not None and eventual_mg_dl is not None:
            self._watch(int(trend.stamp_ms) + WATCHDOG_MS)
        elif rate_u_h is not None:
            self._watch(now_ms + RETRY_MS)  # the fall-back may get lost

    def _watch(self, check_ms: int) -> None:
        self._watchdog.set(max(1, check_ms - self.now_ms))

    def _on_watchdog(self) -> None:
        if (trend := self._readings.trend()) and 0 <= self.now_ms - trend.stamp_ms <= MAX_AGE_MS:
            self._watch(int(trend.stamp_ms) + WATCHDOG_MS)
        else:
            self._decide(trend)
