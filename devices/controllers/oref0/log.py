"""What a rig has on file: a day of readings, carbohydrate, targets and pump history.

Rows are tuples that start with oref0's time in ms, oldest first. `host/records.js` expands them.
Nothing is merged, redated or dropped for being odd, since oref0's own guards are under test.
"""

from bisect import bisect_left, insort_left, insort_right
from math import inf, isfinite
from operator import itemgetter
from typing import Any

from cosim.kernel.clock import DAY_MS, MINUTE_MS
from cosim.kernel.messages import BasalStatus
from cosim.spec.events import MAX_BOLUS_U, MAX_RATE_U_H

from ..polling import Filed

CALIBRATION = "cal"
"""In place of a reading's device."""

_time = itemgetter(0)


class Log(Filed):
    """The history that goes to oref0 with each request, as the controller was told it."""

    def __init__(self, now_ms: int) -> None:
        super().__init__()
        self.readings: list[tuple[Any, ...]] = []
        """Time, glucose and, unless there is only one, the device."""
        self.meals: list[tuple[int, float, int]] = []
        """Time, grams and the entry's id."""
        self.targets: list[tuple[int, float, float]] = []
        # With no record at all, oref0 leaves the zero temp out of its zero-temp forecast.
        self.pump: list[tuple[Any, ...]] = [(now_ms - DAY_MS, "temp", 0.0, 0.0)]
        """Time, kind and values, in the pump's order whatever the times."""
        self.autosens: dict[str, Any] | None = None
        self._is_stopped = False
        self._temp_u_h, self._temp_end_ms = 0.0, 0
        self._reservoir_u = inf

    def add_reading(self, at_ms: int, glucose_mg_dl: float, device: str = "") -> None:
        """Of readings with one stamp, the first to come is the newest. JSON has no NaN."""
        row = (at_ms, glucose_mg_dl if isfinite(glucose_mg_dl) else None, *filter(None, [device]))
        (insort_right if device == CALIBRATION else insort_left)(self.readings, row, key=_time)

    def newest_mg_dl(self) -> float | None:
        """As oref0 finds it, passing over 0 and null."""
        return next((row[1] for row in reversed(self.readings) if row[1]), None)

    def add_meal(self, at_ms: int, carbs_g: float, entry_id: int = 0) -> None:
        """Enter carbohydrate, in order of time."""
        insort_right(self.meals, (at_ms, carbs_g, entry_id), key=_time)

    def delete_meal(self, entry_id: int) -> None:
        """Remove an entry, with any copies of it."""
        self.meals = [row for row in self.meals if row[2] != entry_id]

    def add_target(self, at_ms: int, target_mg_dl: float, duration_ms: int) -> None:
        """Start a temporary target, or with no duration end them all."""
        self.targets.append((at_ms, target_mg_dl, duration_ms / MINUTE_MS))

    def add_injection(self, at_ms: int, amount_u: float) -> None:
        """It is none of the pump's records, and goes among them by its time."""
        insort_right(self.pump, (at_ms, "bolus", amount_u, "pen"), key=_time)

    def add_bolus(self, at_ms: int, amount_u: float) -> None:
        """A negative amount was cut off the latest boluses. A pump records what it gave."""
        if amount_u > 0:
            self.pump.append((at_ms, "bolus", min(amount_u, MAX_BOLUS_U)))
        for index in reversed(range(len(self.pump))) if amount_u < 0 else ():
            given_ms, kind, *values = self.pump[index]
            if kind == "bolus" and len(values) == 1:
                amount_u = round(amount_u + values[0], 9)
                self.pump[index : index + 1] = [(given_ms, kind, amount_u)] * (amount_u > 0)
                if amount_u >= 0:
                    return

    def add_basal(self, at_ms: int, status: BasalStatus) -> None:
        """Log what has changed. Logging a temp again would make oref0 round its insulin again."""
        if status.reservoir_u > self._reservoir_u:
            self.pump.append((at_ms, "rewind"))
        self._reservoir_u = status.reservoir_u
        if status.suspended != self._is_stopped:
            self._is_stopped = status.suspended
            if not status.suspended and (at_ms, "suspend") in self.pump:
                # On a pump a stop has a length. oref0 would take this one for endless.
                self.pump.remove((at_ms, "suspend"))
            else:
                self.pump.append((at_ms, "suspend" if status.suspended else "resume"))
        left_ms = 0 if status.suspended else max(0, min(status.temp_left_ms, DAY_MS))
        rate_u_h = min(status.rate_u_h, MAX_RATE_U_H) if left_ms else 0.0
        if not left_ms:
            changed = at_ms < self._temp_end_ms
        else:
            moved = abs(at_ms + left_ms - self._temp_end_ms) >= MINUTE_MS
            changed = moved or rate_u_h != self._temp_u_h or at_ms >= self._temp_end_ms
        if changed:
            self._temp_u_h, self._temp_end_ms = rate_u_h, at_ms + left_ms
            # On a pump two temps are seconds apart. Of two at one instant, oref0 keeps the first.
            self.pump = [row for row in self.pump if row[:2] != (at_ms, "temp")]
            self.pump.append((at_ms, "temp", rate_u_h, left_ms / MINUTE_MS))

    def forget_before(self, since_ms: int) -> None:
        """The last temp and reading before then stay, and so does a stop that lasted past then."""
        del self.readings[: max(0, bisect_left(self.readings, since_ms, key=_time) - 1)]
        del self.meals[: bisect_left(self.meals, since_ms, key=_time)]
        self.targets = [row for row in self.targets if row[0] + row[2] * MINUTE_MS >= since_ms]
        count = next((n for n, row in enumerate(self.pump) if row[0] >= since_ms), len(self.pump))
        last = {row[1].replace("resume", "suspend"): row for row in self.pump[:count]}.values()
        self.pump[:count] = sorted(row for row in last if row[1] in ("temp", "suspend"))

    def rows(self) -> dict[str, Any]:
        """The history under the keys that the Node host expects."""
        return {name: getattr(self, name) for name in ("readings", "meals", "targets", "pump")}
