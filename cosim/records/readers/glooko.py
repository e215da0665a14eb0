"""Glooko. The layout is as other parsers describe it; no untouched export was at hand."""

from collections.abc import Sequence

import numpy as np

from ..clock import DAY_S, HOUR_S
from ..insulins import acting
from ..reader import Reader
from ..source import Source
from ..streams import LONGEST_HOLD_S, Streams, around, spans
from ..table import Table, find_tables

_STAMP = "timestamp|zeitstempel"
_GLUCOSE = "cgm(glucosevalue|glukosewert).*"
_MINUTES = "durationminutes|dauerminuten"
_DELIVERED = "insulindelivered.*|abgegebenesinsulin.*"
_CARBS = "carbsinput.*|kohlenhydrataufnahme.*"
_TOTAL = "totalbasal.*|basalgesamt.*|gesamtbasal.*"
_TYPE = "insulintype?"
_MANUAL = (_STAMP, "name", "value|wert", _TYPE)


class Glooko(Reader):
    """Glooko's ZIP export, or the CSV files in it."""

    header = (_STAMP, "serialnumber|seriennummer", f"{_GLUCOSE}|{_MINUTES}|{_CARBS}|{_TOTAL}")

    def _tables(self, source: Source) -> list[Table]:
        return list(find_tables(source, *self.header)) or list(find_tables(source, *_MANUAL))

    def recognises(self, source: Source) -> bool:
        return bool(self._tables(source))

    def read(self, sources: Sequence[Source]) -> list[Streams]:
        found, totals = [], []
        for table in (t for source in sources for t in self._tables(source)):
            table.source.hide(row[0].partition(":")[2] for row in table.title)
            found.append(streams := Streams(table.source))
            self.fill(streams, table)
            totals += table.numbers(_TOTAL, "daily basal").tolist()
        every_s = np.concatenate([streams.times_s() for streams in found])
        for streams in found:
            for kind, doses in streams.doses.items():
                streams.complete[kind] = around(doses.time_s, every_s.min(), every_s.max() + 300)
            if (basal := streams.levels.get("basal_u_h")) and np.nansum(totals) > 0:
                lengths_s = (basal.end_s - basal.start_s)[np.isfinite(basal.value)]
                units = lengths_s @ basal.value[np.isfinite(basal.value)] / HOUR_S
                own, stated = units * DAY_S / max(lengths_s.sum(), 1), np.nanmean(totals)
                if not np.isclose(own, stated, rtol=0.15):
                    streams.source.warn(
                        f"its basal comes to {own:.1f} U a day, but the export's own totals to "
                        f"{stated:.1f}; automatic basal may be missing"
                    )
        return found

    def fill(self, streams: Streams, table: Table) -> None:
        times_s = table.times(_STAMP)
        if table.find(_GLUCOSE) is not None:
            streams.add_glucose(times_s, *table.glucose(_GLUCOSE))
        elif table.find(_CARBS) is not None:
            # The type is the bolus's shape, unless a pen gave it.
            kinds = ["slow" if acting(text) == "slow" else "fast" for text in table.texts(_TYPE)]
            streams.add_injections(times_s, table.numbers(_DELIVERED, "bolus"), kinds)
            streams.add_doses("carbs_g", times_s, table.numbers(_CARBS, "carbohydrate"))
            later = table.numbers("extendeddelivery.*", "bolus") > 0
            table.note("assumed", "an extended bolus has no duration, and counts at once", later)
        elif table.find("value|wert") is not None:
            labels = zip(table.texts(_TYPE), table.texts("name"), strict=True)
            units = table.numbers("value|wert", "insulin", "u|e|ie")
            streams.add_injections(times_s, units, [acting(*own) for own in labels], table.lines)
        elif table.find(_MINUTES) is not None:
            stopped = table.matches(_TYPE, "suspend.*|unterbr.*")
            rates = np.where(stopped, 0, table.numbers("rate", "basal"))
            lengths_s = 60 * table.numbers(_MINUTES, "duration")
            given_u = table.numbers(_DELIVERED, "basal")
            by_amount = np.isnan(rates) & (lengths_s > 0)
            rates[by_amount] = given_u[by_amount] * HOUR_S / lengths_s[by_amount]
            unread = np.isnan(rates + lengths_s) & (lengths_s != 0)
            cause = "a basal has no rate or duration that can be read"
            streams.add_unclear("basal_u_h", times_s, unread, cause, 0, table.lines)
            endless = lengths_s > LONGEST_HOLD_S  # the export cuts every rate at midnight
            table.reject(endless, "the basal's duration is over a day")
            ends_s = times_s + np.where(endless, np.nan, lengths_s)
            # At midnight a one-minute row shares its time with the real one, which must win.
            order = np.lexsort((ends_s, times_s))
            streams.levels["basal_u_h"] = spans(times_s[order], ends_s[order], rates[order])
