"""Columns found by name, and read as times, numbers or glucose.

No message quotes a cell unless it has been read as a date or a number: any other may be a name.
"""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..kernel.actor import Floats
from ..spec.units import MG_DL_PER_MMOL_L
from . import clock, stamps
from .files import Sheet
from .record import Flags
from .source import Action, Source

HEADER_ROWS = 60
"""How far down a header is looked for."""
LOW_MG_DL, HIGH_MG_DL = 40.0, 400.0

_NOTHING = {"", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "nil", "-", "--", "\\n", "."}
_NOTHING |= {"\N{EN DASH}", "\N{EM DASH}", "<na>"}
_UNKNOWN = {"?", "unknown"}
_LOW = re.compile(r"low?|niedrig|baj[oa]|bass[oa]|bas|laag|<=? ?\d.*")
_HIGH = re.compile(r"hi(gh)?|hoch|alt[oa]|haut|[ée]lev[ée]|hoog|>=? ?\d.*")
_NUMBER = re.compile(r"([+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[+-]?\d+)?) ?([a-z/]*)")


@lru_cache(maxsize=4096)
def key(name: str) -> str:
    """A header without case, accents, spaces or punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name[:200]).lower()))


def number(value: Any, units: str = "") -> float:
    """NaN unless it is a number. Nothing here reaches 1,000, so a comma is a decimal mark."""
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        return np.nan
    found = _NUMBER.fullmatch(unicodedata.normalize("NFKC", str(value)).strip().lower())
    if not found or (found[2] and not re.fullmatch(units, found[2])):
        return np.nan
    result = float(found[1].replace(",", "."))
    return result if abs(result) < 1e15 else np.nan


def written(text: str) -> bool:
    """Whether a cell holds something other than a blank or a mark such as N/A."""
    return text.lower() not in _NOTHING


def seconds(text: str) -> float:
    """A length of time as `h:mm:ss`, or as pandas writes it. NaN otherwise."""
    found = re.fullmatch(r"(?:(\d{1,3}) days?,? )?(\d{1,4}):(\d\d)(?::(\d\d(?:\.\d+)?))?", text)
    parts = [float(part or 0) for part in found.groups()] if found else [np.nan] * 4
    return float(np.dot(parts, (clock.DAY_S, clock.HOUR_S, 60, 1)))


def find_tables(source: Source, *patterns: str) -> Iterator["Table"]:
    """In each sheet, the table whose header has a `key` that matches each pattern."""
    for sheet in source.sheets:
        for at, row in enumerate(sheet.rows[:HEADER_ROWS]):
            keys = [key(cell) for cell in row]
            if all(any(re.fullmatch(pattern, name) for name in keys) for pattern in patterns):
                yield Table(source, sheet, at)
                break


class Table:
    """A column is named by a pattern for its `key`. One that is absent reads as empty."""

    def __init__(self, source: Source, sheet: Sheet, header: int, end: int | None = None) -> None:
        self.source, self.sheet = source, sheet
        self.title, self.header = sheet.rows[:header], sheet.rows[header]
        self.header_line = sheet.lines[header]
        self.keys = [key(cell) for cell in self.header]
        self.rows, self.lines = sheet.rows[header + 1 : end], sheet.lines[header + 1 : end]
        self.timed = np.ones(len(self.rows), bool)

    def keep(self, wanted: Sequence[bool] | Flags) -> None:
        """Drop the other rows, without a note. Those that stay keep their line numbers."""
        rows = np.flatnonzero(wanted)
        self.rows, self.lines = [self.rows[r] for r in rows], [self.lines[r] for r in rows]
        self.timed = self.timed[rows]

    def keep_one_person(self) -> None:
        """A study's table may hold everyone's rows."""
        ids = self.texts("patientid|ptid|subjectid|participantid")
        person = self.source.options.person
        if len(everyone := set(ids) - {""}) > 1:
            if person not in everyone:
                raise self.refuse("the rows are of several people; give one's id by --person")
            self.keep([found == person for found in ids])

    def find(self, pattern: str) -> int | None:
        """The index of the first column whose `key` matches in full, or None."""
        return next((at for at, name in enumerate(self.keys) if re.fullmatch(pattern, name)), None)

    def name(self, pattern: str) -> str:
        """The `key` of the first column that matches, which often holds its unit, or else ""."""
        return "" if (at := self.find(pattern)) is None else self.keys[at]

    def refuse(self, message: str, row: int | None = None) -> InputError:
        """An error for the caller to raise, at the line of a row or else of the header."""
        return self.source.refuse(message, self.header_line if row is None else self.lines[row])

    def note(self, action: Action, what: str, rows: Flags) -> None:
        """Enter the flagged rows in the quality report, by their count and first line."""
        if rows.any():
            self.source.note(action, what, rows.sum(), self.lines[rows.argmax()])

    def reject(self, rows: Flags, cause: str) -> None:
        """Content that is lost is an error in a record, and a warning in an export."""
        if rows.any():
            if self.source.strict:
                raise self.refuse(cause, int(rows.argmax()))
            self.note("dropped", cause, rows)
            more = f" and {rows.sum() - 1:,} more" if rows.sum() > 1 else ""
            self.source.warn(f"{cause} (line {self.lines[rows.argmax()]}{more})")

    def texts(self, pattern: str) -> list[str]:
        """A column's cells as written. Raises `InputError` if another of that name differs."""
        at = self.find(pattern)
        if at is None:
            return [""] * len(self.rows)
        for duplicate in range(at + 1, len(self.keys)):
            if self.keys[duplicate] == self.keys[at] and any(
                row[duplicate : duplicate + 1] != row[at : at + 1] for row in self.rows
            ):
                raise self.refuse(f"columns {at + 1} and {duplicate + 1} have one name; rename one")
        return [row[at] if at < len(row) else "" for row in self.rows]

    def matches(self, pattern: str, content: str) -> Flags:
        """The rows whose cell, as a `key`, matches `content`."""
        texts = self.texts(pattern)
        found = {text: bool(re.fullmatch(content, key(text))) for text in set(texts)}
        return np.array([found[text] for text in texts], bool)

    def filled(self, pattern: str) -> Flags:
        """The rows whose cell holds something other than a blank or a mark such as N/A."""
        return np.array([written(text) for text in self.texts(pattern)], bool)

    def check_width(self) -> None:
        """Raises `InputError` at a row with more cells than the header."""
        width = len(self.header)
        for row, cells in enumerate(self.rows):
            if len(cells) > width and self.timed[row] and any(cells[width:]):
                message = f"the row has {len(cells)} cells and the header has {width}"
                raise self.refuse(f"{message}; a cell that holds the separator needs quotes", row)

    def wall_times(self, time: str, date: str = "", usual: str | None = None) -> stamps.Stamps:
        """As written. Rows without one are reported, and their cells read as empty from now on."""
        texts = self.texts(time)
        if date and self.find(date) is not None:
            days = (re.sub(r"[ T]00:00:00$", "", day) for day in self.texts(date))
            texts = [f"{day} {at}".strip() for day, at in zip(days, texts, strict=True)]
        try:
            found = stamps.parse(texts, self.source.options.date_order, usual)
        except stamps.DateOrderError as error:
            raise self.refuse(f"'{texts[error.row]}': {error}", error.row) from None
        self.timed = np.isfinite(found.wall_s)
        cause = "no date and time can be read, such as 2024-03-15 08:05"
        if self.rows and not self.timed.any():
            raise self.refuse(cause, 0)
        self.check_width()
        lost = ~self.timed
        for row in np.flatnonzero(lost):  # repeated headers, units, comments and totals
            cells = self.rows[row]
            wordy = not any(np.isfinite(number(cell)) for cell in cells)
            remark = wordy and (cells[0].startswith("#") or not re.search(r"\d:\d", texts[row]))
            total = not self.timed[row:].any() and not re.search(r"\d", texts[row])
            lost[row] = not (remark or (total and any(map(str.isalpha, cells[0]))))
        self.reject(lost, cause)
        self.note("dropped", "a remark or total, with no time", ~self.timed & ~lost)
        return found

    def times(self, time: str, date: str = "", usual: str | None = None) -> Floats:
        """In seconds: real time where the zone or offsets are known, else the wall clock."""
        wall_s, offset_s = self.wall_times(time, date, usual)
        marked = np.isfinite(offset_s) & self.timed
        if not marked.any():
            return self.from_wall(wall_s)
        self.source.utc = True
        if offset_s[marked].any():  # UTC alone does not tell the person's clock
            self.source.offsets |= zip((wall_s - offset_s)[marked], offset_s[marked], strict=True)
        if (bare := self.timed & ~marked).any():
            if self.source.options.zone is None:
                message = "this time has no offset from UTC, and others do; give --timezone"
                raise self.refuse(message, int(bare.argmax()))
            return np.where(bare, self.from_wall(np.where(bare, wall_s, np.nan)), wall_s - offset_s)
        return wall_s - offset_s

    def from_wall(self, wall_s: Floats, order: NDArray[np.intp] | None = None) -> Floats:
        """Wall-clock seconds as UTC if the zone is known, and otherwise unchanged.

        Without a zone, a clock that goes back an hour raises `InputError`.
        """
        zone = self.source.options.zone
        if zone is None:
            if (row := clock.steps_back(wall_s)) is not None:
                message = "the clock goes back an hour here, as when summer time ends"
                raise self.refuse(f"{message}; give --timezone, such as Europe/London", row)
            return wall_s
        utc_s, ambiguous_hours = clock.to_utc(wall_s, zone, order)
        self.source.utc = True
        self.source.ambiguous_hours += ambiguous_hours
        return utc_s

    def from_wall_in_parts(self, wall_s: Floats, parts: Any, sensed: Flags) -> Floats:
        """For a table of several lists, each of which passes through a repeated hour by itself."""
        times_s, ambiguous_hours = wall_s.copy(), self.source.ambiguous_hours
        for part in np.unique(parts):
            own, before = parts == part, len(ambiguous_hours)
            times_s[own] = self.from_wall(np.where(own, wall_s, np.nan))[own]
            if not sensed[own].any():
                del ambiguous_hours[before:]
        return times_s

    def _read(self, texts: list[str], units: str) -> tuple[Floats, Flags]:
        known = {text: number(text, units) for text in set(texts)}
        values = np.where(self.timed, [known[text] for text in texts], np.nan)
        filled = [written(text) and text.lower() not in _UNKNOWN for text in texts]
        return values, np.isnan(values) & self.timed & np.array(filled, bool)

    def numbers(self, pattern: str, what: str, units: str = "") -> Floats:
        """NaN where empty, unreadable or negative. A cell may end in one of `units`."""
        values, unread = self._read(self.texts(pattern), units)
        self.reject(unread, f"the {what} is not a number")
        self.reject(values < 0, f"the {what} is negative")
        return np.where(values < 0, np.nan, values)

    def glucose(self, pattern: str, unit: str = "") -> tuple[Floats, Flags]:
        """In mg/dL, and whether each is only the sensor's limit."""
        texts = [text.lower() for text in self.texts(pattern)]
        values, unread = self._read(texts, "mg/dl|mmol(/l)?")
        low, high = (
            np.array([bool(word.fullmatch(text)) for text in texts], bool) & self.timed
            for word in (_LOW, _HIGH)
        )
        self.reject(unread & ~low & ~high, "the glucose is not a number, Low or High")
        if self._in_mmol(values, self.name(pattern) + key(unit)):
            # Glooko's codes, the first of which T1D-UOM seems to share.
            low, high = low | (values == 0.1), high | (values == 111.1)
            values = values * MG_DL_PER_MMOL_L
        values = np.where(low, LOW_MG_DL, np.where(high, HIGH_MG_DL, values))
        impossible = (values < 10) | (values > 1500)
        self.note("dropped", "a glucose of 0, which stands for no reading", values == 0)
        self.reject(impossible & (values != 0), "the glucose is outside 10 to 1,500 mg/dL")
        return np.where(impossible, np.nan, values), low | high

    def _in_mmol(self, values: Floats, label: str) -> bool:
        values = values[(values > 0.1) & (values != 111.1)]
        if not len(values):
            return "mmol" in label
        middle = float(np.median(values))
        stated = "mmol/L" if "mmol" in label else "mg/dL" if "mgdl" in label else None
        given = self.source.options.glucose_unit
        likely = "mmol/L" if 2.5 <= middle < 30 else "mg/dL" if middle > 35 else None
        if stated and (likely == stated or (likely is None and not given)):
            return stated == "mmol/L"
        if given and likely in (None, given):
            return given == "mmol/L"
        if stated or given or not likely:
            said = f", which is not {given or stated}" if stated or given else ""
            message = f"the typical glucose is {middle:g}{said}"
            raise self.refuse(f"{message}; give --glucose-unit mg/dL or --glucose-unit mmol/L")
        self.source.note("assumed", f"glucose is in {likely}, from the size of the values")
        return likely == "mmol/L"
