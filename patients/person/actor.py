"""The person's day: events, meals, sleep and alarms."""

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from cosim.kernel import messages as m
from cosim.kernel.actor import Actor
from cosim.kernel.clock import DAY_MS, Phase, span_text
from cosim.kernel.sources import OneSource
from cosim.spec import events as e
from cosim.spec import incidents as i

from .care import Care
from .dosing import Dosing
from .handset import Handset
from .plan import daily, servings
from .settings import PersonSettings

_UPKEEP: dict[str, tuple[str, Callable[..., m.Message], str]] = {
    "site_change": ("user.pump", m.SiteChange, "changes the infusion site"),
    "refill": ("user.pump", m.Refill, "fills the reservoir"),
    "charge": ("user.pump", m.Charge, "charges the pump"),
    "sensor_change": ("user.cgm", m.SensorChange, "inserts a new sensor"),
    "cancel_bolus": ("user.pump", m.CancelBolus, "cancels the bolus"),
}
_REMEDIES = {
    "occlusion": "site_change",
    "low_reservoir": "refill",
    "empty_reservoir": "refill",
    "low_battery": "charge",
    "empty_battery": "charge",
    "sensor_expired": "sensor_change",
    "pump_expired": "site_change",
    "pump_error": "resume",
    "no_data": "fingerstick",
    "sensor_doubt": "fingerstick",
    "missing_insulin": "site_change",
}


class Person(Actor):
    """Does what the events say, and has the habits that are switched on."""

    Settings = PersonSettings
    phase = Phase.PERSON
    settings: PersonSettings

    def setup(self) -> None:
        self.dosing = Dosing(self, self.settings, self._pump_time_of_day_ms)
        self._care = Care(self, self, self.settings)
        self._handset = Handset(self, lambda: self._sim.clock_of("controller").now_ms)
        self._sleeps = 0
        self._awake_until_ms = -1
        self._uncleared: dict[str, None] = {}
        self._answering: set[str] = set()
        self.listen("alarm", self._on_alarm)
        self._display = self._sim.end_of("cgm.display")
        if self._sim.sources:
            self._followed = OneSource(self._sim.sources)
            self._shown: tuple[int, m.Reading | None] = (0, None)
            self.listen(self._display, self._on_one_of_several)
        self._plan_days()

    def _pump_time_of_day_ms(self) -> int:
        return self._sim.time_of_day_ms("pump", self._sim.clock_of("pump").now_ms)

    def _plan_days(self) -> None:
        settings, sim = self.settings, self._sim
        run_in_ms, end_ms = sim.run_in_ms, sim.duration_ms
        times = partial(daily, start_of_day_ms=sim.start_of_day_ms, duration_ms=end_ms)

        def earlier(clock_ms: int) -> range:
            return range(times(clock_ms)[0] - DAY_MS, -run_in_ms - DAY_MS, -DAY_MS)

        def plan(at_ms: int, action: Callable[[], object]) -> None:
            if -run_in_ms <= at_ms < end_ms:
                self.call_later(run_in_ms + at_ms, action)

        if sleep := settings.sleep:
            for at_ms in (*earlier(sleep.from_ms), *times(sleep.from_ms)):
                until_ms = at_ms + (sleep.to_ms - sleep.from_ms) % DAY_MS
                if until_ms > -run_in_ms and at_ms < end_ms:
                    self._plan_sleep(max(0, run_in_ms + at_ms), run_in_ms + until_ms)
        for index, meal in enumerate(settings.meal_plan):
            meals = [*servings(meal, times(meal.at_ms), self.stream(f"meal {index}"))]
            if run_in_ms:  # from a stream of their own, so that the run's meals stay the same
                meals += servings(meal, earlier(meal.at_ms), self.stream(f"earlier meal {index}"))
            for at_ms, carbs_g in meals:
                plan(at_ms, partial(self._eat, carbs_g, meal.announced, meal.speed))
        for clock_ms in settings.fingersticks.at_ms:
            for at_ms in (*earlier(clock_ms), *times(clock_ms)):
                plan(at_ms, self._care.fingerstick)

    def perform(self, event: e.Event) -> None:
        now_ms = self.now_ms
        if isinstance(event, e.MealEvent):
            self._eat(event.meal_g, event.announced, event.speed, event.name, event.absorption_ms)
        elif isinstance(event, i.EnterCarbsEvent):
            if not (self._sim.channels["user.meal"].listeners or self.settings.calculator):
                self.warn("no controller took an entry")
            details = event.name, event.dated_ms, event.absorption_ms or 0
            self._enter_meal(event.enter_carbs_g, event.with_bolus, *details)
        elif isinstance(event, i.InjectionEvent):
            self._inject(event)
        elif isinstance(event, e.BolusEvent):
            self.dosing.enter(event.bolus_u, "", event.over_ms)
        elif isinstance(event, e.EarlierBolusEvent):
            self.dosing.recall(event.amount_u, event.ago_ms)
        elif isinstance(event, e.BasalEvent):
            self.sender("user.pump")(m.SetBasal(now_ms, event.basal_u_h))
            self.note("basal", f"sets the basal to {event.basal_u_h:g} U/h")
        elif isinstance(event, i.TimeZoneEvent):
            devices = dict.fromkeys(event.devices)
            for device in devices:
                self.sender("user.clock")(m.TimeZone(now_ms, event.time_zone_ms, device))
            shift = span_text(event.time_zone_ms)
            self.note("time_zone", f"moves local time by {shift} on the {' and '.join(devices)}")
        elif isinstance(event, e.ExerciseEvent):
            self._exercise(event)
        elif isinstance(event, e.SleepEvent):
            self._fall_asleep()
            self._sim.call_later(event.sleep_ms, Phase.DEVICE, self._rise, self)
        elif isinstance(event, e.SuspendEvent):
            self.act("suspend")
            self.call_later(event.suspend_ms, partial(self.act, "resume"))
        elif isinstance(event, e.ActionEvent):
            self._act_as_told(event)
        elif not self._handset.perform(event):
            super().perform(event)

    def _act_as_told(self, event: e.ActionEvent) -> None:
        if event.do == "calibrate" and event.glucose_mg_dl:
            self._calibrate(event.source, event.glucose_mg_dl)
        elif event.do == "calibrate":
            self._care.fingerstick(partial(self._calibrate, event.source))
        elif event.do == "refill" and event.strength_pct != 100:
            self._keep_up("refill", f" at {event.strength_pct:g}% strength", event.strength_pct)
        elif event.source:
            self._keep_up(event.do, f" ({event.source})", event.source)
        else:
            self.act(event.do)
            if event.enter:
                self._care.fingerstick(self._enter_fingerstick)

    def _keep_up(self, action: str, detail: str = "", *values: object) -> None:
        channel, message, text = _UPKEEP[action]
        self.sender(channel)(message(self.now_ms, *values))
        self.note(action, text + detail)

    def _calibrate(self, source: str, glucose_mg_dl: float | None) -> None:
        if glucose_mg_dl is None:
            self.warn("a calibration was left out, because the meter showed no value")
        else:
            self.sender("user.cgm")(m.Calibration(self.now_ms, glucose_mg_dl, source))
            self.note("calibrate", f"calibrates with {glucose_mg_dl:.0f} mg/dL")

    def _enter_fingerstick(self, glucose_mg_dl: float | None) -> None:
        if glucose_mg_dl is None:
            self.warn("a fingerstick was not entered, because the meter showed no value")
        else:
            reading = m.Reading(self._handset.stamp_ms, glucose_mg_dl)
            self.send_or_warn("user.glucose", reading, "an entered fingerstick")

    def _inject(self, event: i.InjectionEvent) -> None:
        amount_u, release_ms = event.injection_u, event.release_ms or i.RELEASES_MS[event.insulin]
        self.sender("body.injection")(m.Injection(self.now_ms, amount_u, release_ms))
        logs = "does not log it"
        if event.logged is not False:
            logged_u = amount_u if event.logged is True else event.logged
            logged = m.Injection(self._handset.stamp_ms, logged_u, release_ms)
            self.send_or_warn("user.injection", logged, "a logged injection")
            logs = f"logs {logged_u:g} U"
            if event.insulin == "rapid-acting":
                self.dosing.recall(logged_u, 0)
        self.note("injection", f"injects {amount_u:g} U of {event.insulin} insulin, and {logs}")

    def act(self, action: str) -> None:
        """Do what a scenario's `do` can name, such as `site_change` or `fingerstick`."""
        if action in _UPKEEP:
            self._keep_up(action)
        elif action in ("cancel_temp_target", "cancel_override", "close_loop"):
            self._handset.end(action)
        elif action in ("suspend", "resume"):
            self.sender("user.pump")((m.Suspend if action == "suspend" else m.Resume)(self.now_ms))
        elif action == "fingerstick":
            self._care.fingerstick()
        elif action == "correction":
            self._care.correct(self._care.shown_mg_dl())
        else:
            for name in list(self._uncleared):
                self._clear(name)

    def last_cgm_reading(self) -> tuple[int, m.Reading | None]:
        """When the last reading reached the display, in ms, and that reading if there was one."""
        return self._shown if self._sim.sources else self._latest(self._display)

    def _on_one_of_several(self, reading: m.Reading) -> None:
        if self._followed.accepts(reading.source, self.now_ms):
            self._shown = self.now_ms, reading

    def _exercise(self, event: e.ExerciseEvent) -> None:
        send, span_ms = self.sender("body.exercise"), event.exercise_ms
        if event.heart_rate_bpm is None:
            send(m.Exercise(self.now_ms, event.intensity_pct or 0.0, span_ms))
            effort = f"{event.intensity_pct:g}%"
        else:
            send(m.HeartRate(self.now_ms, event.heart_rate_bpm, span_ms))
            effort = f"{event.heart_rate_bpm:g} bpm"
        self.note("exercise", f"exercises for {span_text(span_ms)} at {effort}")

    # Meals

    @cached_property
    def _counting_errors(self) -> np.random.Generator:
        return self.stream("counting")

    def _eat(
        self,
        carbs_g: float,
        announced: bool | float,
        speed: str,
        name: str = "",
        absorption_ms: int | None = None,
    ) -> None:
        settings = self.settings
        self.sender("body.meal")(m.Meal(self.now_ms, carbs_g, speed))
        self.note("meal", f"eats {carbs_g:.3g} g" + ", unannounced" * (announced is False))
        if announced is False:
            return
        error, missed_draw, late_draw = 0.0, 100.0, 100.0
        if settings.carb_error_pct or settings.missed_bolus_pct or settings.late_bolus:
            error = self._counting_errors.standard_normal()
            missed_draw, late_draw = (100 * self._counting_errors.random(2)).tolist()
        counted_g = float(announced)
        if announced is True:
            error_pct = settings.carb_bias_pct + error * settings.carb_error_pct
            counted_g = max(0.0, carbs_g * (1 + error_pct / 100))
        enter = partial(self._enter_meal, counted_g, True, name, 0, absorption_ms or 0)
        if missed_draw < settings.missed_bolus_pct:
            self.note("missed_bolus", "forgets to enter the meal")
        elif settings.late_bolus and late_draw < settings.late_bolus.probability_pct:
            self.call_later(settings.late_bolus.delay_ms, enter)
        else:
            enter()

    def _enter_meal(
        self, carbs_g: float, with_bolus: bool, name: str, ahead_ms: int, absorption_ms: int
    ) -> None:
        doses = bool(with_bolus and self.settings.calculator and self.settings.calculator.meals)
        self._handset.enter_carbs(carbs_g, doses or not with_bolus, name, ahead_ms, absorption_ms)
        if doses and self.settings.fingersticks.before_meals:
            self._care.fingerstick(partial(self._dose_for, carbs_g))
        elif doses:
            self._dose_for(carbs_g, self._care.shown_mg_dl())

    def _dose_for(self, carbs_g: float, glucose_mg_dl: float | None) -> None:
        if amount_u := self.dosing.advice_u(carbs_g, glucose_mg_dl):
            self.dosing.enter(amount_u, f" for {carbs_g:.3g} g")

    # Sleep and alarms

    @property
    def asleep(self) -> bool:
        """Whether it is time for sleep, and nothing keeps the person awake."""
        return self._sleeps > 0 and self.now_ms > self._awake_until_ms

    def stay_awake(self, span_ms: int) -> None:
        """Stay awake for at least this long, as while waiting for a rescue to work."""
        self._awake_until_ms = max(self._awake_until_ms, self.now_ms + span_ms)

    def _plan_sleep(self, from_ms: int, until_ms: int) -> None:
        # Ahead of the sensor, so that an alarm at bedtime finds them asleep.
        self.call_in_phase(from_ms, Phase.DEVICE, self._fall_asleep)
        self.call_in_phase(until_ms, Phase.DEVICE, self._rise)

    def _fall_asleep(self) -> None:
        self._sleeps += 1
        if self._sleeps == 1:
            self.sender("body.sleep")(m.Sleep(self.now_ms))
            self.note("sleep", "falls asleep")

    def _rise(self) -> None:
        self._sleeps -= 1
        if not self._sleeps:
            self.sender("body.sleep")(m.Sleep(self.now_ms, False))
            self.note("wake", "gets up")

    def _on_alarm(self, alarm: m.Alarm) -> None:
        name, response = alarm.name, self.settings.alarms
        if not alarm.on:
            self._uncleared.pop(name, None)
            return
        self._uncleared[name] = None
        if response is None or name in self._answering:
            return
        # Drawn by the time, so that one alarm more or less changes no other.
        if (
            self.asleep
            and 100 * self.stream(f"{name} at {self.now_ms}").random() >= response.wakes_pct
        ):
            self.note("alarm_missed", f"sleeps through the {name.replace('_', ' ')} alarm", name)
            return
        self._answering.add(name)
        self.call_later(response.delay_ms, partial(self._answer, name))

    def _clear(self, name: str) -> None:
        self._uncleared.pop(name, None)
        self.sender("user.alarm")(m.ClearAlarm(self.now_ms, name))
        self.note("alarm_cleared", f"clears the {name.replace('_', ' ')} alarm", name)

    def _answer(self, name: str) -> None:
        self._answering.discard(name)
        self._clear(name)
        if name in _REMEDIES:
            self.act(_REMEDIES[name])
        else:
            self._care.look()
