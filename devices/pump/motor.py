"""What the pump's motor does: one basal rate, and boluses on top."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from cosim.errors import RunError
from cosim.kernel.actor import Actor
from cosim.kernel.channels import PUMP_STATE
from cosim.kernel.clock import HOUR_MS, MINUTE_MS
from cosim.kernel.messages import Flow, PumpState, make

REPORT_MS = 5 * MINUTE_MS
"""An extended bolus is reported in increments of this length."""
MAX_INFUSIONS = 1000
"""At once. Their cost grows with the square of their number."""


@dataclass(eq=False)
class _Infusion:
    rate_u_h: float
    since_ms: int
    """Its start; for an extended bolus, the end of what has been reported."""
    end_ms: int
    extended: bool
    amount_u: float


class Motor:
    """Adds the basal rate and the running boluses into one flow on `pump.delivery`."""

    def __init__(
        self,
        pump: Actor,
        bolus_ms: Callable[[float], int] | None,
        on_flow: Callable[[float], None] | None,
        on_increment: Callable[[float], None],
    ) -> None:
        """Without `bolus_ms`, which times a bolus, each takes 1 min and none waits for another."""
        self._pump = pump
        self._bolus_ms = bolus_ms
        self._on_flow = on_flow
        self._on_increment = on_increment
        self._deliver = pump.sender("pump.delivery")
        self._send_state = pump.sender(PUMP_STATE)
        self._bolus_u, self._stopped = 0.0, False
        self._strength_pct: float = pump.settings.strength_pct
        self._basal_u_h: float | None = None
        self._infusions: list[_Infusion] = []
        self._waiting_u: deque[float] = deque()

    def set_basal(self, rate_u_h: float) -> None:
        """Run this rate until the next. Only a change sends a new flow."""
        if rate_u_h != self._basal_u_h:
            self._basal_u_h = rate_u_h
            self._update()

    def set_strength(self, strength_pct: float) -> None:
        """From now on it moves insulin of this strength. It counts the fluid as before."""
        if strength_pct != self._strength_pct:
            self._strength_pct = strength_pct
            self._update()

    @property
    def is_bolusing(self) -> bool:
        """Whether a bolus is under way that is not an extended one."""
        return not all(infusion.extended for infusion in self._infusions)

    @property
    def has_boluses(self) -> bool:
        """Whether any bolus is under way."""
        return bool(self._infusions)

    def set_stopped(self, stopped: bool) -> None:
        """Tell requirements and triggers whether the pump has stopped all insulin."""
        self._publish_state(self._bolus_u, stopped)

    def _publish_state(self, bolus_u: float, stopped: bool) -> None:
        if (bolus_u, stopped) != (self._bolus_u, self._stopped):
            self._bolus_u, self._stopped = bolus_u, stopped
            self._send_state(PumpState(self._pump.now_ms, bolus_u, stopped))

    def bolus(self, amount_u: float) -> None:
        """Give a bolus at the pump's speed. A pump that times its boluses gives one at a time."""
        if self._bolus_ms is None:
            self._infuse(amount_u, MINUTE_MS, False)
        elif not self.is_bolusing:
            self._infuse(amount_u, self._bolus_ms(amount_u), False)
        else:
            self._waiting_u.append(amount_u)

    def extended_bolus(self, amount_u: float, duration_ms: int) -> None:
        """Spread a bolus evenly over a time, but never faster than a normal one flows."""
        fastest_ms = self._bolus_ms(amount_u) if self._bolus_ms else 1
        self._infuse(amount_u, max(duration_ms, fastest_ms), True)

    def cancel_boluses(self) -> float:
        """Returns the amount that was reported as accepted, and will now not be given."""
        missing_u, now_ms = sum(self._waiting_u), self._pump.elapsed_ms
        infusions, self._infusions = self._infusions, []
        self._waiting_u.clear()
        for infusion in infusions:
            if infusion.extended:
                self._report_increment(infusion)
            else:
                missing_u += infusion.rate_u_h * (infusion.end_ms - now_ms) / HOUR_MS
        if infusions:
            self._update()
        return missing_u

    def _infuse(self, amount_u: float, duration_ms: int, extended: bool) -> None:
        if len(self._infusions) == MAX_INFUSIONS:
            raise RunError(f"the pump is past its limit of {MAX_INFUSIONS:,} boluses at once")
        now_ms = self._pump.elapsed_ms
        infusion = _Infusion(
            amount_u * HOUR_MS / duration_ms, now_ms, now_ms + duration_ms, extended, amount_u
        )
        self._infusions.append(infusion)
        self._update()
        self._wait_for(infusion)

    def _wait_for(self, infusion: _Infusion) -> None:
        left_ms = infusion.end_ms - self._pump.elapsed_ms
        delay_ms = min(left_ms, REPORT_MS) if infusion.extended else left_ms
        self._pump.call_later(delay_ms, partial(self._advance, infusion))

    def _advance(self, infusion: _Infusion) -> None:
        if infusion not in self._infusions:
            return
        if infusion.extended:
            self._report_increment(infusion)
        if infusion.end_ms > self._pump.elapsed_ms:
            self._wait_for(infusion)
            return
        self._infusions.remove(infusion)
        self._update()
        self._pump.note("bolus_end", "finishes a bolus")
        if self._waiting_u and not infusion.extended:
            self.bolus(self._waiting_u.popleft())

    def _report_increment(self, infusion: _Infusion) -> None:
        now_ms = self._pump.elapsed_ms
        if now_ms > infusion.since_ms:
            self._on_increment(infusion.rate_u_h * (now_ms - infusion.since_ms) / HOUR_MS)
        infusion.since_ms = now_ms

    def _update(self) -> None:
        rate_u_h, share = self._basal_u_h or 0.0, 0.0
        if self._infusions:
            bolus_u_h = sum(infusion.rate_u_h for infusion in self._infusions)
            rate_u_h += bolus_u_h
            share = bolus_u_h / rate_u_h if bolus_u_h else 0.0
        self._deliver(make(Flow, (self._pump.now_ms, rate_u_h, share, 0.0, self._strength_pct)))
        if self._infusions or self._bolus_u:
            self._publish_state(sum(each.amount_u for each in self._infusions), self._stopped)
        if self._on_flow:
            self._on_flow(rate_u_h)
