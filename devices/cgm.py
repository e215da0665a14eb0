"""The continuous glucose monitor. Models with sensor error extend the ideal one."""

import math
from functools import partial
from typing import Annotated, ClassVar, Self

from pydantic import model_validator

from cosim.kernel.actor import Actor, Timer
from cosim.kernel.channels import PROBE
from cosim.kernel.clock import DAY_MS, HOUR_MS, MINUTE_MS, Phase, span_text
from cosim.kernel.messages import (
    BodyGlucose,
    Calibration,
    Probe,
    Reading,
    SensorChange,
    SensorSession,
    SourcedReading,
    make,
)
from cosim.spec.base import Inert, Text, fail, key, quantity
from cosim.spec.events import CompressionEvent, Event, Period, SignalLossEvent, Wait
from cosim.spec.guesses import IN_CGM, Guess
from cosim.spec.units import DURATION, GLUCOSE, PERCENT

from .alarms import Alarms
from .backfill import Memory
from .display import Display, DisplaySettings

Limit = Annotated[float, quantity(GLUCOSE, 0, 2000)]

COMPRESSION_RAMP_MS = 10 * MINUTE_MS
"""An assumption: a compression low takes this long to set in, and as long to pass."""


class CgmSettings(DisplaySettings):
    """The keys of every CGM. By default it has no range limit, warm-up, drift or expiry."""

    longest_life_ms: ClassVar[float] = math.inf
    """The age up to which the model's error is known."""

    name: Text = key("Among several sensors: the source that its readings name.", "")
    period_ms: Annotated[int, quantity(DURATION, MINUTE_MS // 2, HOUR_MS)] = key(
        "Time between readings.", 5 * MINUTE_MS
    )
    lowest_mg_dl: Limit = key("A lower value reads as this.", 0.0)
    highest_mg_dl: Limit = key("A higher value reads as this.", math.inf)
    warm_up_ms: Wait = key("A new sensor gives no readings for this long.", 0)
    life_ms: Period | None = key("At this age a sensor stops, until it is changed.", None)
    age_ms: Wait = key("The sensor's age at the start.", 0)
    drift_per_day_pct: Annotated[float, quantity(PERCENT, -100, 100)] = key(
        "The gain changes by this much with each day of the sensor's age.", 0.0
    )
    backfill_ms: Annotated[int, quantity(DURATION, 0, 7 * DAY_MS)] = key(
        "It keeps its readings for this long, and sends those that were missed on request.", 0
    )

    inert_if: ClassVar[dict[str, Inert]] = {
        "age": lambda cgm, _: (
            cgm.model in ("ideal", "breton")
            and not (cgm.life_ms or cgm.warm_up_ms or cgm.drift_per_day_pct)
            and "this sensor does not age without 'life', 'warm_up' or 'drift_per_day'"
        ),
        "name": lambda _, scene: not scene.scenario.sources() and "there is only one sensor",
    }
    instead: ClassVar[dict[str, Guess]] = IN_CGM

    def _own_alarms(self) -> dict[str, object]:
        return {
            "low": self.low_alarm_mg_dl,
            "high": self.high_alarm_mg_dl,
            "no_data": self.no_data_alarm_ms,
            "sensor_expired": self.life_ms,
        }

    def occasional_channels(self) -> tuple[str, ...]:
        return ("cgm.command", "cgm.backfill") if self.backfill_ms else ()

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.lowest_mg_dl >= self.highest_mg_dl:
            raise ValueError("'lowest' must be below 'highest'")
        if (self.low_alarm_mg_dl or 0) >= (self.high_alarm_mg_dl or math.inf):
            raise ValueError("'low_alarm' must be below 'high_alarm'")
        if self.low_alarm_mg_dl and self.low_alarm_mg_dl <= self.lowest_mg_dl:
            fail(
                [
                    (
                        ("low_alarm",),
                        f"could never sound: no reading is below {self.lowest_mg_dl:g} mg/dL",
                    )
                ]
            )
        if self.high_alarm_mg_dl and self.high_alarm_mg_dl >= self.highest_mg_dl:
            fail(
                [
                    (
                        ("high_alarm",),
                        f"could never sound: no reading is above {self.highest_mg_dl:g} mg/dL",
                    )
                ]
            )
        if self.life_ms and self.life_ms > self.longest_life_ms:
            fail([(("life",), f"this model is known only up to {span_text(self.longest_life_ms)}")])
        if self.life_ms and self.warm_up_ms >= self.life_ms:
            fail([(("warm_up",), "must be shorter than 'life'")])
        return self


class Cgm(Actor):
    """Interstitial glucose, with no error and no range limit."""

    Settings = CgmSettings
    phase = Phase.SENSOR
    settings: CgmSettings

    def setup(self) -> None:
        self.__readings = self._sim.channels["cgm.glucose"]
        shown = self._sim.end_of("cgm.display")
        for name in ("cgm.glucose", shown):
            self._sim.channels[name].is_looked_at = True  # on the display
        self._alarms = Alarms(self)
        sources, run_in_ms = self._sim.sources, self._sim.run_in_ms
        self._source = sources[int(self.name.partition(" ")[2] or 1) - 1] if sources else ""
        Display(self, self._alarms, self._source, shown)
        self._expiry = Timer(self, partial(self._set_expired, True))
        self._is_expired = False
        self._silent_until_ms = 0
        self._compressions: list[tuple[int, CompressionEvent]] = []
        settings = self.settings
        self._limits = settings.warm_up_ms, settings.lowest_mg_dl, settings.highest_mg_dl
        self._drift_per_day = settings.drift_per_day_pct / 100
        self._memory = None
        if settings.backfill_ms:
            spans_ms, channel = (
                (settings.backfill_ms, settings.period_ms),
                self._sim.channels["cgm.backfill"],
            )
            self._memory = Memory(self, self._source, *spans_ms, channel)
        self._insert(max(0, settings.age_ms - run_in_ms))
        self.listen("body.glucose", self._on_glucose)
        self.listen("user.cgm", self._on_user_action)
        self.__probe = partial(self.sender(PROBE), Probe(0, self.name))
        self.__body = self._sim.channels["body.glucose"]
        # After a run-in too, a reading falls on the start.
        first_ms = run_in_ms % settings.period_ms
        self._sim.call_every(settings.period_ms, self.phase, self.__on_time, self, first_ms)

    def new_sensor(self) -> None:
        """Draw whatever is particular to one sensor."""

    def measure(self, interstitial_mg_dl: float, age_ms: int) -> float:
        """What a sensor of this age makes of the true value, before its range limits."""
        return interstitial_mg_dl

    def perform(self, event: Event) -> None:
        if isinstance(event, CompressionEvent):
            self._compressions.append((self.elapsed_ms, event))
            self.note("compression", f"is compressed for {span_text(event.compression_ms)}")
        elif isinstance(event, SignalLossEvent):
            until_ms = self.elapsed_ms + event.signal_loss_ms
            self._silent_until_ms = max(self._silent_until_ms, until_ms)
            self.note("signal_loss", f"loses its signal for {span_text(event.signal_loss_ms)}")
        else:
            super().perform(event)

    def _insert(self, age_ms: int) -> None:
        self._inserted_ms = self.elapsed_ms - age_ms
        self._measured = (-math.inf, 0.0)
        """The last value before calibration and range limits, with its time."""
        self._correction_mg_dl = 0.0
        self._life_ms = self.settings.life_ms or math.inf
        if self.settings.life_ms:
            self._expiry.set(max(0, self.settings.life_ms - age_ms))
        self.new_sensor()

    def _on_user_action(self, action: SensorChange | Calibration) -> None:
        if action.source not in ("", self._source):
            return
        if isinstance(action, Calibration):
            self._calibrate(action.glucose_mg_dl)
        else:
            self._set_expired(False)
            self._insert(0)

    def _set_expired(self, is_expired: bool) -> None:
        self._alarms.set("sensor_expired", is_expired)
        if is_expired != self._is_expired:
            self._is_expired = is_expired
            self.sender("cgm.status")(SensorSession(self.now_ms, not is_expired, self._source))

    def _calibrate(self, meter_mg_dl: float) -> None:
        """Our own model: an offset in whole mg/dL makes the last value agree with the meter's."""
        at_ms, value_mg_dl = self._measured
        if self.elapsed_ms - at_ms > self.settings.period_ms or not math.isfinite(meter_mg_dl):
            self.cannot_honour("a sensor could not be calibrated, since it had no present value")
            return
        self._correction_mg_dl = round(meter_mg_dl - value_mg_dl)
        notice = Calibration(self.now_ms, meter_mg_dl, self._source)
        self.send_or_warn("cgm.status", notice, "the word of a calibration")

    def _uncompressed_share(self) -> float:
        share, kept = 1.0, []
        for start_ms, event in self._compressions:
            since_ms = self.elapsed_ms - start_ms
            onset = min(since_ms, event.compression_ms, COMPRESSION_RAMP_MS)
            left_ms = onset - max(0, since_ms - event.compression_ms)
            if left_ms >= 0:
                kept.append((start_ms, event))
                share *= 1 - event.depth_pct / 100 * left_ms / COMPRESSION_RAMP_MS
        self._compressions = kept
        return share

    def __on_time(self) -> None:
        body, touch = self.__body, self._sim.touch
        if body.recorded or body.stages or len(body.listeners) > 1 or self._sim.mail or not touch:
            self.__probe()
        else:  # two messages that nothing would record, change or overtake
            self.__read(touch()[1])

    def _on_glucose(self, body: BodyGlucose) -> None:
        if body.sensor == self.name:
            self.__read(body.interstitial_mg_dl)

    def __read(self, value_mg_dl: float) -> None:
        warm_up_ms, lowest_mg_dl, highest_mg_dl = self._limits
        elapsed_ms = self._uptime.now_ms
        age_ms = elapsed_ms - self._inserted_ms
        in_reach = elapsed_ms >= self._silent_until_ms
        if warm_up_ms <= age_ms < self._life_ms and (in_reach or self._memory):
            # Compression and linear drift are our additions, ahead of any published error model.
            if self._compressions:
                value_mg_dl *= self._uncompressed_share()
            if self._drift_per_day:
                value_mg_dl *= 1 + self._drift_per_day * age_ms / DAY_MS
            value_mg_dl = self.measure(value_mg_dl, age_ms)
            self._measured = elapsed_ms, value_mg_dl
            if self._correction_mg_dl:
                value_mg_dl += self._correction_mg_dl
            if value_mg_dl < lowest_mg_dl:
                value_mg_dl = lowest_mg_dl
            elif value_mg_dl > highest_mg_dl:
                value_mg_dl = highest_mg_dl
            reading = make(Reading, (self._clock.now_ms, value_mg_dl))
            if self._source:
                reading = SourcedReading.of(*reading, self._source)
            if self._memory:
                self._memory.keep(reading)
            if in_reach:
                self.__readings.send(reading)
