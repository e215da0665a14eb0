"""The body as an actor, for any physiology model."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from cosim.errors import RunError
from cosim.kernel.actor import Floats, Patient
from cosim.kernel.channels import PROBE
from cosim.kernel.clock import HOUR_MS, MINUTE_MS, span_text
from cosim.kernel.messages import (
    BodyGlucose,
    Exercise,
    Flow,
    HeartRate,
    Injection,
    Meal,
    Probe,
    make,
)
from cosim.kernel.simulation import attributed
from cosim.spec.events import CarryOverEvent, Event, IllnessEvent

from . import sensitivity
from .model import ModelSettings
from .physiology import SIGNALS, Physiology
from .subjects import settled_state

__all__ = ["SIGNALS", "Body", "Physiology", "first_state", "parameter_record", "settled_state"]

RESTING_PCT = 8.0
"""Oxygen uptake at rest as a share of the highest, as in Resalat et al. 2019."""

LOST = (
    "the patient model could not be integrated any further: its state became infinite or changed "
    "too fast; look for an extreme dose, meal or parameter"
)


def parameter_record(settings: ModelSettings, **more: float) -> NDArray[np.void]:
    """What a model's `advance` takes as its parameters and slow inputs."""
    return settings.record(**more)


def first_state(settings: ModelSettings, glucose_mg_dl: float | None) -> Floats:
    """The work array of `advance`, settled at the patient's own basal but for its glucose."""
    return settled_state(settings.physiology, *settings.subject, glucose_mg_dl)


class Body(Patient):
    """Catches up with the clock whenever it is fed, dosed or observed.

    The state rests only on whole minutes and where an input changed. Observation in between works
    on a copy, so who looks, and when, makes no difference to the body.
    """

    settings: ModelSettings

    def setup(self) -> None:
        from cosim.kernel.compiled import direct

        from . import integrator

        advance, self._meal_states, self._parameters, self._work = self._physiology()
        self._copy = self._work.copy()
        self._log_end_ms = self._sim.run_in_ms + self._sim.duration_ms
        self._log = np.full((len(SIGNALS), self._log_end_ms // MINUTE_MS + 1), np.nan)
        self._insulin_u_h = self._pumped_u_h = 0.0
        self._injected_u_h: list[float] = []
        """The rate at which each injection that still lasts is released."""
        self._state_ms = self._seen_ms = 0
        at_start = self._work, self._parameters, self._log, 0, 0, 0.0
        self._seen: integrator.Seen = advance(*at_start)
        """The value of each of `SIGNALS` at `_seen_ms`."""
        self._advance = direct(advance, self._copy, *at_start[1:])
        self._log[:, 0] = self._seen
        self._lost = False
        self._efforts: list[float] = []
        """Of the bouts under way."""
        self._illnesses: list[float] = []
        self._daily_factor = 1.0

        self._answer = self.sender("body.glucose")
        self._sim.touch = self.__touch
        self.listen(PROBE, self._on_probe)
        self.listen("pump.delivery", self._on_flow)
        self.listen("body.injection", self._on_injection)
        self.listen("body.meal", self._on_meal)
        self.listen("body.exercise", self._on_exercise)
        self._sim.truth["glucose"] = lambda: self._look()[0]
        self._sim.truth["interstitial"] = lambda: self._look()[1]
        self._sim.truth["ketones"] = lambda: self._look()[2]
        # A failure after the last reading must still fail the run.
        self.call_later(self._log_end_ms, self._look)
        daily = self.settings.sensitivity_schedule, self.settings.sensitivity_variation_pct
        if any(daily):
            self._vary(sensitivity.changes(*daily, self.time_of_day_ms, self.random))

    def _physiology(self) -> Physiology:
        return self.settings.ready()

    def perform(self, event: Event) -> None:
        if isinstance(event, IllnessEvent):
            pct, span_ms = event.sensitivity_pct, event.illness_ms
            self.note("illness", f"insulin sensitivity is {pct:g}% for {span_text(span_ms)}")
            self._hold(self._illnesses, pct / 100, span_ms)
        elif isinstance(event, CarryOverEvent):
            self._move_to(self._uptime.now_ms)
            self._work[0] = event.state
            self._integrate(self._work, self._state_ms)
            self._log[:, self._state_ms // MINUTE_MS] = self._seen
        else:
            super().perform(event)

    def carried_state(self) -> tuple[float, ...]:
        self._move_to(self._uptime.now_ms)
        return tuple(self._work[0].tolist())

    def history(self) -> dict[str, Floats]:
        minutes = self.now_ms // MINUTE_MS
        try:
            self._move_to(minutes * MINUTE_MS)
        except RunError:
            minutes = int(np.isfinite(self._log[0]).sum()) - 1
        first = self._sim.run_in_ms // MINUTE_MS
        return dict(zip(SIGNALS, self._log[:, first : minutes + 1].copy(), strict=True))

    def _move_to(self, to_ms: int) -> None:
        if to_ms > self._state_ms:
            if to_ms > self._log_end_ms:
                self._extend_log(2 * to_ms)
            self._integrate(self._work, to_ms)
            self._state_ms = to_ms

    def _extend_log(self, end_ms: int) -> None:
        """For a caller who goes on past the duration. Compiled code checks no bounds."""
        more = end_ms // MINUTE_MS + 1 - self._log.shape[1]
        self._log = np.pad(self._log, ((0, 0), (0, more)), constant_values=np.nan)
        self._log_end_ms = end_ms

    def _integrate(self, work: Floats, to_ms: int) -> None:
        if not self._lost:
            advance = self._advance
            seen = advance(
                work, self._parameters, self._log, self._state_ms, to_ms, self._insulin_u_h
            )
            if math.isfinite(seen[0]):
                self._seen, self._seen_ms = seen, to_ms
                return
        self._lost = True
        raise RunError(LOST)

    def _look(self) -> tuple[float, float, float]:
        now_ms = self._uptime.now_ms
        if now_ms != self._seen_ms:
            self._move_to(now_ms - now_ms % MINUTE_MS)
            if now_ms != self._seen_ms:
                self._copy[0] = self._work[0]
                self._integrate(self._copy, now_ms)
        return self._seen

    def __touch(self) -> tuple[float, float, float]:
        now_ms = self._uptime.now_ms
        try:
            if now_ms % MINUTE_MS or not self._state_ms < now_ms <= self._log_end_ms:
                return self._look()
            self._integrate(self._work, now_ms)  # the usual case, by the shortest way
        except Exception as error:  # a sensor may be the caller
            raise attributed(self, error) from error
        self._state_ms = now_ms
        return self._seen

    def _on_probe(self, probe: Probe) -> None:
        seen = self.__touch()
        self._answer(make(BodyGlucose, (self._uptime.now_ms, seen[0], seen[1], probe.sensor)))

    def _on_flow(self, flow: Flow) -> None:
        rate_u_h = flow.rate_u_h if flow.strength_pct == 100 else flow.insulin_u_h
        if not 0 <= rate_u_h < math.inf:
            rate_u_h = self._impossible("insulin flow", rate_u_h)
        self._pumped_u_h = rate_u_h
        if self._injected_u_h:
            self._take_insulin()
        elif rate_u_h != self._insulin_u_h:  # the usual case, by the shortest way
            self._move_to(self._uptime.now_ms)
            self._insulin_u_h = float(rate_u_h)

    def _on_injection(self, injection: Injection) -> None:
        """It joins the pump's insulin under the skin, and so is absorbed in the same way."""
        amount_u, release_ms = injection.amount_u, injection.release_ms
        if not 0 <= amount_u < math.inf:
            amount_u = self._impossible("injection", amount_u)
        self._hold(self._injected_u_h, amount_u * HOUR_MS / release_ms, release_ms)

    def _take_insulin(self) -> None:
        rate_u_h = self._pumped_u_h + sum(self._injected_u_h)
        if rate_u_h != self._insulin_u_h:
            self._move_to(self._uptime.now_ms)
            self._insulin_u_h = float(rate_u_h)  # an int would compile the equations again

    def _on_meal(self, meal: Meal) -> None:
        carbs_g = meal.carbs_g
        if not 0 <= carbs_g < math.inf:
            carbs_g = self._impossible("meal", carbs_g)
        if carbs_g:
            self._move_to(self._uptime.now_ms)
            states = self._meal_states
            self._work[0, states.get(meal.speed, states["normal"])] += carbs_g
            # Every rescue is fast, whether or not the user chose that.
            if meal.speed not in states and meal.speed != "fast":
                self.warn(f"{self.settings.model} has no {meal.speed} meals; it counted as normal")

    def _on_exercise(self, bout: Exercise | HeartRate) -> None:
        """Takes the share of the heart-rate reserve for that of the oxygen uptake reserve."""
        settings = self.settings
        if isinstance(bout, HeartRate):
            level, unit = bout.heart_rate_bpm, " bpm"
            rest, most = settings.resting_heart_rate_bpm, settings.max_heart_rate_bpm
        else:
            level, unit, rest, most = bout.intensity_pct, "%", RESTING_PCT, 100.0
        if not math.isfinite(level):
            self._impossible("exercise", level)
        if level <= rest:
            self.warn(f"exercise at or below the resting {rest:g}{unit} had no effect")
        elif bout.duration_ms > 0:
            if level > most:
                self.warn(f"exercise above the patient's highest {most:g}{unit} counted as that")
            self._hold(self._efforts, (min(level, most) - rest) / (most - rest), bout.duration_ms)

    def _hold(self, under_way: list[float], value: float, span_ms: int) -> None:
        def end() -> None:
            under_way.remove(value)
            self._set_inputs()

        under_way.append(value)
        self._set_inputs()
        self.call_later(span_ms, end)

    def _vary(self, changes: Iterator[tuple[float, int]]) -> None:
        self._daily_factor, span_ms = next(changes)
        self._set_inputs()
        self.call_later(span_ms, lambda: self._vary(changes))

    def _set_inputs(self) -> None:
        self._take_insulin()
        inputs = {
            "sensitivity": self._daily_factor * math.prod(self._illnesses),
            "effort": max(self._efforts, default=0.0),
        }
        for name, value in inputs.items():
            if value != self._parameters[name][0]:
                self._move_to(self._uptime.now_ms)
                self._parameters[name] = value

    def _impossible(self, what: str, amount: float) -> float:
        if not math.isfinite(amount):
            raise RunError(f"the {what} that reached the body is {amount}, not a finite number")
        self.warn(f"a negative {what} reached the body, and counted as 0")
        return 0.0
