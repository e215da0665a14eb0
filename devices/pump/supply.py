"""Something that runs out: the reservoir, or the battery."""

import math
from collections.abc import Callable

from cosim.kernel.actor import Actor, Timer


class Supply:
    """Drains at a rate, and tells its owner at the instants when it gets low and empty."""

    def __init__(
        self,
        owner: Actor,
        full: float,
        left: float,
        low: float,
        on_change: Callable[[], None],
        start_ms: int = 0,
    ) -> None:
        """Nothing is used up before `start_ms`, so a run-in leaves what the scenario states."""
        self._owner = owner
        self._full = full
        self._low = low
        self._on_change = on_change
        self._left = left
        self._since_ms = self._start_ms = start_ms
        self._rate_per_ms = 0.0
        self._timer = Timer(owner, self._review)
        self._timer.set(0)
        self.low = self.empty = False

    def left(self) -> float:
        """What remains now: U for a reservoir, and ms of life for a battery."""
        return max(0.0, self._left - self._rate_per_ms * (self._now_ms() - self._since_ms))

    def drain_at(self, rate_per_ms: float) -> None:
        """Use it up at this steady rate from now on."""
        self._change(self.left(), rate_per_ms)

    def take(self, amount: float) -> None:
        """Use up an amount at once, on top of the steady drain."""
        if self._owner.elapsed_ms >= self._start_ms:
            self._change(self.left() - amount, self._rate_per_ms)

    def fill(self) -> None:
        """Make it full again, and tell the owner if it had been low or empty."""
        self._change(self._full, self._rate_per_ms)
        self._review()

    def _now_ms(self) -> int:
        return max(self._owner.elapsed_ms, self._start_ms)

    def _change(self, left: float, rate_per_ms: float) -> None:
        self._left, self._since_ms, self._rate_per_ms = left, self._now_ms(), rate_per_ms
        self._plan()

    def _ms_until(self, level: float) -> float:
        """Rounded down, so that no more is ever drawn than there is."""
        above = self.left() - level
        if above <= 0:
            return 0
        return above / self._rate_per_ms // 1 if self._rate_per_ms else math.inf

    def _plan(self) -> None:
        delay_ms = self._ms_until(0 if self.low else self._low)
        if self.empty or delay_ms > 2**50:
            self._timer.cancel()
        else:
            self._timer.set(int(delay_ms) + self._now_ms() - self._owner.elapsed_ms)

    def _review(self) -> None:
        before = (self.low, self.empty)
        self.empty = self._ms_until(0) == 0
        self.low = self._low > 0 and self._ms_until(self._low) == 0
        if self.empty:
            self._left, self._since_ms = 0.0, self._now_ms()
        self._plan()
        if (self.low, self.empty) != before:
            self._on_change()
