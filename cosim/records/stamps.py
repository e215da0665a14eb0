"""Dates and times, however they are spelt. Day against month is decided once for a column."""

import re
import unicodedata
from collections.abc import Sequence
from datetime import date
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..kernel.actor import Floats
from .clock import DAY_S, HOUR_S

_EPOCH_DAY = date(1970, 1, 1).toordinal()
_EXCEL_EPOCH_DAY = 25_569
_YEARS = range(1950, 2100)

# English, German, French, Spanish, Italian and Dutch, without accents.
_MONTHS = (
    *("jan|ene|gen", "feb|fev", "mar|mrz|mrt|maa", "apr|avr|abr", "may|mai|mag|mei"),
    *(
        "jun|juin|giu",
        "jul|juil|lug",
        "aug|aou|ago",
        "sep|set",
        "oct|okt|ott",
        "nov",
        "dec|dez|dic",
    ),
)
_CLOCK = re.compile(
    r"(?<![\d+])(?P<h>\d\d?)"
    r"(?:[:h](?P<m>\d\d)(?::(?P<s>\d\d(?:[.,]\d+)?))?|(?= ?[ap]\.? ?m\b))"
    r" ?(?:(?P<half>[ap])\.? ?m\b\.?|uhr|h\b)?"
    r" ?(?P<utc>z\b|utc|gmt)? ?(?:(?P<sign>[+-])(?P<oh>\d\d?):?(?P<om>\d\d)?(?![\d/.-]))?"
)
_RESPELT = (
    (re.compile(r"^(\d{4})(\d\d)(\d\d)[t _]?(\d\d)(\d\d)(\d\d)?(?!\d)"), r"\1-\2-\3 \4:\5:\6"),
    (re.compile(r"^(\d{4})(\d\d)(\d\d)(?=[t ]\d\d?:)"), r"\1-\2-\3"),
    (re.compile(r"(\d[./-]\d{2,4},?[ t]\d\d?)\.(\d\d)(?:\.(\d\d))?(?![\d.])"), r"\1:\2:\3"),
    (re.compile(r"(?<=:\d\d):(?!\d)"), ""),
)
_HALVES = {"am": "午前|上午|오전|π\\.?μ\\.?|ص", "pm": "午後|下午|오후|μ\\.?μ\\.?|م"}
_FILLER = re.compile(
    r"t|at|um|a|de|del|of|st|nd|rd|th|er|(mon|tue|wed|thu|fri|sat|sun)[a-z]*|mo|di|mi|do|fr|sa|so"
)


class Stamps(NamedTuple):
    """A column's times as written, in seconds since 1970 on the wall clock."""

    wall_s: Floats
    """NaN where there is no time."""
    offset_s: Floats
    """From UTC. NaN where none is written."""


class DateOrderError(ValueError):
    """The order of day, month and year is ambiguous or contradicted, first in `row`."""

    def __init__(self, message: str, row: int) -> None:
        super().__init__(message)
        self.row = row


@lru_cache(maxsize=4096)
def _date_parts(text: str) -> tuple[tuple[int, int, int], str] | None:
    """Three numbers and their order: 'ymd' if plain to see, else the separator."""
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    numbers = re.findall(r"\d+", text)
    words = [word for word in re.findall(r"[a-z]+", plain) if not _FILLER.fullmatch(word)]
    if any(len(number) > 4 for number in numbers):
        return None
    if len(numbers) == 2 and len(words) == 1:
        month = next((n for n, name in enumerate(_MONTHS, 1) if re.match(name, words[0])), 0)
        year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
        return ((int(year), month, int(day)), "ymd") if month else None
    if len(numbers) != 3 or words:
        return None
    first, second, third = map(int, numbers)
    return (first, second, third), "ymd" if len(numbers[0]) == 4 else "." if "." in text else "/"


def _day(numbers: tuple[int, int, int], order: str) -> float:
    year, month, day = (numbers[order.index(letter)] for letter in "ymd")
    year += 0 if year > 99 else 2000 if year < 50 else 1900
    try:
        return date(year, month, day).toordinal() - _EPOCH_DAY if year in _YEARS else np.nan
    except ValueError:
        return np.nan


def _split(text: str) -> tuple[str, float, float]:
    """The date's text, the seconds since midnight and the offset."""
    text = text.lower()
    for half, words in () if text.isascii() else _HALVES.items():
        if (bare := re.sub(words, "", text)) != text:
            text = re.sub(r"(:\d\d)(?![:\d])", rf"\1 {half}", bare, count=1)
    if text[4:5] != "-" or text[13:14] != ":":
        for pattern, spelling in _RESPELT:
            text = pattern.sub(spelling, text)
    clock = _CLOCK.search(text)
    if not clock:
        return text, np.nan, np.nan
    hour, minute = int(clock["h"]), int(clock["m"] or 0)
    second = float((clock["s"] or "0").replace(",", "."))
    if clock["half"] and hour <= 12:
        hour = hour % 12 + 12 * (clock["half"] == "p")
    seconds = hour * HOUR_S + minute * 60 + second
    if minute > 59 or second >= 61 or seconds > DAY_S:
        return "", np.nan, np.nan
    offset = 0.0 if clock["utc"] else np.nan
    if clock["sign"]:
        offset = int(clock["sign"] + "1") * (int(clock["oh"]) * HOUR_S + int(clock["om"] or 0) * 60)
        if abs(offset) > 14 * HOUR_S or int(clock["om"] or 0) > 59:  # no zone has it
            return "", np.nan, np.nan
    return f"{text[: clock.start()]} {text[clock.end() :]}", seconds, offset


def _counted(text: str) -> tuple[float, float] | None:
    """A Unix time in seconds or milliseconds, or a spreadsheet's count of days."""
    if re.fullmatch(r"1\d{9}(\d{3})?([.,]\d+)?", text):
        number = float(text.replace(",", "."))
        return number / 1000 if number > 1e11 else number, 0.0
    if re.fullmatch(r"[2-6]\d{4}([.,]\d+)?", text):
        return round((float(text.replace(",", ".")) - _EXCEL_EPOCH_DAY) * DAY_S), np.nan
    return None


def _order(dates: dict[tuple[int, int, int], int], given: str | None, usual: str | None) -> str:
    """`dates` maps each unclear date to its first row."""
    orders = ("dmy", "mdy", "ymd")
    days = {order: np.array([_day(numbers, order) for numbers in dates]) for order in orders}
    fits = {order: np.isfinite(days[order]) for order in orders}
    rows = np.array(list(dates.values()))
    if given and fits[given].any():
        against = ~fits[given] & (fits["dmy"] | fits["mdy"])
        if against.any():
            raise DateOrderError(f"the date does not fit --date-order {given}", rows[against][0])
        return given
    day_first, month_first = fits["dmy"] & ~fits["mdy"], fits["mdy"] & ~fits["dmy"]
    if day_first.any() and month_first.any():
        row = max(rows[day_first][0], rows[month_first][0])
        raise DateOrderError(
            "some dates have the day first and others the month; write all alike", row
        )
    order = "dmy" if day_first.any() else "mdy" if month_first.any() else usual
    if order is None and not np.array_equal(days["dmy"], days["mdy"], equal_nan=True):
        row = rows[(days["dmy"] != days["mdy"]) & fits["dmy"]][0]
        message = "no date shows whether the day or the month comes first"
        raise DateOrderError(f"{message}; give --date-order dmy or --date-order mdy", row)
    order = order or "dmy"
    if fits["ymd"].all() and not np.ptp(days["ymd"]) >= np.ptp(days[order]):
        message = "the year has two digits and may come first; give --date-order ymd, dmy or mdy"
        raise DateOrderError(message, rows[0])
    return order


def parse(texts: Sequence[str], given: str | None = None, usual: str | None = None) -> Stamps:
    """`given` is the user's order of day and month, and `usual` the format's."""
    wall_s, offset_s, clock_s = np.full((3, len(texts)), np.nan)
    dated: dict[tuple[tuple[int, int, int], str], list[int]] = {}
    for row, text in enumerate(texts):
        if not text or len(text) > 80:
            continue
        if counted := _counted(text):
            wall_s[row], offset_s[row] = counted
            continue
        date_text, clock_s[row], offset_s[row] = _split(text)
        if parts := _date_parts(date_text):
            dated.setdefault(parts, []).append(row)
    unclear = {numbers: rows[0] for (numbers, kind), rows in dated.items() if kind != "ymd"}
    if not usual and all(kind != "/" for _, kind in dated):
        usual = "dmy"  # nobody who writes dots puts the month first
    order = _order(unclear, given, usual) if unclear else "ymd"
    midnight_s = np.full(len(texts), np.nan)
    for (numbers, kind), rows in dated.items():
        midnight_s[rows] = _day(numbers, "ymd" if kind == "ymd" else order) * DAY_S
    wall_s = np.where(np.isnan(wall_s), midnight_s + clock_s, wall_s)
    # Spreadsheets leave out 00:00. Any other date without a time stays unread.
    beside = np.pad(wall_s, 1, constant_values=np.nan)
    near = np.fmin(np.abs(beside[:-2] - midnight_s), np.abs(beside[2:] - midnight_s)) <= HOUR_S
    return Stamps(np.where(np.isnan(wall_s) & near, midnight_s, wall_s), offset_s)
