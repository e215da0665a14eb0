"""Points in time: a clock time, a day and a clock time, a date and time, or a time since start."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from functools import lru_cache

from ..errors import shorten
from ..kernel.clock import DAY_MS, HOUR_MS, MINUTE_MS, SECOND_MS, clock_text, span_text
from .units import DURATION, convert

_CLOCK = re.compile(r"(\d{1,2})(?::(\d\d)(?::(\d\d))?)?\s*(?:([ap])\.?m\.?)?")
_DATED = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?:(?:t|,?\s+)(.+?))?(?:z|[-+]\d\d:\d\d)?")
_DAY = re.compile(r"day\s*(\d{1,4}),?\s+(.+)")


def _clock_ms(text: str) -> int | None:
    """Time since midnight; None if the text does not look like a clock time."""
    text = {"noon": "12:00", "midnight": "00:00"}.get(text, text)
    match = _CLOCK.fullmatch(text)
    if not match or not (match[2] or match[4]):
        return None
    hour, minute, second = (int(part or 0) for part in match.groups()[:3])
    valid = minute < 60 and second < 60 and (not match[4] or 1 <= hour <= 12)
    if match[4]:
        hour = hour % 12 + (12 if match[4] == "p" else 0)
    ms = hour * HOUR_MS + minute * MINUTE_MS + second * SECOND_MS
    if not valid or ms > DAY_MS:
        raise ValueError(f"{text!r} is not a time on the clock")
    return ms


def time_of_day_ms(value: object) -> int:
    """The time since midnight of a clock time such as 07:30 or 7 pm. Raises `ValueError`."""
    ms = _clock_ms(str(value).strip().lower())
    if ms is None:
        raise ValueError(f"expected a clock time such as 07:30, but got {shorten(value)}")
    return ms % DAY_MS


def _dated(text: str) -> tuple[date, int] | None:
    match = _DATED.fullmatch(text)
    if not match:
        return None
    try:
        day = date(int(match[1]), int(match[2]), int(match[3]))
    except ValueError:
        raise ValueError(f"{shorten(text)} is not a date; the order is year, month, day") from None
    return day, time_of_day_ms(match[4] or "00:00")


@dataclass(frozen=True)
class Start:
    """When a run begins, in the patient's local time."""

    time_of_day_ms: int = 0
    day: date | None = None


def parse_start(value: object) -> Start:
    """Read a clock time, with or without a date. Raises `ValueError`."""
    text = str(value).strip().lower()
    if dated := _dated(text):
        return Start(dated[1], dated[0])
    ms = _clock_ms(text)
    if ms is None:
        raise ValueError(
            "expected a clock time such as 06:00, or a date and time such as 2025-03-01 06:00, "
            f"but got {shorten(value)}"
        )
    return Start(ms % DAY_MS)


@dataclass(frozen=True)
class Timeline:
    """What is needed to place a time in a run. A part is None if it is itself in error."""

    start: Start | None = Start()
    duration_ms: int | None = None

    @classmethod
    def read(cls, start: object, duration: object) -> "Timeline":
        """From the written `start` and `duration`. Their errors are left for their own fields."""
        parsed_start = duration_ms = None
        with suppress(ValueError):
            parsed_start = Start() if start is None else parse_start(start)
        with suppress(ValueError):
            duration_ms = max(0, round(convert(duration, DURATION))) or None
        return cls(parsed_start, duration_ms)

    def elapsed_ms(self, value: object) -> int:
        """The time since the start that `value` names. It must lie within the run."""
        if isinstance(value, dict | list) or value is None:
            raise ValueError(_expected(value))
        ms, by_clock = _locate(str(value).strip().lower(), self.start or Start())
        if by_clock and self.start is None:
            return 0
        if ms < 0:
            raise ValueError(f"{shorten(value)} is before the start of the run")
        if self.duration_ms is not None and ms >= self.duration_ms:
            end = f"which lasts {span_text(self.duration_ms)}"
            if by_clock and self.start:
                end = "which goes from {} to {}".format(
                    *(clock_text(self.start.time_of_day_ms, at) for at in (0, self.duration_ms))
                )
            when = "at" if ms == self.duration_ms else "after"
            raise ValueError(f"{shorten(value)} is {when} the end of the run, {end}")
        return ms

    def nearest_ms(self, value: object, near_ms: int) -> int:
        """A time that may lie outside the run. A bare clock time is the nearest to `near_ms`."""
        text = str(value).strip().lower()
        ms = _locate(text, self.start or Start())[0]
        if _clock_ms(text) is not None:
            ms = near_ms + (ms - near_ms + DAY_MS // 2) % DAY_MS - DAY_MS // 2
        return ms

    def end_ms(self, value: object, after_ms: int) -> int:
        """When something ends. A bare clock time is the first after `after_ms`."""
        text = str(value).strip().lower()
        ms = _locate(text, self.start or Start())[0]
        if _clock_ms(text) is not None and ms <= after_ms:
            ms += ((after_ms - ms) // DAY_MS + 1) * DAY_MS
        return ms


def _expected(value: object) -> str:
    return (
        "expected a clock time (07:30, day 2 07:30) or a time since the start (90 min), "
        f"but got {shorten(value)}"
    )


@lru_cache(maxsize=4096)
def _locate(text: str, start: Start) -> tuple[int, bool]:
    """The time since the start, and whether it was given by the clock."""
    if (ms := _clock_ms(text)) is not None:
        # The first time that the clock shows it.
        return ms - start.time_of_day_ms + (DAY_MS if ms < start.time_of_day_ms else 0), True
    if day := _DAY.fullmatch(text):
        return (int(day[1]) - 1) * DAY_MS + time_of_day_ms(day[2]) - start.time_of_day_ms, True
    if dated := _dated(text):
        if start.day is None:
            raise ValueError("a date can be used here only if 'start' has a date too")
        return (dated[0] - start.day).days * DAY_MS + dated[1] - start.time_of_day_ms, True
    try:
        return round(convert(text, DURATION)), False
    except ValueError as error:
        if "ambiguous" in str(error):
            raise ValueError(f"{error}, or a clock time such as 07:30") from None
        raise ValueError(_expected(text)) from None
