"""LibreView, whose columns keep their order in every language."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from ..insulins import acting
from ..reader import Reader
from ..source import Source
from ..streams import Streams
from ..table import HEADER_ROWS, Table, find_tables, key, number

_ORDER = (
    *("device", "serialnumber", "devicetimestamp", "recordtype", "historicglucose", "scanglucose"),
    *("nonnumericrapidactinginsulin", "rapidactinginsulin", "nonnumericfood"),
    *("carbohydratesgrams", "carbohydratesservings"),
    *("nonnumericlongactinginsulin", "longactinginsulin"),
)
_PARTS = ("mealinsulinunits", "correctioninsulinunits", "userchangeinsulinunits")


def _by_position(source: Source) -> Iterator[Table]:
    """The tables of LibreView's shape, whatever their headers say."""
    for sheet in source.sheets:
        for at, row in enumerate(sheet.rows[:HEADER_ROWS]):
            if len(row) < len(_ORDER) or not all(row[: len(_ORDER)]) or row[3].isdecimal():
                continue
            below = [cells for cells in sheet.rows[at + 1 : at + 21] if len(cells) > 3]
            typed = [
                c for c in below if re.fullmatch(r"\d([.,]0+)?", c[3]) and re.search(r"\d", c[2])
            ]
            units = all(re.search("mgdl|mmol", key(cell)) for cell in row[4:6])
            named = any(re.search("libre|freestyle", key(cells[0])) for cells in typed)
            if len(typed) > len(below) / 2 and (units or named):
                yield Table(source, sheet, at)
                break


def _translated(table: Table) -> Table:
    """With English keys. Raises `InputError` if the content contradicts the usual order."""
    own, unit = table.keys, re.search(r"\(.*\)", table.header[7])
    table.keys = [*_ORDER, *own[len(_ORDER) :]]
    table.keys[4] += "".join(re.findall("mgdl|mmol", own[4]))
    later = range(len(_ORDER), len(own))
    parts = [at for at in later if unit and unit[0] in table.header[at]]
    for at, name in zip(parts, _PARTS, strict=True) if len(parts) == len(_PARTS) else ():
        table.keys[at] = name
    dosed = table.filled(_ORDER[7]) | table.filled(_ORDER[12])
    wrong = dosed & table.matches("recordtype", "[01]0*")
    wrong |= dosed & table.matches("recordtype", "50*") & ~table.filled("carbohydrates.*")
    # A column that was added or removed shifts the amounts, which are those with a unit.
    units = ["(" in table.header[at] for at in (7, 9, 10, 12)]
    shifted = any("(" in name for name in table.header[6:]) and not all(units)
    if shifted or wrong.any() or acting(own[7]) == "slow" or acting(own[12]) == "fast":
        raise table.refuse("the columns are not in LibreView's order; export it again, in English")
    return table


class LibreView(Reader):
    """Abbott LibreView's CSV export, in any language."""

    header = (
        "devicetimestamp|ger.*zeitstempel",
        "recordtype|aufzeichnungstyp",
        "(historicglucose|glukosewertverlauf).*",
    )

    def _tables(self, source: Source) -> list[Table]:
        named = list(find_tables(source, *self.header))
        if any(
            table.find("(rapidacting|schnellwirkendes)insulin.*") is not None for table in named
        ):
            return named
        return [_translated(table) for table in _by_position(source)] or named

    def recognises(self, source: Source) -> bool:
        return bool(self._tables(source))

    def read(self, sources: Sequence[Source]) -> list[Streams]:
        found = []
        for table in (table for source in sources for table in self._tables(source)):
            found.append(streams := Streams(table.source))
            self.fill(streams, table)
        return found

    def fill(self, streams: Streams, table: Table) -> None:
        stamp, kind, glucose = self.header
        table.source.hide(row[-1] if len(row) > 2 else row[0] for row in _trimmed(table.title))
        table.source.hide(table.texts("serialnumber|seriennummer")[:1])
        wall_s, kinds = table.wall_times(stamp).wall_s, np.array(table.texts(kind), str)
        times_s = table.from_wall_in_parts(wall_s, kinds, table.filled(glucose))
        streams.add_glucose(times_s, *table.glucose(glucose))
        between = table.filled("(scanglucose|glukosescan|stripglucose).*")
        table.note("dropped", "a scan or strip, which would bias the sensor's readings", between)
        fast, slow = "(rapidacting|schnellwirkendes)insulin", "(longactinginsulin|depotinsulin)"
        marked = "(nonnumeric|nichtnumerische[sr]?)"
        units = table.numbers(f"{fast}.*", "insulin")
        # A reader's calculator gives the dose only in parts, and the person's change has a sign.
        parts = [
            [number(text) for text in table.texts(part)]
            for part in (
                f"{_PARTS[0]}|mahlzeiteninsulin.*",
                f"{_PARTS[1]}|korrekturinsulin.*",
                f"{_PARTS[2]}|insulinanderung.*",
            )
        ]
        in_parts = np.isnan(units) & np.isfinite(parts).any(axis=0)
        table.note("assumed", "a dose that is given in parts is their sum", in_parts)
        units = np.where(in_parts, np.nansum(parts, axis=0), units)
        bolus = table.filled(marked + fast) | table.filled(f"{fast}.*") | in_parts
        streams.add_doses("bolus_u", times_s, units, bolus)
        injected = table.filled(marked + slow) | table.filled(f"{slow}.*")
        streams.add_doses("long_acting_u", times_s, table.numbers(f"{slow}.*", "insulin"), injected)
        unread = table.matches(kind, "40*") & ~bolus & ~injected
        cause = "a row of insulin has no amount in a known column"
        streams.add_unclear("bolus_u", times_s, unread, cause, lines=table.lines)
        grams = table.numbers("carbohydratesgrams|kohlenhydrategramm", "carbohydrate")
        servings = table.numbers("carbohydratesservings|kohlenhydrateportionen", "carbohydrate")
        serving_g = table.source.options.serving_g
        if not serving_g and (np.isnan(grams) & (servings > 0)).any():
            table.source.warn("meals in servings are unknown; give a serving's grams by --serving")
        grams = np.where(np.isnan(grams), servings * (serving_g or np.nan), grams)
        eaten = table.filled(f"{marked}(food|nahrung.*)") | (servings > 0)
        streams.add_doses("carbs_g", times_s, grams, eaten)


def _trimmed(rows: list[list[str]]) -> list[list[str]]:
    return [[cell for cell in row if cell] for row in rows]
