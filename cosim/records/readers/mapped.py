"""Any table whose columns are named plainly, or mapped by the user. A record is one."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from ...kernel.actor import Floats
from ..clock import DAY_S, HOUR_S
from ..grid import STEP_S
from ..insulins import SLOW_NAMES, acting, is_mixed
from ..leftovers import dosed_rows
from ..reader import Reader
from ..record import VERSION, Flags
from ..source import Source
from ..streams import (
    INTERPOLATED,
    Amount,
    Spans,
    Streams,
    held,
    sampled,
    spacing_s,
    spans,
)
from ..table import HEADER_ROWS, Table, key, number

_UNITS = "u|iu|ie|units?"
_PER_HOUR = f"(?:{_UNITS})(?:per)?(?:h|hr|hour)"
_PER_MINUTE = f"(?:{_UNITS})(?:per)?min(?:ute)?"
_ANY_INSULIN = f"({_UNITS}|{_PER_HOUR}|{_PER_MINUTE})?"
USUAL = {
    "time": "time|timestamp|datetime|dateandtime|localtime",
    "date": "date|day",
    "glucose": "(glucose|cgm|bg|sensorglucose)(mgdl|mmol|mmoll)?",
    "basal": f"basal(rate)?{_ANY_INSULIN}",
    "bolus": f"bolus{_ANY_INSULIN}",
    "carbs": "(carbs?|carbohydrates?)(g|grams?)?",
    "long_acting": f"(longacting|{SLOW_NAMES})(insulin|e)?(dose)?({_UNITS})?",
    "heart_rate": "heartrate(bpm)?",
    "asleep": "asleep",
}
_VALUES = ("glucose", "basal", "bolus", "carbs", "long_acting", "heart_rate", "asleep")
_ABSENT = "-"
"""No key has punctuation."""


def _patterns(source: Source, row: list[str]) -> dict[str, str]:
    """The roles that a row of headers fills."""
    keys = [key(cell) for cell in row]
    found = {}
    for role, names in source.options.columns.items():
        if present := [key(name) for name in names if key(name) and key(name) in keys]:
            found[role] = re.escape(present[0])
    for role, pattern in USUAL.items():
        names = [n for n in keys if re.fullmatch(pattern, n) and n not in found.values()]
        if names and role not in found:
            found[role] = max(names, key=len)  # the one that has a unit
    if "time" not in found and "date" in found:
        found["time"] = found.pop("date")
    return found


def tables(source: Source) -> Iterator[tuple[Table, dict[str, str]]]:
    """In each sheet, the table with a time and a value, and the column for each of its roles."""
    for sheet in source.sheets:
        for at, row in enumerate(sheet.rows[:HEADER_ROWS]):
            found = _patterns(source, row)
            if "time" in found and any(role in found for role in _VALUES):
                yield Table(source, sheet, at), found
                break


def is_saved(table: Table) -> bool:
    """By cosim, which writes 0 for no dose and so means unknown by an empty cell."""
    if table.find("version") is None or table.find("basaluh") is None:
        return False
    versions = table.numbers("version", "version")
    if (newer := versions > VERSION).any():
        message = f"the record has version {versions[newer][0]:g}, and this cosim reads {VERSION}"
        raise table.refuse(f"{message}; upgrade cosim", int(newer.argmax()))
    return bool(np.isfinite(versions).any())


def _unit(name: str, given: str | None) -> str | None:
    """A header that gives a rate settles it. 'Basal (U)' is also written for a rate."""
    if re.search(f"{_PER_HOUR}$", name):
        return "U/h"
    return "U/min" if re.search(f"{_PER_MINUTE}$", name) else given


def _booleans(table: Table, pattern: str, what: str) -> Floats:
    at = table.find(pattern)
    words = dict.fromkeys(("true", "yes", "y", "wahr", "ja", "vrai", "x"), "1")
    words |= dict.fromkeys(("false", "no", "n", "falsch", "nein", "faux"), "0")
    for row in table.rows:
        if at is not None and at < len(row):
            row[at] = words.get(row[at].lower(), row[at])
    values = table.numbers(pattern, what)
    table.reject(values > 1, f"the {what} is not from 0 to 1")
    return np.where(values > 1, np.nan, values)


def _each_row(times_s: Floats, values: Floats, longest_s: float | None) -> Spans:
    """An empty cell is unknown, except on a row that was slipped in between two usual ones."""
    given = np.unique(times_s[np.isfinite(values)])
    blank = np.setdiff1d(times_s[np.isfinite(times_s)], given)
    before = np.append(-np.inf, given)[given.searchsorted(blank)]
    blank = blank[blank - before >= spacing_s(times_s) - 30]
    rows = np.isfinite(values) | np.isin(times_s, blank)
    start, end, value = sampled(np.where(rows, times_s, np.nan), values, longest_s)
    stops = np.append(blank, np.inf)
    return spans(start, np.minimum(end, stops[stops.searchsorted(start)]), value)


class Mapped(Reader):
    """A record, or any CSV or Excel table by its plain column names or by --column."""

    def recognises(self, source: Source) -> bool:
        return any(tables(source))

    def read(self, sources: Sequence[Source]) -> list[Streams]:
        found = []
        for source in sources:
            for table, roles in tables(source):
                found.append(streams := Streams(source))
                _Filler(streams, table, roles).fill()
        return found


class _Filler:
    def __init__(self, streams: Streams, table: Table, roles: dict[str, str]) -> None:
        self.streams, self.table, self.roles = streams, table, roles
        self.options = table.source.options
        table.keep_one_person()
        dated = any(re.search(r"\d[/-]\w+[/-]\d|\d{4}", at) for at in table.texts(roles["time"]))
        self.times_s = table.times(roles["time"], "" if dated else roles.get("date", ""))
        self.saved = is_saved(table)
        self.is_record = roles.get("basal") == "basaluh" and "glucose" in roles
        self.longest_s = STEP_S if self.saved else None
        self.rows = sampled(self.times_s, 1.0, self.longest_s)
        self.every_row = self.is_record
        """The table has a row for every moment that it covers, and is not a log of events."""

    def fill(self) -> None:
        table, roles, times_s = self.table, self.roles, self.times_s
        if self.is_record:
            self._clock()
        if "glucose" in roles:
            mg_dl, limits = table.glucose(roles["glucose"])
            limits |= _booleans(table, "glucoseoutofrange", "mark") == 1
            interpolated = _booleans(table, "glucoseinterpolated", "mark") == 1
            self.streams.add_glucose(times_s, mg_dl, np.where(interpolated, INTERPOLATED, limits))
        if "basal" in roles:
            self._basal()
        self._doses("bolus", "bolus_u", _UNITS)
        self._doses("carbs", "carbs_g", "g|grams?")
        self._doses("long_acting", "long_acting_u", _UNITS)
        beats = table.numbers(roles.get("heart_rate", _ABSENT), "heart rate", "bpm")
        beats[beats == 0] = np.nan
        asleep = _booleans(table, roles.get("asleep", _ABSENT), "share asleep")
        self.streams.levels["heart_rate_bpm"] = _each_row(times_s, beats, self.longest_s)
        self.streams.levels["asleep"] = _each_row(times_s, asleep, self.longest_s)
        for at, name in enumerate(table.keys):
            if re.search("insulin|bolus|basal|carb", name) and name not in roles.values():
                table.source.warn(f"column {at + 1} may hold doses or meals, and was not read")
        self._unread_doses()

    def _unread_doses(self) -> None:
        """An amount in another column of insulin is no known zero, unless it is that row's dose."""
        table = self.table
        if self.saved or table.source.strict or "bolus" not in self.roles or not table.rows:
            return
        rows = dosed_rows(
            table, [name for name in table.keys if name in self.roles.values() or "basal" in name]
        )
        if rows.mean() > 0.5 and self.every_row:  # a level, such as the total rate
            return
        rows &= ~np.array([number(text, _UNITS) > 0 for text in table.texts(self.roles["bolus"])])
        cause = "a row has insulin in a column that was not read"
        self.streams.add_unclear("bolus_u", self.times_s, rows, cause, lines=table.lines)

    def _clock(self) -> None:
        table, source = self.table, self.table.source
        shifts_s = 60 * np.array([number(text) for text in table.texts("clockshiftmin")])
        if not table.timed.any():
            return
        if self.saved and self.options.zone:  # its times ignore the zone's changes
            wall_s = table.wall_times(self.roles["time"]).wall_s
            first = np.nanargmin(wall_s)
            source.ambiguous_hours.clear()
            start_s = table.from_wall(wall_s[[first]] + np.nan_to_num(shifts_s[first]))[0]
            self.times_s[:] = wall_s - wall_s[first] + start_s
            self.rows = sampled(self.times_s, 1.0, self.longest_s)
        elif (shifted := table.timed & (np.abs(shifts_s) <= 26 * HOUR_S)).any():
            source.offsets |= zip(self.times_s[shifted], shifts_s[shifted], strict=True)
        if not np.ptp(self.times_s[table.timed] % STEP_S):
            self.streams.grid_s = float(self.times_s[table.timed][0])
        self.streams.rows_s = self.times_s[table.timed]

    def _basal(self) -> None:
        table, name, times_s = self.table, self.roles["basal"], self.times_s
        unit = _unit(name, self.options.basal_unit)
        values = table.numbers(name, "basal", {"U/h": "u/hr?", "U": _UNITS}.get(unit or "", ""))
        given = np.isfinite(values)
        if not given.any():
            return
        if unit is None:
            raise table.refuse(
                "the basal may be a rate or the amount in each row; give --basal-unit U/h, "
                "--basal-unit U/min or --basal-unit U"
            )
        own_s = np.where(given | table.filled(name), times_s, np.nan)
        dense = spacing_s(own_s) <= 1.5 * spacing_s(times_s)
        self.every_row |= dense and "glucose" in self.roles
        if "duration" in self.roles:
            length_s = 60 * table.numbers(self.roles["duration"], "duration", "min")
            table.reject(given & np.isnan(length_s), "the basal has no duration")
            endless = given & (length_s > 366 * DAY_S)
            table.reject(endless, "the basal's duration is over a year")
            found = spans(own_s, own_s + np.where(endless, np.nan, length_s), values)
        elif self.every_row or unit == "U":
            found = _each_row(times_s if self.every_row else own_s, values, self.longest_s)
        else:
            table.source.note("assumed", "each basal rate holds until the next")
            found = held(own_s, values, self.rows.end_s[-1] if "glucose" in self.roles else None)
        scale = {"U/h": 1.0, "U/min": 60.0}.get(unit) or HOUR_S / self._lengths_s(found)
        self.streams.levels["basal_u_h"] = found._replace(value=found.value * scale)

    def _lengths_s(self, found: Spans) -> Floats:
        """The time over which an amount was given. A missing row does not lengthen it."""
        lengths_s, usual_s = found.end_s - found.start_s, spacing_s(found.start_s)
        if "duration" in self.roles:
            return lengths_s
        return np.where(lengths_s > 1.5 * usual_s, usual_s, lengths_s)

    def _by_type(self, amounts: Floats, entered: Flags) -> None:
        """Take out of the boluses what a column of types says is another insulin."""
        table, dosed = self.table, entered & (amounts != 0)
        labels = table.texts(table.name("insulin(type|kind|name)") or "(bolus|dose|event)?type")
        slow = np.array([acting(label) == "slow" for label in labels], bool) & dosed
        mixed = np.array([is_mixed(label) for label in labels], bool) & dosed
        kinds = np.where(slow, "slow", np.where(mixed, "unclear", "")).tolist()
        self.streams.add_injections(self.times_s, amounts, kinds, table.lines)
        if slow.any():
            table.source.warn(
                f"doses were taken as long-acting, by their type ({slow.sum():,}, such as line "
                f"{table.lines[slow.argmax()]})"
            )
        amounts[slow | mixed] = 0

    def _doses(self, role: str, kind: Amount, units: str) -> None:
        if role not in self.roles:
            return
        table, name, streams = self.table, self.roles[role], self.streams
        amounts = table.numbers(name, role.replace("_", "-"), units)
        row_min = spacing_s(self.times_s) / 60
        if role == "bolus":
            unit = _unit(name, None if name == "bolusu" else self.options.bolus_unit)
            amounts *= {"U/h": row_min / 60, "U/min": row_min}.get(unit or "U", 1.0)
        elif role == "carbs" and re.search("g(per)?min$", name):
            amounts *= row_min
        elif role == "carbs" and not re.search("(carbs?|ates?|in)(g|grams?)$", name):
            if self.options.serving_g is None and re.search(
                "serving|exchange|portion|^[bk]e$", name
            ):
                raise table.refuse("the carbohydrate is in servings; give their grams by --serving")
            amounts *= self.options.serving_g or 1.0
        entered = table.filled(name) & table.timed
        if role == "bolus" and not self.saved:
            self._by_type(amounts, entered)
        streams.add_doses(kind, self.times_s, amounts, entered)
        words = entered & ~table.matches(name, "|unknown")
        if words.sum() > 1 and np.isnan(amounts).all():  # names or ids, so a blank is no zero
            streams.complete[kind] = spans([], [])
        elif self.saved:
            written = np.where(np.isfinite(amounts), self.times_s, np.nan)
            streams.complete[kind] = spans(written, written + STEP_S)
        elif not entered.any():
            # Beside a known basal an empty column means none; otherwise nothing was logged.
            if basal := streams.levels.get("basal_u_h"):
                streams.complete[kind] = basal
        elif self.every_row or entered.mean() > 0.9 > (amounts > 0).mean():
            streams.complete[kind] = self.rows
