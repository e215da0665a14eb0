"""Following one sensor at a time, where there are several."""

from math import inf

from .clock import MINUTE_MS

SILENT_MS = 12 * MINUTE_MS
"""An assumption: a sensor that has been silent for longer gives way to the next."""


class OneSource:
    """The first sensor in the scenario's list that still sends."""

    def __init__(self, sources: tuple[str, ...]) -> None:
        self._sources = sources
        self._heard_ms = -inf
        self.current = ""

    def accepts(self, source: str, now_ms: int) -> bool:
        """Whether to use a reading from this source. One that names none is always used."""
        if source not in self._sources:
            return True
        rank = self._sources.index
        if now_ms - self._heard_ms <= SILENT_MS and rank(source) > rank(self.current):
            return False
        self.current, self._heard_ms = source, now_ms
        return True
