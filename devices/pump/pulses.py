"""A basal that is given in pulses, as a patch pump gives it."""

from collections.abc import Callable
from math import ceil

from cosim.kernel.actor import Actor, Timer
from cosim.kernel.clock import HOUR_MS, SECOND_MS

PULSE_MS = SECOND_MS
EVEN_BELOW_MS = 30 * SECOND_MS
"""Assumptions: how long a pulse takes, and below which interval pulses count as an even flow."""


class Pulses:
    """Each pulse is complete at the end of the interval in which the rate adds up to it."""

    def __init__(self, pump: Actor, pulse_u: float, set_flow: Callable[[float], None]) -> None:
        self._pump, self._pulse_u, self._set_flow = pump, pulse_u, set_flow
        self._rate_u_h = self._even_u_h = self._owed_u = 0.0
        self._since_ms = 0
        self._next = Timer(pump, self._begin)
        self._end = Timer(pump, self._drive)

    def set_rate(self, rate_u_h: float) -> None:
        """Go on at this rate. What has added up towards the next pulse stays."""
        self._catch_up()
        is_even = rate_u_h * EVEN_BELOW_MS > self._pulse_u * HOUR_MS
        self._rate_u_h, self._even_u_h = (0.0, rate_u_h) if is_even else (rate_u_h, 0.0)
        self._plan()
        self._drive()

    def restart(self) -> None:
        """Begin the interval again. What has added up is never given."""
        self._owed_u, self._since_ms = 0.0, self._pump.elapsed_ms
        self._plan()

    def cut_off(self) -> None:
        """End a pulse that is under way."""
        self._end.cancel()

    def _catch_up(self) -> None:
        now_ms = self._pump.elapsed_ms
        self._owed_u += self._rate_u_h * (now_ms - self._since_ms) / HOUR_MS
        self._since_ms = now_ms

    def _plan(self) -> None:
        if self._rate_u_h > 1e-9:
            left_ms = ceil((self._pulse_u - self._owed_u) * HOUR_MS / self._rate_u_h - 1e-3)
            self._next.set(max(left_ms - PULSE_MS, 0))
        else:
            self._next.cancel()

    def _begin(self) -> None:
        self._catch_up()
        self._owed_u -= self._pulse_u
        self._end.set(PULSE_MS)
        self._plan()
        self._drive()

    def _drive(self) -> None:
        pulse_u_h = 0.0 if self._end.due_ms is None else self._pulse_u * HOUR_MS / PULSE_MS
        self._set_flow(self._even_u_h + pulse_u_h)
