"""Dexcom Clarity, with whatever the person logged by hand."""

from collections import Counter

import numpy as np

from ...kernel.actor import Floats
from ..insulins import acting
from ..reader import Reader
from ..record import Flags
from ..streams import Streams
from ..table import Table, key, number

_STAMP = "(timestamp|zeitstempel).*"


class DexcomClarity(Reader):
    """Dexcom Clarity's CSV export, in English or German."""

    header = (_STAMP, "eventtype|ereignisart", "(glucosevalue|glukosewert).*")

    def fill(self, streams: Streams, table: Table) -> None:
        stamp, event, glucose = self.header
        table.source.hide(table.texts("patient.*") + table.texts("(transmitter|sender)id"))
        # The rows without a time hold names, and alert thresholds in the glucose column.
        table.keep(table.filled(stamp) | table.matches(event, "egv|insulin|carbs"))
        kinds = np.array([key(text) for text in table.texts(event)], str)
        usual = Counter(kinds[table.filled(glucose)].tolist()).most_common(1)
        english = table.name(event) == "eventtype" or "egv" in kinds or not usual
        sensed = kinds == ("egv" if english else usual[0][0])
        times_s = self._times(table, sensed)
        mg_dl, limits = table.glucose(glucose)
        streams.add_glucose(times_s[sensed], mg_dl[sensed], limits[sensed])
        table.note("dropped", "a calibration or meter value", ~sensed & np.isfinite(mg_dl))
        units = table.numbers("insulin(value|wert).*", "insulin")
        subtype = "eventsubtype|ereignisunter.*"
        dosed = (kinds == "insulin") | table.filled("insulin(value|wert).*")
        # Clarity always says which, so an empty subtype is not understood either.
        labels = [acting(text).replace("unsaid", "unclear") for text in table.texts(subtype)]
        streams.add_injections(times_s, units, np.where(dosed, labels, "").tolist(), table.lines)
        grams = table.numbers("(carbvalue|kohlenhydrat).*", "carbohydrate")
        streams.add_doses("carbs_g", times_s, grams, kinds == "carbs")

    def _times(self, table: Table, sensed: Flags) -> Floats:
        """The transmitter counts seconds, which shows where the phone's clock was changed."""
        wall_s = table.wall_times(_STAMP).wall_s
        ticks = np.array(
            [number(text) for text in table.texts("(transmitter|sender)(time|zeit).*")]
        )
        sender = np.unique(table.texts("(transmitter|sender)id"), return_inverse=True)[1]
        rows = np.flatnonzero(sensed & np.isfinite(wall_s + ticks))
        if len(rows) < 2:
            return table.from_wall(wall_s)
        began_s = np.full(sender.max() + 1, np.inf)
        np.minimum.at(began_s, sender[rows], wall_s[rows])
        rows = rows[np.lexsort((ticks[rows], began_s[sender[rows]]))]
        slips_s = np.diff(wall_s[rows] - ticks[rows]) * (np.diff(sender[rows]) == 0)
        jumps_s = (slips_s / 900).round() * 900
        steady = np.abs(slips_s - jumps_s).max() <= 120 and np.abs(jumps_s).max() <= 86_400
        if not steady or not 0 < np.count_nonzero(jumps_s) <= 1 + len(rows) / 100:
            return table.from_wall(wall_s)
        shifts_s = np.append(0, jumps_s.cumsum())
        # An entry takes the clock of the reading that it follows in the file, or else in time.
        by_wall = wall_s[rows].argsort(kind="stable")
        shift_s = shifts_s[by_wall][(wall_s[rows][by_wall].searchsorted(wall_s) - 1).clip(0)]
        shift_s[rows] = shifts_s
        before = np.maximum.accumulate(
            np.where(np.isin(np.arange(len(ticks)), rows), np.arange(len(ticks)), rows.min())
        )
        shift_s = np.where(np.abs(wall_s - wall_s[before]) <= 600, shift_s[before], shift_s)
        if table.source.options.zone:
            return table.from_wall(wall_s, (wall_s - shift_s).argsort(kind="stable"))
        table.source.offsets |= zip(wall_s[rows] - shifts_s, shifts_s, strict=True)
        changes = np.count_nonzero(jumps_s)
        table.source.note("repaired", "a clock change, shown by the transmitter's count", changes)
        return np.asarray(wall_s - shift_s)
