"""Tandem's CSV. The layout is as other parsers describe it; no untouched export was at hand."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...kernel.actor import Floats
from .. import leftovers, stamps
from ..files import Sheet
from ..reader import Reader
from ..source import Source
from ..streams import Streams, around, held
from ..table import Table, find_tables, key

_STARTS = ("requestdatetime", "completiondatetime", "bolexstartdatetime", "eventdatetime")
_MARKS = (
    ("devicetype", "eventdatetime", "readings.*"),
    ("completiondatetime", "insulindelivered"),
    ("type", "eventdatetime", "basalrate.*"),
)


def _sections(source: Source, sheet: Sheet) -> Iterator[Table]:
    """Each has its own header, and gains a first column `start`: a row fills only some times."""
    heads = [
        at
        for at, row in enumerate(sheet.rows)
        if any(key(cell).endswith("datetime") for cell in row if cell[-1:].isalpha())
    ]
    source.hide(cell for row in sheet.rows[: heads[0]] if "name" in key(row[0]) for cell in row[1:])
    for first, end in zip(heads, [*heads[1:], len(sheet.rows)], strict=True):
        table = Table(source, sheet, first, end)
        times = zip(*(table.texts(name) for name in (*_STARTS, ".*datetime")), strict=True)
        starts = ["start", *(next((t for t in own if t[:1].isalnum()), "") for own in times)]
        rows = [[start, *row] for start, row in zip(starts, sheet.rows[first:end], strict=True)]
        yield Table(source, Sheet(sheet.name, rows, sheet.lines[first:end]), 0)


class Tandem(Reader):
    """The CSV export of Tandem Source and t:connect."""

    def recognises(self, source: Source) -> bool:
        return any(any(find_tables(source, *header)) for header in _MARKS)

    def read(self, sources: Sequence[Source]) -> list[Streams]:
        found = []
        for source in sources:
            marked = {t.sheet.name: t.sheet for h in _MARKS for t in find_tables(source, *h)}
            tables = [table for sheet in marked.values() for table in _sections(source, sheet)]
            found.append(self._read(source, tables))
        return found

    def _read(self, source: Source, tables: list[Table]) -> Streams:
        streams, changes = Streams(source), []
        for table in tables:
            source.hide(table.texts("serialnumber")[:1])
            if table.find("insulindelivered") is not None:
                self._boluses(streams, table)
            elif table.find("basalrate.*") is not None:
                changes.append([table.times("start"), table.numbers("basalrate.*", "basal")])
            elif table.find("readings.*") is not None:
                times_s, (mg_dl, limits) = table.times("start"), table.glucose("readings.*")
                sensed = table.matches("description", "egv|")
                streams.add_glucose(times_s[sensed], mg_dl[sensed], limits[sensed])
                table.note("dropped", "a calibration or meter value", ~sensed & table.timed)
            elif leftovers.dosed_rows(table).any():
                leftovers.add_unread(streams, table, leftovers.times_of(table))
        if changes:
            times_s, rates = np.hstack(changes)
            last_s = np.nanmax([0, *times_s, *(streams.readings[0] + 300)])
            streams.levels["basal_u_h"] = held(times_s, rates, last_s)
        if any(t.find("insulindelivered") is not None for t in tables) and len(streams.times_s()):
            every_s = streams.times_s()  # the readings too come through the pump
            streams.set_pump_log(around(every_s, every_s.min(), every_s.max() + 300))
        return streams

    def _boluses(self, streams: Streams, table: Table) -> None:
        times_s = table.times("start")
        now = table.numbers("insulindelivered", "bolus")
        later = table.numbers("bolexinsulindelivered", "bolus")
        asked = table.numbers("actualtotalbolusrequested", "bolus")
        # Both parts cannot come to more than was asked for, so the first is then their sum.
        now = np.where((now + later > asked + 0.05) & (now >= later), now - later, now)
        planned_s = 60 * table.numbers("duration(mins)?", "duration")
        lengths_s = self._wall_s(table, "bolexcompletiondatetime") - self._wall_s(table, "start")
        lengths_s = np.where(lengths_s > 0, lengths_s, planned_s)
        extended = table.filled("bolexstartdatetime") | table.filled("bolexinsulindelivered")
        extended |= (planned_s > 0) & (table.numbers("standardpercent", "share") < 100)
        entered = table.filled("insulindelivered") | ~extended
        streams.add_doses("bolus_u", times_s, now, entered)
        streams.add_doses("bolus_u", times_s, later, None, lengths_s)
        table.note("assumed", "an extended part comes on top of the insulin delivered", later > 0)
        at_once = (later > 0) & ~(lengths_s > 0)
        table.note("assumed", "an extended bolus has no duration, and counts at once", at_once)
        cause = "an extended bolus does not say what it delivered"
        unfinished = extended & np.isnan(later)
        streams.add_unclear("bolus_u", times_s, unfinished, cause, lengths_s, table.lines)
        grams = table.numbers("carbsize", "carbohydrate")
        streams.add_doses("carbs_g", times_s, grams, table.filled("carbsize"))

    def _wall_s(self, table: Table, column: str) -> Floats:
        try:
            return stamps.parse(table.texts(column), table.source.options.date_order).wall_s
        except stamps.DateOrderError:  # too few rows to tell, so the planned duration serves
            return np.full(len(table.rows), np.nan)
