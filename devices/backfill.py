"""Filling a gap in the readings. The request and the answer both go over the radio."""

from collections import deque

from cosim.kernel.actor import Actor
from cosim.kernel.bus import Channel
from cosim.kernel.messages import Backfill, Reading


class Memory:
    """The sensor's stored readings, and the receiver's habit of asking for those that it missed."""

    def __init__(
        self, sensor: Actor, source: str, span_ms: int, period_ms: int, channel: Channel
    ) -> None:
        self._sensor, self._source, self._period_ms = sensor, source, period_ms
        self._kept: deque[Reading] = deque(maxlen=span_ms // period_ms + 1)
        self._last_ms = sensor.now_ms - period_ms
        self._channel, self._was_heard = channel, False
        sensor.listen("cgm.glucose", self._on_arrival)
        sensor.listen("cgm.command", self._on_request)

    def keep(self, reading: Reading) -> None:
        """Store a reading, whether or not it could be sent."""
        self._kept.append(reading)

    def _on_arrival(self, reading: Reading) -> None:
        # A controller that takes backfill misses the readings of the time for which it is down.
        is_heard = bool(self._channel.listeners)
        self._was_heard |= is_heard
        if reading.source == self._source and is_heard == self._was_heard:
            last_ms, self._last_ms = self._last_ms, reading.stamp_ms
            if reading.stamp_ms - last_ms > 1.5 * self._period_ms:
                request = Backfill(self._sensor.now_ms, last_ms, reading.stamp_ms, self._source)
                self._sensor.sender("cgm.command")(request)

    def _on_request(self, request: Backfill) -> None:
        for reading in self._kept if request.source == self._source else ():
            if request.after_stamp < reading.stamp_ms < request.before_stamp:
                self._sensor.send_or_warn("cgm.backfill", reading, "backfilled readings")
