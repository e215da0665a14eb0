"""The therapy that a device works with now: by its schedules, its channels, and any override."""

from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from ..kernel import messages as m
from ..kernel.actor import Actor, Timer
from ..kernel.clock import Phase
from ..kernel.therapy import Therapy, next_change_ms


class Setting(NamedTuple):
    """One value of a `Therapy`. Whatever a fault makes of it, it stays within a file's limits."""

    channel: str
    message: Any
    schedule: str
    lowest: float
    highest: float
    by_need: int
    """The power of an override's share by which it is multiplied."""

    @property
    def words(self) -> str:
        """As a sentence names it."""
        return self.channel.partition(".")[2].replace("_", " ")


SETTINGS = {
    "basal_u_h": Setting("controller.basal", m.ScheduledBasal, "basal_schedule", 0, 1000, 1),
    "carb_ratio_g_u": Setting(
        "controller.carb_ratio", m.CarbRatio, "carb_ratio_schedule", 0.1, 1000, -1
    ),
    "correction_factor_mg_dl_u": Setting(
        "controller.correction_factor", m.CorrectionFactor, "correction_factor_schedule",
        0.1, 5000, -1,
    ),
    "target_mg_dl": Setting("controller.target", m.Target, "target_schedule", 20, 600, 0),
}  # fmt: skip


class InForce:
    """Tells its owner of each change. `exposed` names the settings that pass through a channel."""

    def __init__(
        self,
        owner: Actor,
        usual: Therapy,
        on_change: Callable[[Therapy], None],
        exposed: Collection[str] = (),
    ) -> None:
        self._owner, self._usual, self._on_change = owner, usual, on_change
        self._exposed = exposed
        self._passed: dict[str, tuple[float, float]] = {}
        """Each exposed setting, as it was sent and as it came back."""
        self._next_row = Timer(owner, self.review, Phase.DEVICE)
        self.need = 1.0
        for name in exposed:
            owner.listen(SETTINGS[name].channel, partial(self._on_setting, name))
        self.therapy = self._work_out()

    def review(self) -> None:
        """Call it when the need or the owner's local time has changed."""
        if (therapy := self._work_out()) != self.therapy:
            self.therapy = therapy
            self._on_change(therapy)

    def is_wrong(self, name: str) -> bool:
        """Whether a setting came back from its channel as another."""
        sent, got = self._passed.get(name, (0, 0))
        return sent != got

    def adjusted(self, name: str, value: float) -> float:
        """What becomes of a value of this setting. Those of other hours change in proportion."""
        setting, usual = SETTINGS[name], value
        sent, got = self._passed.get(name, (0, 0))
        if sent != got:
            # The pump's rounding of a rate is still that rate.
            slack = self._usual.pump.basal_step_u_h / 2 if name == "basal_u_h" else 0
            same = abs(value - sent) <= slack + 1e-9
            value = got if same else value * got / sent if sent else value + got
        value *= self.need**setting.by_need
        return usual if value == usual else min(max(value, setting.lowest), setting.highest)

    def _on_setting(self, name: str, message: Any) -> None:
        self._passed[name] = (self._passed[name][0], message[1])
        self.review()

    def _work_out(self) -> Therapy:
        owner, time_of_day_ms = self._owner, self._owner.time_of_day_ms
        usual = self._usual.at(time_of_day_ms)
        schedules = [*usual.schedules().values()]
        for name in self._exposed:
            value = getattr(usual, name)
            if name == "basal_u_h" and usual.basal_schedule:
                value = usual.scheduled_u_h(time_of_day_ms)
                schedules.append(usual.basal_schedule)
            if name not in self._passed or self._passed[name][0] != value:
                setting = SETTINGS[name]
                got = owner.exposer(setting.channel)(setting.message(owner.now_ms, value))
                self._passed[name] = (value, got[1])
        if schedules:
            self._next_row.set(min(next_change_ms(each, time_of_day_ms) for each in schedules))
        changes: dict[str, Any] = {}
        for name, setting in SETTINGS.items():
            if (value := getattr(usual, name)) is not None:
                changes[name] = self.adjusted(name, value)
                rows = getattr(usual, setting.schedule)
                changes[setting.schedule] = tuple((at, self.adjusted(name, v)) for at, v in rows)
        return replace(usual, **changes)
