"""What the person has set on the controller: an override, a temp by hand, or open loop.

These are settings and no state, so they outlive a restart.
"""

from dataclasses import dataclass
from typing import Any

from ..guard.actor import Guardable
from ..kernel.actor import Timer
from ..kernel.clock import Phase
from ..kernel.messages import OpenLoop, Override, TempBasal, TimeZone
from ..kernel.therapy import Therapy
from .in_force import SETTINGS, InForce
from .watch import Watch

LEAST_NEED_PCT, MOST_NEED_PCT = 1.0, 1000.0


@dataclass
class _Modes:
    """Each end is by `elapsed_ms`."""

    need_pct: float = 100.0
    override_end_ms: int = 0
    open_end_ms: int = 0
    by_hand_end_ms: int = 0


class Steered(Guardable):
    """The part of a controller that keeps `therapy` current, and knows when it may dose.

    Its state has private names, so that no attribute of a user's class can get in the way.
    """

    __slots__ = (
        *("_in_force", "_loop_is_open", "_usual_therapy"),
        *("__watch", "__timer", "__need_pct", "__modes"),
    )

    def _connect(self) -> None:
        sim = self._sim
        self._in_force: InForce | None = None
        self._loop_is_open = False
        self._usual_therapy = usual = self.settings.own_therapy(self.therapy)
        self.__watch: Watch | None = None
        self.__timer = Timer(self, self.__review, Phase.DEVICE)
        self.__need_pct = 100.0
        self.therapy = usual
        faulted = [name for name, each in SETTINGS.items() if sim.channels[each.channel].stages]
        if faulted or usual.schedules():
            self._in_force = InForce(self, usual, self.__on_change, faulted)
            self.therapy = self._in_force.therapy
            if not self._has_hook("on_therapy"):
                self.__watch = Watch(sim, self.label, self._in_force)
                self.therapy = self.__watch.therapy()
        self.listen("user.mode", self.__on_mode)
        self.listen("user.clock", self.__on_zone)
        self.__modes: _Modes = sim.storage.setdefault("modes", _Modes())
        if self.elapsed_ms:
            self._loop_is_open = self.__left_ms(self.__open_end_ms()) > 0
            self.__timer.set(0)

    def on_therapy(self, therapy: Therapy) -> None:
        """`therapy` has changed, by a schedule, an override or a fault."""

    def on_override(self, override: Override) -> None:
        """An override starts, or with 100% ends. If this is defined, `therapy` follows it."""
        self.cannot_honour(f"{self.label} takes no override")

    def on_open_loop(self, open_loop: OpenLoop) -> None:
        """For this long only its meal boluses are sent. A duration of 0 ends that."""

    def _has_hook(self, hook: str) -> bool:
        """Whether the class defines a hook, and so knows of what comes through it."""
        raise NotImplementedError

    def _hand_pump_over(self, temp: TempBasal | None) -> None:
        """End what the algorithm has running, and run this temp in its place, if there is one."""
        raise NotImplementedError

    def jump_clock(self, jump_ms: int) -> None:
        super().jump_clock(jump_ms)
        if self._in_force:
            self.call_later(0, self._in_force.review)

    def __on_zone(self, zone: TimeZone) -> None:
        if self._moves_zone(zone) and self._in_force:
            self._in_force.review()

    def __on_change(self, therapy: Therapy) -> None:
        if self.__watch and not self._has_hook("on_therapy"):
            self.therapy = self.__watch.therapy()
        else:
            self.therapy = therapy
            self.on_therapy(therapy)

    def __left_ms(self, end_ms: int) -> int:
        return max(0, end_ms - self.elapsed_ms)

    def __open_end_ms(self) -> int:
        return max(self.__modes.open_end_ms, self.__modes.by_hand_end_ms)

    def __on_mode(self, message: Any) -> None:
        modes, end_ms = self.__modes, self.elapsed_ms + message.duration_ms
        by_hand = self.__left_ms(modes.by_hand_end_ms)
        if type(message) is TempBasal:
            modes.by_hand_end_ms = end_ms
            self._hand_pump_over(message)
        elif type(message) is OpenLoop:
            modes.open_end_ms = end_ms
            if not message.duration_ms:
                modes.by_hand_end_ms = 0
            if by_hand if not message.duration_ms else not self._loop_is_open:
                self._hand_pump_over(None)
        elif not self._has_hook("on_override"):
            self.on_override(message)
        else:
            modes.need_pct = min(max(message.need_pct, LEAST_NEED_PCT), MOST_NEED_PCT)
            modes.override_end_ms = end_ms
        self.__review(type(message))

    def __review(self, news: type | None = None) -> None:
        modes = self.__modes
        override_ms, open_ms = map(self.__left_ms, (modes.override_end_ms, self.__open_end_ms()))
        if waits_ms := [ms for ms in (override_ms, open_ms) if ms]:
            self.__timer.set(min(waits_ms))
        need_pct = modes.need_pct if override_ms else 100.0
        if need_pct != self.__need_pct or (news is Override and override_ms):
            self.__need_pct = need_pct
            if not self._in_force:
                self._in_force = InForce(self, self._usual_therapy, self.__on_change)
            self._in_force.need = need_pct / 100
            self._in_force.review()
            self.on_override(Override(self.now_ms, need_pct, override_ms))
        was_open, self._loop_is_open = self._loop_is_open, open_ms > 0
        if was_open and not open_ms:
            self.note("close_loop", "doses automatically again")
        if was_open != (open_ms > 0) or (open_ms and news is not Override):
            self.on_open_loop(OpenLoop(self.now_ms, open_ms))
