"""Low-glucose suspend, at a threshold or ahead of it."""

from collections import deque
from math import inf
from typing import Annotated, ClassVar, Self

from pydantic import model_validator

from cosim.kernel.actor import Timer
from cosim.kernel.clock import HOUR_MS, MINUTE_MS
from cosim.kernel.messages import Reading
from cosim.monitor import Monitor
from cosim.spec.base import Inert, fail, key, quantity
from cosim.spec.events import Wait
from cosim.spec.parts import Glucose, MonitorSettings
from cosim.spec.units import DURATION

from ..alarms import Alarms, AlarmSettings, Interval

HYSTERESIS_MG_DL = 10.0
NO_DATA_MS = 30 * MINUTE_MS
"""How long a suspension outlives the last reading."""
TREND_MS = 20 * MINUTE_MS
SHORTEST_TREND_MS = 9 * MINUTE_MS


class SuspendSettings(MonitorSettings):
    """When a suspension starts and ends, and how long it may last."""

    below_mg_dl: Glucose = key("Suspend below this.", 70.0)
    resume_at_mg_dl: Glucose | None = key(
        f"Resume at this or more. Default: {HYSTERESIS_MG_DL:g} mg/dL over 'below'.", None
    )
    max_duration_ms: Interval = key("The longest suspension.", 2 * HOUR_MS)
    rest_ms: Wait = key("After the longest suspension, no other for this time.", 30 * MINUTE_MS)

    @model_validator(mode="after")
    def _resumes_higher(self) -> Self:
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


class _Suspend(Monitor):
    settings: SuspendSettings

    def setup(self) -> None:
        self._low = False
        self._resting = Timer(self, self._follow)
        self._longest = Timer(self, self._rest)
        self._no_data = Timer(self, lambda: self._set_low(False))

    def _check_threshold(self, level_mg_dl: float, what: str) -> None:
        limit_mg_dl = self.settings.below_mg_dl
        if self._low:
            limit_mg_dl = self.settings.resume_at_mg_dl or limit_mg_dl + HYSTERESIS_MG_DL
        if level_mg_dl < limit_mg_dl:
            self._no_data.set(NO_DATA_MS)
            self._set_low(True, f"{what} is {level_mg_dl:.0f} mg/dL")
        elif self._low:
            self._set_low(False)

    def _set_low(self, low: bool, text: str = "") -> None:
        self._low = low
        self.detect(low, text)
        self._follow()

    def _follow(self) -> None:
        if not self._low or self._resting.due_ms is not None:
            self._longest.cancel()
            self.release()
        elif self._longest.due_ms is None:
            self._longest.set(self.settings.max_duration_ms)
            self.restrict(0)

    def _rest(self) -> None:
        self._resting.set(self.settings.rest_ms)
        self.release()


class LowSuspend(_Suspend):
    """Stops the basal and sounds an alarm while readings are low."""

    Settings = LowSuspendSettings

    def setup(self) -> None:
        super().setup()
        self._alarms = Alarms(self)

    def on_reading(self, reading: Reading) -> None:
        if 0 < reading.glucose_mg_dl < inf:
            self._check_threshold(reading.glucose_mg_dl, "the reading")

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
        while stamp_ms - recent[0].stamp_ms > TREND_MS:
            recent.popleft()
        # Our own forecast: the least-squares line, followed only downwards.
        fall_mg_dl = min(0.0, self._slope_mg_dl_ms()) * self.settings.horizon_ms
        self._check_threshold(glucose_mg_dl + fall_mg_dl, "the forecast")

    def _slope_mg_dl_ms(self) -> float:
        """By least squares."""
        recent = self._recent
        if recent[-1].stamp_ms - recent[0].stamp_ms < SHORTEST_TREND_MS:
            return 0.0
        middle_ms = sum(stamp_ms for stamp_ms, _ in recent) / len(recent)
        moment = sum((stamp_ms - middle_ms) * value for stamp_ms, value in recent)
        return moment / sum((stamp_ms - middle_ms) ** 2 for stamp_ms, _ in recent)
