"""What the built-in controllers share."""

from dataclasses import dataclass, replace
from functools import partial
from math import inf
from typing import ClassVar

from cosim.controller import Controller, ControllerSettings
from cosim.controller.in_force import SETTINGS
from cosim.kernel.clock import MINUTE_MS
from cosim.kernel.messages import (
    Announcement,
    BasalStatus,
    BolusStatus,
    Calibration,
    CarbEntry,
    DeleteEntry,
    EditEntry,
    Injection,
    OpenLoop,
    Override,
    Reading,
    TempTarget,
)
from cosim.kernel.therapy import Therapy
from cosim.spec.base import Flag, Inert, key
from cosim.spec.events import MAX_BOLUS_U
from cosim.spec.scene import Scene
from cosim.spec.schedules import schedule_of

TEMP_MS = 30 * MINUTE_MS
"""The length of a temporary basal: how long it outlives a controller that falls silent."""
MAX_AGE_MS = 12 * MINUTE_MS
MAX_AHEAD_MS = 5 * MINUTE_MS
"""How far a reading's stamp may lie behind and ahead of the controller's clock."""
RELEASE_STEP_MS = 15 * MINUTE_MS
"""A logged injection that is released slowly is counted in parts, one for each such time."""


@dataclass(eq=False)
class Release:
    """A logged injection that is still being counted. Times are by `elapsed_ms`."""

    u_per_ms: float
    counted_ms: int
    end_ms: int


def is_in_range(glucose_mg_dl: float) -> bool:
    """Where readings that are flat leave nothing to decide, so that ignoring them is no refusal."""
    return 70 <= glucose_mg_dl <= 180


def reading_problem(age_ms: float, step_ms: float, glucose_mg_dl: float) -> str | None:
    """Why a reading cannot be used, given its age and the time since the last one that was."""
    if age_ms > MAX_AGE_MS:
        return "the reading is too old"
    if not age_ms >= -MAX_AHEAD_MS:
        return "the reading is dated in the future"
    if not step_ms > 0:
        return "the reading is no newer than the last"
    return None if 0 < glucose_mg_dl < inf else "the reading is no possible value"


def doses_by_hand(scene: Scene) -> bool:
    """Whether the person's calculator doses for meals, so that the controller does not."""
    return bool(getattr(scene.setting("person", "calculator"), "meals", False))


class TherapySettings(ControllerSettings):
    """The keys that the built-in controllers share."""

    only_boluses_entries: ClassVar[bool] = False
    """It gives an entry its bolus, and makes nothing else of it."""

    meal_bolus: Flag = key("Bolus for announced carbohydrate at once, by the carb ratio.", True)

    inert_if: ClassVar[dict[str, Inert]] = {
        "meal_bolus": lambda controller, scene: (
            controller.meal_bolus and doses_by_hand(scene) and "the person's calculator doses"
        )
    }

    def own_therapy(self, prescribed: Therapy) -> Therapy:
        target = vars(self).get("target_mg_dl")
        return replace(prescribed, target_mg_dl=target, target_schedule=schedule_of(target))

    def exposed(self) -> tuple[str, ...]:
        return (*super().exposed(), *("controller.target",) * ("target_mg_dl" in vars(self)))


class TherapyController(Controller):
    """A controller that starts from the prescription: the scheduled basal, and meal boluses."""

    settings: TherapySettings
    _follows_one_source = True
    _only_for_meals: ClassVar[tuple[str, ...]] = ()
    _entry_at_hand: CarbEntry | None = None
    """During `on_meal`: the entry behind the announcement, which has no room for its date."""

    def setup(self) -> None:
        super().setup()
        self._releases: list[Release] = []
        self._reported_u_h: float | None = None
        self._temp_target = (0, 0.0)

    def on_temp_target(self, target: TempTarget) -> None:
        if 0 < target.target_mg_dl < inf:
            self._temp_target = (self.elapsed_ms + target.duration_ms, target.target_mg_dl)

    def aim_mg_dl(self, usual_mg_dl: float | None = None) -> float:
        """The temporary target while one runs. By default the usual one is that in force."""
        until_ms, target_mg_dl = self._temp_target
        if until_ms and self.elapsed_ms < until_ms:
            return target_mg_dl
        return usual_mg_dl or self.therapy.target_mg_dl or 0.0

    def scheduled_u_h(self) -> float:
        """The basal that it works from: the pump's scheduled rate, with any override or error."""
        if self._reported_u_h is None:
            return self.therapy.scheduled_u_h(self.time_of_day_ms)
        if self._in_force:
            return self._in_force.adjusted("basal_u_h", self._reported_u_h)
        return self._reported_u_h

    def on_therapy(self, therapy: Therapy) -> None:
        """It reads `therapy` at each decision, but some settings count only in a meal bolus."""
        for name in self._only_for_meals:
            if (doubt := self._unused(name)) and doubt not in self._sim.storage.get("used", ()):
                self.cannot_honour(doubt)

    def _unused(self, name: str) -> str | None:
        if self._in_force and self._in_force.is_wrong(name):
            return f"{self.label} gave no bolus by its {SETTINGS[name].words} while that was wrong"
        return None

    def _uses(self, *names: str) -> None:
        """These settings go into a bolus now, so a fault on one has been put to the test."""
        for doubt in filter(None, map(self._unused, names)):
            self._sim.storage.setdefault("used", set()).add(doubt)
            self._sim.not_honoured.pop(doubt, None)

    def on_override(self, override: Override) -> None:
        """`therapy` follows the override."""

    def on_open_loop(self, open_loop: OpenLoop) -> None:
        """It goes on deciding, and its commands are held back."""

    def on_calibration(self, calibration: Calibration) -> None:
        if self._follows(calibration.source):
            self._forget_trend()

    def on_fingerstick(self, reading: Reading) -> None:
        # A meter and a sensor differ, and their difference is no slope.
        self._forget_trend()
        self.on_reading(reading)
        self._forget_trend()

    def on_injection(self, injection: Injection) -> None:
        if not 0 < injection.amount_u < inf:
            return
        amount_u, span_ms = min(injection.amount_u, MAX_BOLUS_U), injection.duration_ms
        if span_ms <= RELEASE_STEP_MS:
            self._count_injected(min(injection.stamp_ms, self.now_ms), amount_u)
        else:
            release = Release(amount_u / span_ms, self.elapsed_ms, self.elapsed_ms + span_ms)
            self._releases.append(release)
            self._count_release(release)

    def _count_release(self, release: Release) -> None:
        """Count each part that is due, which after a restart may be several."""
        while step_ms := min(release.end_ms - release.counted_ms, RELEASE_STEP_MS):
            if (late_ms := self.elapsed_ms - release.counted_ms - step_ms) < 0:
                self.call_later(-late_ms, partial(self._count_release, release))
                return
            release.counted_ms += step_ms
            self._count_injected(self.now_ms - late_ms - step_ms // 2, release.u_per_ms * step_ms)
        self._releases.remove(release)

    def _count_injected(self, at_ms: int, amount_u: float) -> None:
        """Add insulin from a pen to what is on board, at a past time on its own clock."""
        self.warn(f"{self.label} counts no insulin on board, so a logged injection changes nothing")

    def on_entry(self, entry: CarbEntry) -> None:
        if entry.ahead_ms and self.settings.only_boluses_entries:
            self.warn(f"{self.label} keeps no entries, so an entry's date changes nothing")
        if entry.absorption_ms:
            self.warn(f"{self.label} takes no absorption time")
        self._entry_at_hand = entry
        self.on_meal(Announcement(entry.stamp_ms, entry.carbs_g, entry.bolused))
        self._entry_at_hand = None

    def on_edit_entry(self, edit: EditEntry) -> None:
        self.warn(f"{self.label} keeps no entries, so an edit changes nothing")

    def on_delete_entry(self, deletion: DeleteEntry) -> None:
        self.warn(f"{self.label} keeps no entries, so a deletion changes nothing")

    def on_status(self, status: BasalStatus | BolusStatus) -> None:
        if type(status) is BasalStatus and 0 <= status.scheduled_u_h < inf:
            self._reported_u_h = status.scheduled_u_h

    def meal_bolus_u(self, carbs_g: float) -> float:
        """The insulin that covers a meal by the carb ratio, with no correction."""
        self._uses("carb_ratio_g_u")
        return carbs_g / self.therapy.carb_ratio_g_u

    def on_meal(self, meal: Announcement) -> None:
        if meal.bolused or not self.settings.meal_bolus:
            return
        if 0 < meal.carbs_g < inf and (amount_u := self.meal_bolus_u(meal.carbs_g)) > 0:
            self.give_bolus(amount_u)
