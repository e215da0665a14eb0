"""Connects the rules to the sensor and the pump."""

from math import inf, isnan, nan
from typing import TYPE_CHECKING

import numpy as np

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

if TYPE_CHECKING:
    from .choice import Choice
    from .rules import Decision
    from .trend import Slopes

WATCHDOG_MS = MAX_AGE_MS + MINUTE_MS
RETRY_MS = 5 * MINUTE_MS


def _alone(reading: Reading) -> "Slopes":
    return float(reading.stamp_ms), float(reading.glucose_mg_dl), 0.0, 0.0, 0.0


class OpenAps(TherapyController):
    """OpenAPS-style temporary basals from a forecast and insulin on board (not oref0 itself)."""

    Settings = OpenApsSettings
    settings: OpenApsSettings

    def setup(self) -> None:
        # These load numba, which checking a scenario should not wait for.
        from cosim.kernel.compiled import direct

        from . import choice, insulin, rules, trend

        super().setup()
        self._reasons = rules.REASONS
        self._choice: Choice | None = None
        self._readings = trend.Readings()
        self._doses = insulin.Doses(self._curve(), self.now_ms - self.time_of_day_ms)
        self._set_profile(self.scheduled_u_h())
        _, self._activity_u_min = self._doses.effect(0)
        facts = self._profile, 0.0, trend.NO_TREND, 0.0, self._activity_u_min, 0.0, 0.0, False
        self._choose = direct(choice.choose, *facts)
        self._status_ms = -inf
        self._temp_u_h = 0.0
        self._stop: float | None = None
        self._temp_set_ms = self._temp_end_ms = 0
        self._unanswered_ms: int | None = None
        """When the oldest temp was requested that no word from the pump has followed."""
        self._watchdog = Timer(self, self._on_watchdog)
        self._iob = self._sim.channels["controller.iob"]

    @property
    def decision(self) -> "Decision | None":
        """The latest one, with its reason."""
        from .rules import decision_of

        return self._choice and decision_of(self._choice)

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

    def _set_profile(self, basal_u_h: float) -> None:
        from .rules import Profile

        settings, therapy = self.settings, self.therapy
        highest_u_h = max([basal_u_h, *(rate_u_h for _, rate_u_h in therapy.basal_schedule)])
        profile = Profile(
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
        self._profile = np.array(profile, float)
        self._profile_for = basal_u_h, profile.target_mg_dl

    def on_therapy(self, therapy: Therapy) -> None:
        self._set_profile(self.scheduled_u_h())

    def _forget_trend(self) -> None:
        self._readings.forget()

    def on_backfill(self, reading: Reading) -> None:
        if self._follows(reading.source) and reading.stamp_ms <= self.now_ms:
            self._readings.add(*reading)

    def on_fingerstick(self, reading: Reading) -> None:
        # As in oref0, there is no slope from one device to another.
        if 0 < reading.glucose_mg_dl < inf:
            self._decide(_alone(reading))

    def _count_injected(self, at_ms: int, amount_u: float) -> None:
        self._doses.add_bolus(at_ms, amount_u)

    def on_status(self, status: BasalStatus | BolusStatus) -> None:
        now_ms, stamp_ms = self._clock.now_ms, status.stamp_ms
        at_ms = now_ms if now_ms < stamp_ms else stamp_ms
        if isinstance(status, BolusStatus):
            if abs(status.amount_u) > 0:
                self._doses.add_bolus(at_ms, max(-MAX_BOLUS_U, min(status.amount_u, MAX_BOLUS_U)))
            return
        _, rate_u_h, scheduled_u_h, left_ms, ack, _, suspended, _ = status
        # A report from its own future overtakes none: the clock has been set back since.
        is_overtaken = at_ms < self._status_ms <= now_ms
        if is_overtaken or not (rate_u_h >= 0.0 and 0.0 <= scheduled_u_h <= MAX_RATE_U_H):
            return
        if scheduled_u_h != self._reported_u_h and (
            text := coarse_basal(scheduled_u_h, has_fine_steps(self.therapy.pump.basal_step_u_h))
        ):
            self.warn(f"openaps {text}")
        self._status_ms, self._unanswered_ms, self._reported_u_h = at_ms, None, scheduled_u_h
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
        stamp_ms = reading.stamp_ms
        if stamp_ms - self._clock.now_ms > MAX_AHEAD_MS:
            # It is judged but not kept, or it would pass for the newest until its time came.
            self._decide(_alone(reading))
        else:
            self._readings.add(stamp_ms, reading.glucose_mg_dl)
            self._decide(self._readings.slopes)

    def _decide(self, trend: "Slopes") -> None:
        now_ms, basal_u_h = self._clock.now_ms, self.scheduled_u_h()
        if (basal_u_h, self.aim_mg_dl()) != self._profile_for:
            self._set_profile(basal_u_h)
        iob_u, activity_u_min = self._doses.effect(now_ms, self._activity_u_min)
        if (iob := self._iob).stages or iob.recorded or iob.listeners:
            iob_u = used.iob_u if (used := iob.read_back(make(Iob, (now_ms, iob_u)))) else 0.0
        left_min = (self._temp_end_ms - now_ms) / MINUTE_MS
        temp_u_h, left_min = (self._temp_u_h, left_min) if left_min > 0.0 else (0.0, 0.0)
        asked_ms = self._unanswered_ms
        silent = asked_ms is not None and now_ms - asked_ms > MAX_AGE_MS
        choose = self._choose
        self._choice = choose(
            self._profile, now_ms, trend, iob_u, activity_u_min, temp_u_h, left_min, silent
        )
        rule, rate_u_h, duration_min, eventual_mg_dl = self._choice
        reason, has_forecast = self._reasons[rule], not isnan(eventual_mg_dl)
        self.report_belief(iob_u, nan, eventual_mg_dl)
        if has_forecast or (reason is reason.FLAT_READINGS and is_in_range(trend[1])):
            self.explain(reason)
        else:
            self.decline_to_decide(reason)
        if duration_min and not self._loop_is_open:
            if asked_ms is None or now_ms < asked_ms:
                self._unanswered_ms = now_ms
            self.set_temp_basal(rate_u_h, duration_min * MINUTE_MS)
        if has_forecast:
            self._watch(int(trend[0]) + WATCHDOG_MS)
        elif duration_min:
            self._watch(now_ms + RETRY_MS)  # the fall-back may get lost

    def _watch(self, check_ms: int) -> None:
        delay_ms = check_ms - self._clock.now_ms
        self._watchdog.set(delay_ms if delay_ms > 1 else 1)

    def _on_watchdog(self) -> None:
        trend = self._readings.slopes
        if 0 <= self.now_ms - trend[0] <= MAX_AGE_MS:
            self._watch(int(trend[0]) + WATCHDOG_MS)
        else:
            self._decide(trend)
