"""Message logs as functions of time."""

from collections.abc import Callable, Iterable
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from ..kernel.actor import Floats
from ..kernel.bus import Log
from ..kernel.clock import HOUR_MS


class Steps(NamedTuple):
    """Values that each hold until the next. Of several at one instant, the last counts."""

    times_ms: Floats
    values: Floats
    initial: float = np.nan

    @classmethod
    def of(cls, log: Log, read: Callable[[Any], float], initial: float = np.nan) -> "Steps":
        """From a channel's log, with `read` giving each message's value."""
        times_ms, messages = zip(*log, strict=True) if log else ((), ())
        return cls(np.array(times_ms, float), np.array([*map(read, messages)], float), initial)

    @classmethod
    def of_pairs(cls, pairs: Iterable[tuple[float, float]]) -> "Steps":
        """From times in ms, each with its value."""
        table = np.fromiter(chain.from_iterable(pairs), float)
        return cls(table[::2], table[1::2])

    def at_least_0(self) -> "Steps":
        """With 0 for each negative value."""
        return Steps(self.times_ms, np.maximum(self.values, 0.0), self.initial)

    def at(self, times_ms: Floats) -> Floats:
        """The value in force at each time."""
        values = np.concatenate(((self.initial,), self.values))
        return values[self.times_ms.searchsorted(times_ms, "right")]

    def integral_until(self, times_ms: Floats) -> Floats:
        """Taking the values as rates per hour: the amount from the start to each time."""
        if not len(self.values):
            return np.zeros(len(times_ms))
        amounts = self.values[:-1] * (self.times_ms[1:] - self.times_ms[:-1])
        totals = np.concatenate(((0.0,), amounts.cumsum()))
        last = np.maximum(self.times_ms.searchsorted(times_ms, "right") - 1, 0)
        since_ms = np.maximum(times_ms - self.times_ms[last], 0)
        return np.asarray((totals[last] + self.values[last] * since_ms) / HOUR_MS)

    def sum_before(self, times_ms: Floats) -> Floats:
        """Taking the values as amounts: the total of those before each time."""
        totals = np.concatenate(((0.0,), self.values.cumsum()))
        return totals[self.times_ms.searchsorted(times_ms, "left")]


class Ages(Steps):
    """Its values are times, and it stands for how long ago the latest of them was."""

    def at(self, times_ms: Floats) -> Floats:
        return times_ms - super().at(times_ms)
