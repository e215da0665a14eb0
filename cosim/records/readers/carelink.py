"""Medtronic CareLink."""

import re
from collections.abc import Sequence

import numpy as np

from ...kernel.actor import Floats
from ..clock import DAY_S, HOUR_S
from ..insulins import DOSE_WORDS, acting
from ..reader import Reader
from ..record import Flags
from ..source import Source
from ..streams import Spans, Streams, around, held, spans
from ..table import Table, find_tables, key, number, seconds

_SOURCE = "bolussource"
_DELIVERED = "bolusvolumedelivered.*"
_LONGEST_PAUSE_S = 3 * HOUR_S
"""An assumption: auto mode withholds insulin for no longer, so a longer silence is unknown."""


def _lengths_s(table: Table, pattern: str) -> Floats:
    return np.array([seconds(text) for text in table.texts(pattern)])


class CareLink(Reader):
    """Medtronic CareLink's CSV export."""

    header = ("index", "date", "time", "(sensorglucose|bolusvolumedelivered).*")

    def read(self, sources: Sequence[Source]) -> list[Streams]:
        return [self._read(t) for source in sources for t in find_tables(source, *self.header)]

    def _read(self, table: Table) -> Streams:
        source, streams = table.source, Streams(table.source)
        if len(table.title) > 1:
            source.hide(table.title[1][:4] + table.title[1][7:8])
        # The sections repeat one header, so they are one table with some lines to skip.
        headers = np.array(
            [[key(cell) for cell in row[:3]] == table.keys[:3] for row in table.rows], bool
        )
        for row in np.flatnonzero(headers):
            if [key(cell) for cell in table.rows[row] if cell] != [k for k in table.keys if k]:
                raise table.refuse("this section has other columns than the first", int(row))
        rules = np.array([row[0].startswith("---") for row in table.rows], bool)
        section = headers.cumsum()[~headers & ~rules]
        table.keep(~headers & ~rules)
        wall_s = table.wall_times("time", "date").wall_s
        times_s = table.from_wall_in_parts(wall_s, section, table.filled("sensorglucose.*"))
        streams.add_glucose(times_s, *table.glucose("sensorglucose(mgdl|mmoll)?"))
        if table.filled("newdevicetime").any():
            source.warn("the pump's clock was set during the export; times are as it showed them")
        daily = table.matches(_SOURCE, "closedloopautoinsulin")
        micro = table.matches(_SOURCE, "closedloop(microbolus|(auto)?basal)")
        units = table.numbers(_DELIVERED, "bolus")
        strange = table.matches(_SOURCE, "closedloop(?!autobolus|.*(correction|food|meal)).*")
        strange &= ~daily & ~micro
        cause = "an automatic dose is of an unknown kind"
        streams.add_unclear("bolus_u", times_s, strange & (units != 0), cause, 0, table.lines)
        unread = micro & table.filled(_DELIVERED) & np.isnan(units)
        cause = "a dose of automatic basal cannot be read"
        streams.add_unclear("basal_u_h", times_s, unread, cause, 300, table.lines)
        self._boluses(streams, table, times_s, units, ~daily & ~micro & ~strange)
        self._markers(streams, table, times_s)
        self._meals(streams, table, times_s)
        pumped = (table.filled("basalrate.*") | table.filled("bolustype")) & ~daily & table.timed
        if pumped.any():
            last_s = np.nanmax(times_s)
            looped = table.matches(_SOURCE, "closedloop.*") & table.timed & ~(daily & (units == 0))
            midnights_s = (times_s - wall_s % DAY_S)[looped]
            auto = spans(midnights_s, midnights_s + DAY_S + HOUR_S * bool(source.options.zone))
            doses = self._automatic(times_s[micro & (units >= 0)], units[micro & (units >= 0)])
            streams.levels["basal_u_h"] = self._basal(table, times_s, last_s, auto, doses)
            streams.set_pump_log(around(times_s[pumped], times_s[pumped].min(), last_s + 300))
            if looped.any() and not micro.any():
                total = (
                    f" ({np.nanmean(units[daily]):.1f} U a day)" if (units[daily] > 0).any() else ""
                )
                source.warn(
                    f"in auto mode the export gives only daily totals of automatic insulin{total}, "
                    "so basal is unknown on those days, and automatic corrections may be missing"
                )
        table.note("dropped", "a day's total of automatic insulin, which is no bolus", daily)
        return streams

    def _boluses(
        self, streams: Streams, table: Table, times_s: Floats, units: Floats, real: Flags
    ) -> None:
        """A bolus has a row when it starts, and one with the amount delivered when it ends."""
        names = list(zip(table.texts("bolusnumber"), table.texts("bolustype"), strict=True))
        selected = table.filled("bolusvolumeselected.*") & ~table.filled(_DELIVERED)
        lengths_s = _lengths_s(table, "bolusduration.*")
        lengths_s[table.matches("bolustype", ".*normal.*")] = 0
        starts_s, entered = times_s.copy(), table.filled(_DELIVERED)
        begun: dict[tuple[str, str], int] = {}
        rows = np.flatnonzero(real & table.timed & (selected | np.isfinite(units)))
        for row in rows[np.lexsort((np.isfinite(units[rows]), times_s[rows]))]:
            first = begun.get(names[row])
            if first is not None and times_s[row] - times_s[first] > DAY_S / 2:
                first = None  # the numbers come round again
            if np.isfinite(units[row]) and first is not None:
                starts_s[row], entered[first] = times_s[first], False
            elif np.isnan(units[row]) and (first is None or times_s[row] != times_s[first]):
                begun[names[row]], entered[row] = row, True
        streams.add_doses("bolus_u", starts_s[real], units[real], entered[real], lengths_s[real])

    def _meals(self, streams: Streams, table: Table, times_s: Floats) -> None:
        grams = table.numbers("bwzcarbinput.*", "carbohydrate")
        if "exchange" in table.name("bwzcarbinput.*") and (grams > 0).any():
            if not table.source.options.serving_g:
                raise table.refuse(
                    "the carbohydrate is in exchanges; give their grams by --serving"
                )
            grams *= table.source.options.serving_g
        streams.add_doses("carbs_g", times_s, grams)

    def _markers(self, streams: Streams, table: Table, times_s: Floats) -> None:
        """What the person typed, such as `Insulin: 3,00`. It seldom says which insulin."""
        parts = [text.partition(":") for text in table.texts("eventmarker")]
        found = [re.match(r" *(-?[\d.,]*\d)(.*)", rest) for _, _, rest in parts]
        amounts = np.array([number(own[1]) if own else np.nan for own in found])
        kinds = [
            acting(
                re.sub(
                    r"insulin[ae]?|units?|einheiten|\bi?[ue]\b",
                    "",
                    f"{word} {own[2] if own else ''}".lower(),
                )
            )
            if re.search(DOSE_WORDS, key(word))
            else ""
            for (word, _, _), own in zip(parts, found, strict=True)
        ]
        streams.add_injections(times_s, amounts, kinds, table.lines)
        meal = np.array([key(word) == "meal" for word, _, _ in parts], bool)
        streams.add_doses("carbs_g", times_s[meal], amounts[meal])

    def _automatic(self, times_s: Floats, units: Floats) -> Spans:
        """Auto mode's doses, each as a rate until the next would be due."""
        start_s, first = np.unique(times_s, return_index=True)
        gaps_s = np.diff(start_s, append=np.inf)
        end_s = start_s + np.where(gaps_s < 450, gaps_s, 300)
        pause = (gaps_s >= 450) & (gaps_s <= _LONGEST_PAUSE_S)
        return spans(
            np.append(start_s, end_s[pause]),
            np.append(end_s, (start_s + gaps_s)[pause]),
            np.append(units[first] * HOUR_S / (end_s - start_s), np.zeros(pause.sum())),
        )

    def _basal(
        self, table: Table, times_s: Floats, last_s: float, auto: Spans, doses: Spans
    ) -> Spans:
        rates = table.numbers("basalrate.*", "basal")
        switched = table.filled("suspend")
        stopping = switched & ~table.matches("suspend", "normalpumping")
        stopped = spans(times_s[switched], last_s, stopping[switched])
        # The 0 that comes with a suspension must not outlast it.
        changed = table.filled("basalrate.*") & ~(
            (rates == 0) & np.isin(times_s, times_s[stopping])
        )
        scheduled = held(times_s[changed], rates[changed], last_s)
        amounts = table.numbers("tempbasalamount", "temporary basal")
        temp, lengths_s = table.filled("tempbasalamount"), _lengths_s(table, "tempbasalduration.*")
        unread = temp & (
            np.isnan(lengths_s)
            | ~table.matches("tempbasaltype", "percent.*|.*(rate|absolute|insulin|uh).*")
        )
        table.reject(unread & table.timed, "the temporary basal's type or duration cannot be read")
        amounts[unread] = np.nan
        ends_s = times_s + np.nan_to_num(lengths_s, nan=DAY_S)
        percent = table.matches("tempbasaltype", "percent.*")
        shares = spans(times_s[temp], ends_s[temp], np.where(percent, amounts / 100, 0)[temp])
        fixed = spans(times_s[temp], ends_s[temp], np.where(percent, 0, amounts)[temp])
        parts = (stopped, scheduled, shares, auto, doses)
        edges_s = np.unique(np.concatenate([ends for part in parts for ends in part[:2]]))
        at_s = edges_s[:-1]
        share = shares.at(at_s, 1.0)
        rate = np.where(share == 0, 0, scheduled.at(at_s) * share) + fixed.at(at_s, 0.0)
        rate = np.where(auto.at(at_s) == 1, doses.at(at_s), rate)
        return spans(at_s, edges_s[1:], np.where(stopped.at(at_s) == 1, 0, rate))
