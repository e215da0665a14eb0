"""`{from: 20 mg/dL, to: 80 mg/dL, step: 20 mg/dL}`: evenly spaced values, made on demand."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from ..errors import shorten, unknown
from ..kernel.clock import DAY_MS, MINUTE_MS, clock_text, span_text
from ..spec import units
from ..spec.limits import MAX_RUNS
from ..spec.times import time_of_day_ms
from ..spec.tree import Map, fold, get

KEYS = ("from", "to", "step", "count")
FINE_STEPS = 1000
"""A sampled range without a step has at most this many."""


@dataclass(frozen=True)
class Range:
    """Evenly spaced values. They are decimal, so that steps of 0.1 give round numbers."""

    first: Decimal
    step: Decimal
    size: int
    unit: str
    """As it is written, or "clock" or "span" for milliseconds."""
    sign: str = ""
    """A plus is kept on a percentage, since `+30%` may not mean `30%`."""

    def __len__(self) -> int:
        return self.size

    def __getitem__(self, index: int) -> Any:
        if index >= self.size:
            raise IndexError(index)
        number = self.first + index * self.step
        if self.unit == "clock":
            return clock_text(0, int(number) % DAY_MS)
        if self.unit == "span":
            return span_text(int(number))
        plain = int(number) if number == number.to_integral() else float(f"{number:.10g}")
        return (
            f"{self.sign * (plain >= 0)}{plain}{'' if self.unit == '%' else ' '}{self.unit}"
            if self.unit
            else plain
        )


def _ms(value: object) -> Decimal:
    return Decimal(round(units.convert(value, units.DURATION)))


def _reader(first: object, last: object) -> tuple[str, Callable[[object], Decimal]]:
    """The unit of a range, and how to read its ends."""
    if ":" in str(first):
        return "clock", lambda value: Decimal(time_of_day_ms(value))
    written = max((first, last), key=lambda value: bool((units.split(value) or (0, ""))[1]))
    unit = (units.split(written) or (0, ""))[1]
    if unit in units.DURATION.factors or (unit[:1] == "h" and re.search(r"\d", unit)):
        return "span", _ms

    def read(value: object) -> Decimal:
        parts = units.split(value)
        if parts is None or (parts[1] != unit and parts != (0, "")):
            expected = f"a number in the unit of {shorten(written)}" if unit else "a number"
            raise ValueError(f"expected {expected}, but got {shorten(value)}")
        return Decimal(value) if type(value) is int else Decimal(repr(parts[0]))

    return re.sub(rf"(?i)^{units.NUMBER}\s*", "", str(written).strip()), read


def parse_range(written: Map, sampled: bool) -> Range:
    """Raises `ValueError`. A range that is `sampled` needs no step."""
    for key in written:
        if fold(key) not in KEYS:
            raise ValueError(unknown("key", key, KEYS))
    start, end, step, count = (get(written, key) for key in KEYS)
    if start is None or end is None or None not in (step, count):
        raise ValueError("a range has 'from', 'to', and one of 'step' and 'count'")
    unit, read = _reader(start, end)
    first, last = read(start), read(end)
    last += DAY_MS if unit == "clock" and last < first else 0
    # From 00:00 to 24:00 is the whole day, whose end is its start again.
    whole_day = unit == "clock" and last == first and start != end
    last += DAY_MS * whole_day
    if last < first:
        raise ValueError("'to' is below 'from'")
    sign = "+" * (unit == "%" and any(str(each).startswith("+") for each in (start, end)))
    timed = unit in ("clock", "span")
    if count is not None:
        if type(count) is not int or not 2 <= count <= MAX_RUNS:
            raise ValueError(f"'count' must be a whole number from 2 to {MAX_RUNS:,}")
        return Range(first, (last - first) / (count - 1 + whole_day), count, unit, sign)
    if step is not None:
        size = _ms(step) if timed else read(step)
    elif type(start) is type(end) is int:
        size = Decimal(1)
    elif sampled:
        size = Decimal(10) ** (((last - first) / FINE_STEPS * Decimal("0.999")).adjusted() + 1)
        size = Decimal(MINUTE_MS if last - first >= 10 * MINUTE_MS else 1000) if timed else size
    else:
        raise ValueError("give 'step' or 'count', or draw from it with 'sample'")
    if unit == "clock" and int(size) % MINUTE_MS:
        raise ValueError("clock times go in steps of whole minutes")
    if size <= 0:
        raise ValueError("'step' must be above 0")
    if (last - first) / size > 1000 * MAX_RUNS:
        raise ValueError(f"so many values are past the limit of {MAX_RUNS:,} runs")
    return Range(first, size, int((last - first - whole_day) / size) + 1, unit, sign)
