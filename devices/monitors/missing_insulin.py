"""Insulin that the pump reports and the glucose does not show: a blocked or leaking line."""

from collections import deque
from math import inf
from typing import Annotated, Any, ClassVar

from cosim.controller import Status
from cosim.kernel.clock import HOUR_MS, MINUTE_MS, span_text
from cosim.kernel.messages import Announcement, Reading, SiteChange
from cosim.monitor import Monitor
from cosim.spec.base import Inert, key, quantity
from cosim.spec.parts import Glucose, MonitorSettings
from cosim.spec.units import GLUCOSE

from ..alarms import Alarms, AlarmSettings, Interval
from ..depot import Depot, count_status

INSULIN_PEAK_MS = 75 * MINUTE_MS
MEAL_PEAK_MS = 45 * MINUTE_MS


class MissingInsulinSettings(MonitorSettings, AlarmSettings):
    """How large and how long an unexplained rise must be to raise the alarm."""

    above_mg_dl: Glucose = key("Only a reading above this raises it.", 200.0)
    window_ms: Interval = key("How far back it compares.", 2 * HOUR_MS)
    excess_mg_dl: Annotated[float, quantity(GLUCOSE, 1, 1000)] = key(
        "How much higher glucose must be than insulin and announced meals explain.", 80.0
    )

    inert_if: ClassVar[dict[str, Inert]] = {
        "window": lambda monitor, scene: (
            monitor.window_ms > scene.scenario.run_in_ms + scene.scenario.duration_ms
            and "the run is shorter than that, so the monitor can detect nothing"
        ),
        "above": lambda monitor, scene: (
            monitor.above_mg_dl >= (highest_mg_dl := scene.setting("cgm", "highest_mg_dl") or inf)
            and not scene.is_faulted("cgm.glucose")
            and f"no reading is above {highest_mg_dl:g} mg/dL, so the monitor can detect nothing"
        ),
    }

    def _own_alarms(self) -> dict[str, object]:
        return {"missing_insulin": True}


class MissingInsulin(Monitor):
    """Sounds an alarm when glucose rises although the reported insulin should lower it."""

    Settings = MissingInsulinSettings
    settings: MissingInsulinSettings

    def setup(self) -> None:
        self._alarms = Alarms(self)
        self._insulin = Depot(INSULIN_PEAK_MS)
        self._meals = Depot(MEAL_PEAK_MS)
        self._past: deque[tuple[int, float, float]] = deque()
        """Time, reading, and the change since the start that insulin and meals explain."""
        self.listen("user.pump", self._on_user_action)

    def on_status(self, status: Status) -> None:
        count_status(self._insulin, self.now_ms, status)

    def on_meal(self, meal: Announcement) -> None:
        if 0 < meal.carbs_g < inf:
            self._meals.add(self.now_ms, meal.carbs_g / self.therapy.carb_ratio_g_u)

    def _on_user_action(self, action: Any) -> None:
        if type(action) is SiteChange:
            # The new site gets a whole window to prove itself.
            self._past.clear()
            self._set_anomaly("")

    def on_reading(self, reading: Reading) -> None:
        settings, past, now_ms = self.settings, self._past, self.now_ms
        glucose_mg_dl = reading.glucose_mg_dl
        if not 0 < glucose_mg_dl < inf:
            return
        # Our own residual test. The expected change is the correction factor times the insulin that
        # absorbed meals need, less the insulin that has acted.
        uncovered_u = self._meals.acted(now_ms) - self._insulin.acted(now_ms)
        explained_mg_dl = uncovered_u * self.therapy.correction_factor_mg_dl_u
        past.append((now_ms, glucose_mg_dl, explained_mg_dl))
        while len(past) > 1 and now_ms - past[1][0] >= settings.window_ms:
            past.popleft()
        then_ms, then_mg_dl, explained_then_mg_dl = past[0]
        rise_mg_dl = glucose_mg_dl - then_mg_dl
        expected_mg_dl = explained_mg_dl - explained_then_mg_dl
        if glucose_mg_dl <= settings.above_mg_dl:
            self._set_anomaly("")
        elif (
            now_ms - then_ms >= settings.window_ms
            and rise_mg_dl >= 0 >= expected_mg_dl
            and rise_mg_dl - expected_mg_dl >= settings.excess_mg_dl
        ):
            self._set_anomaly(
                f"glucose rose by {rise_mg_dl:.0f} mg/dL in {span_text(now_ms - then_ms)}, "
                f"where {expected_mg_dl:+.0f} mg/dL was expected"
            )

    def _set_anomaly(self, anomaly: str) -> None:
        self.detect(bool(anomaly), anomaly)
        self._alarms.set("missing_insulin", bool(anomaly))
