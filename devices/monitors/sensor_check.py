"""Whether the sensor's readings can be believed."""

from collections import deque
from typing import Annotated, ClassVar

from cosim.kernel.actor import Timer
from cosim.kernel.clock import HOUR_MS, MINUTE_MS, span_text
from cosim.kernel.messages import Reading
from cosim.monitor import Monitor
from cosim.spec.base import Inert, key, quantity
from cosim.spec.events import Wait
from cosim.spec.parts import MonitorSettings
from cosim.spec.units import GLUCOSE

from ..alarms import Alarms, AlarmSettings, Interval

POSSIBLE_MG_DL = (10, 1000)
JUMP_MS = 5 * MINUTE_MS

Difference = Annotated[float, quantity(GLUCOSE, 0, 1000)]


class SensorCheckSettings(MonitorSettings, AlarmSettings):
    """The thresholds at which readings count as stale, future-dated, flat or jumping."""

    stale_after_ms: Interval = key("Stale: the newest reading is older than this.", 20 * MINUTE_MS)
    max_ahead_ms: Wait = key("Future-dated: stamped further ahead than this.", 5 * MINUTE_MS)
    flat_for_ms: Interval = key("Flat: readings stay within 'flat_band' so long.", 45 * MINUTE_MS)
    flat_band_mg_dl: Difference = key("From the lowest to the highest flat reading.", 1.0)
    max_jump_mg_dl: Difference = key("Jumping: a larger change in 5 min.", 40.0)
    distrust_for_ms: Wait = key("How long the sensor is doubted after a jump.", 2 * HOUR_MS)

    inert_if: ClassVar[dict[str, Inert]] = {
        "flat_for": lambda monitor, scene: (
            monitor.flat_for_ms > scene.scenario.run_in_ms + scene.scenario.duration_ms
            and "the run is shorter than that"
        )
    }

    def _own_alarms(self) -> dict[str, object]:
        return {"sensor_doubt": True}


class SensorCheck(Monitor):
    """Allows no more than the schedule while readings are stale, flat, jumping or future-dated."""

    Settings = SensorCheckSettings
    settings: SensorCheckSettings

    def setup(self) -> None:
        self._alarms = Alarms(self)
        self._flat_run: deque[Reading] = deque()
        """The newest readings, as far back as they lie within the band."""
        self._distrust_until_ms = 0
        self._stale = Timer(self, lambda: self._set_anomaly("readings are stale"))
        self._expect_after(0)

    def on_reading(self, reading: Reading) -> None:
        settings, (stamp_ms, glucose_mg_dl) = self.settings, reading
        age_ms = self.now_ms - stamp_ms
        if -age_ms > settings.max_ahead_ms:
            self._set_anomaly(f"a reading is stamped {span_text(-age_ms)} ahead")
        elif age_ms > settings.stale_after_ms:
            self._set_anomaly(f"a reading is {span_text(age_ms)} old")
        elif not POSSIBLE_MG_DL[0] <= glucose_mg_dl <= POSSIBLE_MG_DL[1]:
            self._set_anomaly(f"a reading of {glucose_mg_dl:.4g} mg/dL is impossible")
        elif not self._flat_run or stamp_ms > self._flat_run[-1].stamp_ms:
            self._expect_after(stamp_ms)
            self._set_anomaly(self._anomaly(reading))
        elif self._is_jump(self._flat_run[-1], reading):
            # A repeated or overtaken reading cannot clear an anomaly, but it can raise one.
            self._set_anomaly("a reading contradicts a newer one")

    def _expect_after(self, stamp_ms: int) -> None:
        # A millisecond more, so that a reading which is just in time comes first.
        self._stale.set(stamp_ms + self.settings.stale_after_ms - self.now_ms + 1)

    def _is_jump(self, one: Reading, other: Reading) -> bool:
        steps = max(1, abs(one.stamp_ms - other.stamp_ms) / JUMP_MS)
        return abs(one.glucose_mg_dl - other.glucose_mg_dl) > steps * self.settings.max_jump_mg_dl

    def _anomaly(self, reading: Reading) -> str:
        settings, flat_run = self.settings, self._flat_run
        before = flat_run[-1] if flat_run else reading
        if reading.stamp_ms - before.stamp_ms > settings.stale_after_ms:
            flat_run.clear()
        flat_run.append(reading)
        values = [value for _, value in flat_run]
        while max(values) - min(values) > settings.flat_band_mg_dl or (
            len(flat_run) > 1 and reading.stamp_ms - flat_run[1].stamp_ms >= settings.flat_for_ms
        ):
            flat_run.popleft()
            del values[0]
        if self._is_jump(before, reading):
            self._distrust_until_ms = self.now_ms + settings.distrust_for_ms
            return f"readings jump by {reading.glucose_mg_dl - before.glucose_mg_dl:+.0f} mg/dL"
        if reading.stamp_ms - flat_run[0].stamp_ms >= settings.flat_for_ms:
            return f"readings are flat at {reading.glucose_mg_dl:.0f} mg/dL"
        return "readings have jumped" if self.now_ms < self._distrust_until_ms else ""

    def _set_anomaly(self, anomaly: str) -> None:
        self.detect(bool(anomaly), anomaly)
        self._alarms.set("sensor_doubt", bool(anomaly))
        if anomaly:
            self.restrict(1)
        else:
            self.release()
