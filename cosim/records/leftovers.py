"""Tables and columns that no reader understood, and that may hold insulin."""

import re
from collections.abc import Collection

import numpy as np

from ..errors import InputError
from ..kernel.actor import Floats
from .insulins import DOSE_WORDS
from .record import Flags
from .source import Source
from .streams import Streams
from .table import HEADER_ROWS, Table, key, number

_NO_DOSE = "onboard|iob|active|ratio|sensitiv|factor|type?$|id$|number|duration|time|label|percent"
_TIME = ".*(time|zeit|date|datum|horodat|fecha|hora|tijd|tid|data).*"


def dosed_rows(table: Table, read: Collection[str] = ()) -> Flags:
    """The rows with an amount in a column that is named for insulin and is not among `read`."""
    found = np.zeros(len(table.rows), bool)
    for at, name in enumerate(table.keys):
        if re.search(DOSE_WORDS, name) and not re.search(_NO_DOSE, name) and name not in read:
            cells = (row[at] if at < len(row) else "" for row in table.rows)
            found |= np.array([number(cell, "u|iu|ie|units?") > 0 for cell in cells], bool)
    return found


def add_unread(streams: Streams, table: Table, times_s: Floats | None) -> None:
    """Of a table that was left out whole. Without times there can only be a warning."""
    rows = dosed_rows(table)
    cause = "a row that may hold insulin is in a table that was not understood"
    if times_s is None:
        table.reject(rows, cause)
    else:
        streams.add_unclear("bolus_u", times_s, rows, cause, lines=table.lines)


def times_of(table: Table) -> Floats | None:
    """From the first column that is named like a time, if it can be read."""
    try:
        return table.times(_TIME)
    except InputError:
        return None


def unrecognised(source: Source, utc: bool) -> list[Streams]:
    """What a file in no known format makes unknown, in a record that is or is not in real time."""
    found = []
    for sheet in source.sheets:
        for at, row in enumerate(sheet.rows[:HEADER_ROWS]):
            if any(re.search(DOSE_WORDS, key(cell)) for cell in row) and len(row) > 1:
                table = Table(source, sheet, at)
                if dosed_rows(table).any():
                    times_s = times_of(table)
                    found.append(streams := Streams(source))
                    add_unread(streams, table, times_s if source.utc == utc else None)
                    break
    return found
