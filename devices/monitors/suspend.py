"""Low-glucose suspend, at a threshold or ahead of it."""

from collections import deque
from math import inf
from typing import Annotated, Any, ClassVar, Self

from pydantic import model_validator

from cosim.kernel.actor import Timer
from cosim.kernel.clock import HOUR_MS, MINUTE_MS
from cosim.kernel.messages import Reading, Resume
from cosim.monitor import Monitor
from cosim.spec.base import Inert, choice, fail, key, quantity
from cosim.spec.events import Wait
from cosim.spec.parts import Glucose, MonitorSettings
from cosim.spec.units import DURATION

from ..alarms import Alarms, AlarmSettings, Interval

HYSTERESIS_MG_DL = 10.0
NO_DATA_MS = 30 * MINUTE_MS
"""How long a suspension outlives the last reading."""
SHORTEST_TREND_MS = 9 * MINUTE_MS


class SuspendSettings(MonitorSettings):
    """When a suspension starts and ends, and how long it may last."""

    below_mg_dl: Glucose = key("Suspend below this.", 70.0)
    resume_at_mg_dl: Glucose | None = key(
        f"Resume at this or more. Default: {HYSTERESIS_MG_DL:g} mg/dL over 'below'.", None
    )
    resume_when: Annotated[str, choice("rule", "recovered", "rising", "timed-out")] = key(
        "At 'resume_at', at the first rise, or only when the time is up or the person resumes.",
        "recovered",
    )
    max_duration_ms: Interval = key("The longest suspension.", 2 * HOUR_MS)
    within_ms: Interval | None = key(
        "In place of 'rest': all suspensions within any such time add up to 'max_duration'.", None
    )
    rest_ms: Wait = key("After the longest suspension, no other for this time.", 30 * MINUTE_MS)

    inert_if: ClassVar[dict[str, Inert]] = {
        "resume_at": lambda own, _: (
            own.resume_when != "recovered" and f"'resume_when' is {own.resume_when}"
        ),
        "rest": lambda own, _: own.within_ms and "'within' takes its place",
    }

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if (self.within_ms or inf) <= self.max_duration_ms:
            fail([(("within",), "must be longer than 'max_duration'")])
        if (self.resume_at_mg_dl or inf) < self.below_mg_dl:
            fail([(("resume_at",), f"must be at least 'below', {self.below_mg_dl:g} mg/dL")])
        return self


class LowSuspendSettings(SuspendSettings, AlarmSettings):
    """The keys of a suspension, and those of the alarm that comes with it."""

    inert_if: ClassVar[dict[str, Inert]] = {
        "below": lambda monitor, scene: (
            monitor.below_mg_dl <= (lowest_mg_dl := scene.setting("cgm", "lowest_mg_dl") or 0)
            and not scene.is_faulted("cgm.glucose")
            and f"no reading is below {lowest_mg_dl:g} mg/dL"
        )
    }

    def _own_alarms(self) -> dict[str, object]:
        return {"low_suspend": True}


class PredictiveSuspendSettings(SuspendSettings):
    """The thresholds apply to a linear forecast of the readings."""

    horizon_ms: Annotated[int, quantity(DURATION, MINUTE_MS, 2 * HOUR_MS)] = key(
        "How far ahead it extends the trend.", 30 * MINUTE_MS
    )
    trend_over_ms: Annotated[int, quantity(DURATION, 10 * MINUTE_MS, 2 * HOUR_MS)] = key(
        "From the oldest reading of the trend to the newest.", 20 * MINUTE_MS
    )
    reading_below_mg_dl: Glucose | None = key(
        "Suspend on a reading below this. 'below' is then for the forecast alone.", None
    )


class _Suspend(Monitor):
    settings: SuspendSettings

    def setup(self) -> None:
        self._low = False
        self._last_mg_dl = inf
        self._spans_ms: deque[list[float]] = deque()
        """The start and end of each recent suspension."""
        self._resting = Timer(self, self._follow)
        self._longest = Timer(self, self._rest)
        self._no_data = Timer(self, lambda: self._set_low(False))
        self._is_timed = self.settings.resume_when == "timed-out"
        if self._is_timed:
            self.listen("user.pump", self._on_user_action)

    def _check_threshold(
        self, reading_mg_dl: float, level_mg_dl: float, what: str, reading_is_low: bool = False
    ) -> None:
        settings, limit_mg_dl = self.settings, self.settings.below_mg_dl
        is_rising, self._last_mg_dl = reading_mg_dl > self._last_mg_dl, reading_mg_dl
        if self._low and settings.resume_when == "recovered":
            limit_mg_dl = settings.resume_at_mg_dl or limit_mg_dl + HYSTERESIS_MG_DL
        is_low = reading_is_low or level_mg_dl < limit_mg_dl
        if settings.resume_when == "rising":
            is_low = (is_low or self._low) and not is_rising
        if is_low:
            self._no_data.set(NO_DATA_MS)
            what, level_mg_dl = (
                ("the reading", reading_mg_dl) if reading_is_low else (what, level_mg_dl)
            )
            self._set_low(True, f"{what} is {level_mg_dl:.0f} mg/dL")
        elif self._low:
            self._set_low(False)

    def _set_low(self, low: bool, text: str = "") -> None:
        self._low = low
        self.detect(low, text)
        self._follow()

    def _follow(self) -> None:
        if self._longest.due_ms is not None:
            if not (self._low or self._is_timed):
                self._end()
        elif self._low and self._resting.due_ms is None:
            if left_ms := self._allowance_ms():
                self._spans_ms.append([self.elapsed_ms, inf])
                self._longest.set(left_ms)
                self.restrict(0)
            else:
                self._resting.set(MINUTE_MS)

    def _allowance_ms(self) -> int:
        """The longest suspension from now that leaves no window with too much, in whole minutes."""
        longest_ms, within_ms = self.settings.max_duration_ms, self.settings.within_ms
        spans_ms, now_ms = self._spans_ms, self.elapsed_ms
        while spans_ms and spans_ms[0][1] <= now_ms - (within_ms or 0):
            spans_ms.popleft()
        for length_ms in range(MINUTE_MS, longest_ms + 1, MINUTE_MS) if spans_ms else ():
            from_ms = now_ms + length_ms - (within_ms or 0)
            past_ms = sum(max(0, end - max(start, from_ms)) for start, end in spans_ms)
            if past_ms + length_ms > longest_ms:
                return length_ms - MINUTE_MS
        return longest_ms

    def _end(self) -> None:
        self._spans_ms[-1][1] = self.elapsed_ms
        self._longest.cancel()
        self.release()

    def _rest(self) -> None:
        self._resting.set(MINUTE_MS if self.settings.within_ms else self.settings.rest_ms)
        self._end()

    def _on_user_action(self, action: Any) -> None:
        if type(action) is Resume and self._longest.due_ms is not None:
            self._rest()


class LowSuspend(_Suspend):
    """Stops the basal and sounds an alarm while readings are low."""

    Settings = LowSuspendSettings

    def setup(self) -> None:
        super().setup()
        self._alarms = Alarms(self)

    def on_reading(self, reading: Reading) -> None:
        if 0 < reading.glucose_mg_dl < inf:
            self._check_threshold(reading.glucose_mg_dl, reading.glucose_mg_dl, "the reading")

    def _set_low(self, low: bool, text: str = "") -> None:
        super()._set_low(low, text)
        self._alarms.set("low_suspend", low)


class PredictiveSuspend(_Suspend):
    """Stops the basal while readings are low, or their trend leads to a low."""

    Settings = PredictiveSuspendSettings
    settings: PredictiveSuspendSettings

    def setup(self) -> None:
        super().setup()
        self._recent: deque[Reading] = deque()

    def on_reading(self, reading: Reading) -> None:
        stamp_ms, glucose_mg_dl = reading
        if not 0 < glucose_mg_dl < inf:
            return
        recent = self._recent
        while recent and recent[-1].stamp_ms >= stamp_ms:
            recent.pop()
        recent.append(reading)
        while stamp_ms - recent[0].stamp_ms > self.settings.trend_over_ms:
            recent.popleft()
        # Our own forecast: the least-squares line. With one threshold, only downwards.
        change_mg_dl, settings = self._slope_mg_dl_ms() * self.settings.horizon_ms, self.settings
        if settings.reading_below_mg_dl is None:
            change_mg_dl = min(0.0, change_mg_dl)
        is_low = glucose_mg_dl < (settings.reading_below_mg_dl or 0)
        self._check_threshold(glucose_mg_dl, glucose_mg_dl + change_mg_dl, "the forecast", is_low)

    def _slope_mg_dl_ms(self) -> float:
        """By least squares."""
        recent = self._recent
        if recent[-1].stamp_ms - recent[0].stamp_ms < SHORTEST_TREND_MS:
            return 0.0
        middle_ms = sum(stamp_ms for stamp_ms, _ in recent) / len(recent)
        moment = sum((stamp_ms - middle_ms) * value for stamp_ms, value in recent)
        return moment / sum((stamp_ms - middle_ms) ** 2 for stamp_ms, _ in recent)
