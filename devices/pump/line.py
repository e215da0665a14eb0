"""The way from the pump into the body: pressure in the line, and the infusion site."""

from collections.abc import Callable
from math import ceil

from cosim.kernel.actor import Actor, Timer
from cosim.kernel.bus import Channel, Parcel, Stage
from cosim.kernel.clock import HOUR_MS, MINUTE_MS, SECOND_MS
from cosim.kernel.messages import Flow, Pressure

SAMPLE_MS = 5 * MINUTE_MS
BOLUS_SAMPLE_MS = 2 * SECOND_MS
"""Assumptions. At 1.5 U/min, the second is a sample for each 0.05 U."""
MAX_BOLUS_SAMPLES = 40
"""For each alarm's worth of insulin, so that a slow extended bolus costs little."""


class PressureSensor:
    """Insulin that is pushed, and neither arrives nor leaks, is backed up in the line.

    It is lost when the line clears or is changed; no bolus follows an occlusion.
    """

    def __init__(
        self, pump: Actor, line: Channel, limit_u: float, on_sample: Callable[[float], None]
    ) -> None:
        self._limit_u = limit_u
        self._watch = Timer(pump, self._sample_bolus)
        self._pump = pump
        self._line = line
        self._on_sample = on_sample
        self._expose = pump.exposer("pump.pressure")
        self._trapped_u = self._blocked_u_h = 0.0
        self._since_ms = 0
        pump.listen(line.name, self._on_flow)
        pump.call_later(SAMPLE_MS, self._sample)

    def relieve(self) -> None:
        """Discard the insulin that is backed up, as when the line clears or is changed."""
        self._trapped_u, self._since_ms = 0.0, self._pump.elapsed_ms

    def _catch_up(self) -> None:
        self._trapped_u += self._blocked_u_h * (self._pump.elapsed_ms - self._since_ms) / HOUR_MS
        self._since_ms = self._pump.elapsed_ms

    def _on_flow(self, flow: Flow) -> None:
        self._catch_up()
        pushed = self._line.last_sent
        assert isinstance(pushed, Flow)
        self._blocked_u_h = max(0.0, pushed.rate_u_h - flow.rate_u_h - flow.leaked_u_h)
        if pushed.rate_u_h and self._blocked_u_h < 1e-9:
            self.relieve()
        if pushed.bolus_share and self._blocked_u_h >= 1e-9:
            self._watch_bolus()
        elif self._watch.due_ms is not None:  # the bolus is over
            self._watch.set(0)

    def _watch_bolus(self) -> None:
        """Sample closely, and at the very instant at which the true pressure reaches the limit."""
        ms_per_u = HOUR_MS / self._blocked_u_h
        wait_ms = max(BOLUS_SAMPLE_MS, self._limit_u / MAX_BOLUS_SAMPLES * ms_per_u)
        if self._trapped_u < self._limit_u - 1e-9:
            wait_ms = min(wait_ms, (self._limit_u - self._trapped_u) * ms_per_u)
        self._watch.set(ceil(min(wait_ms, SAMPLE_MS)))

    def _sample_bolus(self) -> None:
        self._sense()
        pushed = self._line.last_sent
        if isinstance(pushed, Flow) and pushed.bolus_share and self._blocked_u_h >= 1e-9:
            self._watch_bolus()

    def _sense(self) -> None:
        self._catch_up()
        sensed = self._expose(Pressure(self._pump.now_ms, self._trapped_u))
        self._on_sample(sensed.trapped_u if sensed else 0.0)

    def _sample(self) -> None:
        self._sense()
        self._pump.call_later(SAMPLE_MS, self._sample)


class Site(Stage):
    """An infusion site that has begun to lose insulin, or to hold it back."""

    def __init__(self, line: Channel) -> None:
        super().__init__(line, "site failure")
        self._lost_share = self._blocked_share = 0.0
        line.add_stage(self)

    def lose(self, share: float) -> None:
        """From now on, let this share of the flow, from 0 to 1, leak without building pressure."""
        self._lost_share = share
        self.channel.refresh()

    def block(self, share: float) -> None:
        """From now on, hold back this share of the flow, from 0 to 1, in the line."""
        self._blocked_share = share
        self.channel.refresh()

    def renew(self) -> None:
        """End any leak and occlusion, as a new infusion set does."""
        self._blocked_share = 0.0
        self.lose(0)

    def accept(self, parcel: Parcel) -> None:
        if (self._lost_share or self._blocked_share) and isinstance(flow := parcel.message, Flow):
            passing = flow._replace(rate_u_h=flow.rate_u_h * (1 - self._blocked_share))
            self.forward(parcel, passing.leaking(self._lost_share))
        else:
            self.next(parcel)
