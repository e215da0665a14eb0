"""Connects the estimator and the planner to the sensor and the pump."""

from math import exp, inf, isfinite
from typing import Annotated, NamedTuple

from cosim.controller import Status
from cosim.kernel.actor import Timer
from cosim.kernel.clock import DAY_MS, HOUR_MS, MINUTE_MS, Phase
from cosim.kernel.messages import (
    Announcement,
    BasalStatus,
    CarbEntry,
    DeleteEntry,
    EditEntry,
    Iob,
    Reading,
)
from cosim.kernel.therapy import Therapy
from cosim.spec.base import key, quantity
from cosim.spec.events import MAX_BOLUS_U
from cosim.spec.parts import Rate, Target
from cosim.spec.units import INSULIN

from ...depot import Depot, count_status
from ..base import (
    MAX_AGE_MS,
    TEMP_MS,
    TherapyController,
    TherapySettings,
    reading_problem,
)
from . import model

MAX_BASAL_MULTIPLE = 4.0
MAX_IOB_BASAL_HOURS = 4.5
STOP_BELOW_MG_DL = 70.0
HIGHEST_MG_DL = 600.0
RAISE_TARGET_BELOW_MG_DL = 85.0
TARGET_OFFSET_GAIN = 2.0
MAX_TARGET_OFFSET_MG_DL = 50.0
"""A dip raises the target by the gain times its depth, up to this. That fades over a day."""


class _Entry(NamedTuple):
    at_ms: int
    """By `elapsed_ms`."""
    entry_id: int
    covered_u: float


class MpcSettings(TherapySettings):
    """The target and the two constraints. The model and the cost are fixed."""

    target_mg_dl: Target = key("Where glucose should settle.", 110.0)
    max_basal_u_h: Rate | None = key(
        f"The highest rate. Default: {MAX_BASAL_MULTIPLE:g} times the scheduled basal.", None
    )
    max_iob_u: Annotated[float, quantity(INSULIN, 0, MAX_BOLUS_U)] | None = key(
        "No temp takes insulin on board past this, plus what announced meals still need. "
        f"Default: {MAX_IOB_BASAL_HOURS:g} h of the patient's basal.",
        None,
    )

    def exposed(self) -> tuple[str, ...]:
        return (*super().exposed(), "controller.iob")


class Mpc(TherapyController):
    """Model-predictive control of the basal, with an asymmetric cost and a limit on insulin."""

    Settings = MpcSettings
    settings: MpcSettings

    def setup(self) -> None:
        # This loads numba, which checking a scenario should not wait for.
        from .planner import best_plan

        super().setup()
        self._best_plan = best_plan
        self._sensitivity_mg_dl_u = model.sensitivity_mg_dl_u(self.therapy)
        self._insulin = Depot(model.INSULIN_PEAK_MIN * MINUTE_MS, self.elapsed_ms)
        self._meals = Depot(model.MEAL_PEAK_MIN * MINUTE_MS, self.elapsed_ms)
        """Carbohydrate, as the insulin that covers it."""
        self._entries: list[_Entry] = []
        self._next_entry = Timer(self, self._recount_meals, Phase.DEVICE)
        self._estimator = model.Estimator(0.0)
        self._last_ms = -inf
        self._explained_mg_dl = self._rate_u_h = 0.0
        self._target_offset = (0, 0.0)
        self._unanswered_ms = inf
        """When the oldest temp was requested that no word from the pump has followed."""
        self._watchdog = Timer(self, self._fall_back)
        self._expose_iob = self.exposer("controller.iob")

    def on_clock_jump(self) -> None:
        self._last_ms = -inf

    def _forget_trend(self) -> None:
        self._last_ms = -inf

    def on_therapy(self, therapy: Therapy) -> None:
        before, self._sensitivity_mg_dl_u = (
            self._sensitivity_mg_dl_u,
            model.sensitivity_mg_dl_u(therapy),
        )
        self._explained_mg_dl *= self._sensitivity_mg_dl_u / before

    def _count_injected(self, at_ms: int, amount_u: float) -> None:
        self._insulin.add(self.elapsed_ms - (self.now_ms - at_ms), amount_u)

    def on_status(self, status: Status) -> None:
        super().on_status(status)
        if self._in_force and type(status) is BasalStatus:
            status = status._replace(scheduled_u_h=self.scheduled_u_h())
        count_status(self._insulin, self.elapsed_ms - max(0, self.now_ms - status.stamp_ms), status)
        if type(status) is BasalStatus:
            self._unanswered_ms = inf

    def on_meal(self, meal: Announcement) -> None:
        super().on_meal(meal)
        entry = self._entry_at_hand or CarbEntry(*meal)
        self._add_entry(self.elapsed_ms + entry.ahead_ms, entry.entry_id, meal.carbs_g)

    def on_edit_entry(self, edit: EditEntry) -> None:
        self.on_delete_entry(DeleteEntry(edit.stamp_ms, edit.entry_id))
        self._add_entry(self.elapsed_ms + edit.ahead_ms, edit.entry_id, edit.carbs_g)

    def on_delete_entry(self, deletion: DeleteEntry) -> None:
        self._entries = [each for each in self._entries if each.entry_id != deletion.entry_id]
        self._recount_meals()

    def _add_entry(self, at_ms: int, entry_id: int, carbs_g: float) -> None:
        if 0 < carbs_g < inf:
            covered_u = model.MEAL_SHARE * min(self.meal_bolus_u(carbs_g), MAX_BOLUS_U)
            self._entries.append(_Entry(at_ms, entry_id, covered_u))
            if at_ms == self.elapsed_ms:
                self._meals.add(at_ms, covered_u)
            else:
                self._recount_meals()

    def _recount_meals(self) -> None:
        now_ms = self.elapsed_ms
        acted_u = self._meals.acted(now_ms)
        self._entries = sorted(each for each in self._entries if each.at_ms > now_ms - DAY_MS)
        self._meals = Depot(model.MEAL_PEAK_MIN * MINUTE_MS, now_ms - DAY_MS)
        for at_ms, _, covered_u in self._entries:
            if at_ms > now_ms:
                self._next_entry.set(at_ms - now_ms)
                break
            self._meals.add(at_ms, covered_u)
        # What is now thought to have acted before is no change of glucose to come.
        self._explained_mg_dl += (self._meals.acted(now_ms) - acted_u) * self._sensitivity_mg_dl_u

    def on_reading(self, reading: Reading) -> None:
        stamp_ms, glucose_mg_dl = reading
        age_ms, step_ms = self.now_ms - stamp_ms, stamp_ms - self._last_ms
        if problem := reading_problem(age_ms, step_ms, glucose_mg_dl):
            self.decline_to_decide(problem)
            return
        glucose_mg_dl, now_ms = min(glucose_mg_dl, HIGHEST_MG_DL), self.elapsed_ms
        uncovered_u = self._meals.acted(now_ms) - self._insulin.acted(now_ms)
        explained_mg_dl = uncovered_u * self._sensitivity_mg_dl_u
        if step_ms > TEMP_MS:
            self._estimator = model.Estimator(glucose_mg_dl)
        else:
            change_mg_dl = explained_mg_dl - self._explained_mg_dl
            self._estimator.update(step_ms / MINUTE_MS, change_mg_dl, glucose_mg_dl)
        # Long enough for the next reading of a slow sensor, and never longer than a temp.
        period_ms = int(step_ms) if step_ms < TEMP_MS else 0
        self._watchdog.set(max(MAX_AGE_MS, period_ms) + MINUTE_MS)
        self._last_ms, self._explained_mg_dl = stamp_ms, explained_mg_dl
        self._rate_u_h = self._decide(glucose_mg_dl)
        if not self._loop_is_open:
            self._unanswered_ms = min(self._unanswered_ms, now_ms)
        self.set_temp_basal(self._rate_u_h, TEMP_MS)

    def _decide(self, reading_mg_dl: float) -> float:
        now_ms, basal_u_h, estimator = self.elapsed_ms, self.scheduled_u_h(), self._estimator
        first_u, second_u, _ = self._insulin.state(now_ms)
        iob_u = (
            used.iob_u if (used := self._expose_iob(Iob(self.now_ms, first_u + second_u))) else 0
        )
        meal_first_u, meal_second_u, _ = self._meals.state(now_ms)
        cob_g = (meal_first_u + meal_second_u) * self.therapy.carb_ratio_g_u
        self.report_belief(float(iob_u), cob_g)
        target_mg_dl = self.aim_mg_dl() + self._target_offset_mg_dl()
        if reading_mg_dl < STOP_BELOW_MG_DL:
            self.explain(f"the reading is below {STOP_BELOW_MG_DL:g} mg/dL: no insulin")
            return 0.0
        shift_u = (iob_u - first_u - second_u) / 2
        max_u_h, limit = self._ceiling(basal_u_h, iob_u - meal_first_u - meal_second_u)
        factor = self._sensitivity_mg_dl_u
        state = (
            estimator.glucose_mg_dl,
            estimator.disturbance_mg_dl_min,
            factor * (first_u + shift_u),
            factor * (second_u + shift_u),
            factor * meal_first_u,
            factor * meal_second_u,
        )
        bounds = (-factor * basal_u_h, factor * (max_u_h - basal_u_h))
        plan, forecast_mg_dl = self._best_plan(state, target_mg_dl, *bounds)
        if not isfinite(forecast_mg_dl[-1]):
            self.decline_to_decide("the forecast is meaningless: no more than the schedule")
            return min(basal_u_h, max_u_h)
        rate_u_h = min(max(basal_u_h + float(plan[0]) / factor, 0.0), max_u_h)
        if self._sim.reasons is not None:
            self.explain(
                f"glucose {state[0]:.0f} mg/dL, disturbance {60 * state[1]:+.0f} mg/dL per h, "
                f"{iob_u:.2f} U on board, target {target_mg_dl:.0f} mg/dL; "
                f"forecast {forecast_mg_dl.min():.0f} to {forecast_mg_dl.max():.0f} mg/dL "
                f"at {rate_u_h:.2f} U/h"
                + (f", limited by {limit}" if plan[0] >= bounds[1] - 1e-9 else "")
            )
        else:
            self.explain("")
        return rate_u_h

    def _target_offset_mg_dl(self) -> float:
        """A low shows that the settings may be too strong, and they will be so tomorrow too."""
        since_ms, raised_mg_dl = self._target_offset
        raised_mg_dl *= exp((since_ms - self.elapsed_ms) / DAY_MS)
        dip_mg_dl = RAISE_TARGET_BELOW_MG_DL - self._estimator.glucose_mg_dl
        raised_mg_dl = max(
            raised_mg_dl, min(TARGET_OFFSET_GAIN * dip_mg_dl, MAX_TARGET_OFFSET_MG_DL)
        )
        self._target_offset = (self.elapsed_ms, raised_mg_dl)
        return raised_mg_dl

    def _ceiling(self, basal_u_h: float, spare_u: float) -> tuple[float, str]:
        """The highest rate and its reason, given the insulin on board that no meal needs."""
        max_u_h, max_u = self.settings.max_basal_u_h, self.settings.max_iob_u
        if max_u is None:
            max_u = MAX_IOB_BASAL_HOURS * self.therapy.basal_u_h
        silent = self.elapsed_ms - self._unanswered_ms > MAX_AGE_MS
        return min(
            (MAX_BASAL_MULTIPLE * basal_u_h if max_u_h is None else max_u_h, "max_basal"),
            (basal_u_h + max(0.0, max_u - spare_u) * HOUR_MS / TEMP_MS, "max_iob"),
            (basal_u_h if silent else inf, "the pump's silence"),
            (self.therapy.pump.max_basal_u_h, "the pump"),
        )

    def _fall_back(self) -> None:
        """A low temp runs out by itself, and a high one is ended."""
        self.decline_to_decide("no usable reading: no more than the schedule")
        if self._rate_u_h > self.scheduled_u_h():
            self.set_temp_basal(0.0, 0)
