"""The pump's numbered statuses, which it keeps so that they can be read again."""

from collections.abc import Iterable, Iterator

from cosim.kernel.clock import HOUR_MS
from cosim.kernel.messages import BasalStatus, BolusStatus

Status = BasalStatus | BolusStatus

READABLE_MS = 27 * HOUR_MS
"""As far back as an OpenAPS rig reads."""
MAX_READABLE = 10_000


class History(list[Status]):
    """A status's number is its place here, from 1."""

    _first = 1

    def again(self, numbers: Iterable[int]) -> Iterator[Status]:
        """Those of these numbers that exist."""
        return (self[number - 1] for number in numbers if 0 < number <= len(self))

    def first_number(self, now_ms: int) -> int:
        """Where a reading of the whole history begins. The last status is always part of it."""
        self._first = max(self._first, len(self) - MAX_READABLE + 1)
        while self._first < len(self) and self[self._first - 1].stamp_ms < now_ms - READABLE_MS:
            self._first += 1
        return self._first
