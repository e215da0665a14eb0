"""Tidepool, as its API gives it and as its export does."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...kernel.actor import Floats
from ..clock import DAY_S, HOUR_S, zone_named
from ..insulins import acting
from ..reader import Reader
from ..record import Flags
from ..source import Source
from ..streams import Streams, around, spans
from ..table import HIGH_MG_DL, LOW_MG_DL, Table, find_tables, key, number, written
from .objects import Item, decoded, first, given, inner, numbers, utc_times

MG_DL_PER_MMOL_L = 18.01559
"""Tidepool's own factor, which gives back the sensor's whole numbers."""
_TYPES = ("cbg", "basal", "bolus", "wizard", "food", "insulin")
_SHEETS = {"cgm": "cbg", "boluscalculator": "wizard"}
_TOLD_BY = {"bolus": "normal", "basal": "rate", "wizard": "carbinput"}
_DOSES = ("normal", "extended", "dose", "dosetotal")
_LONGEST_MIN = 5 * 24 * 60
"""No basal segment is longer, and in milliseconds not every one is so short."""


def _tables(source: Source) -> list[Table]:
    """The export's sheets, or the API's records as one flat table."""
    own = "deliverytype|uploadid|timezoneoffset|normal|carbinput"
    return list(find_tables(source, "zulutime")) or [
        table
        for table in find_tables(source, "time", "type")
        if table.matches("type", "cbg" if table.find(own) is None else "|".join(_TYPES)).any()
    ]


def _items(source: Source) -> list[Item]:
    """With every field named by its `key`, which all the shapes then share."""
    items = [{key(name): value for name, value in item.items()} for item in source.objects]
    for table in _tables(source):
        table.check_width()
        kind = key(table.sheet.name)
        if not kind and table.find("(tidepooldata)?type") is None:  # one sheet, saved as CSV
            kind = next((k for k, name in _TOLD_BY.items() if table.find(name) is not None), "")
            if not kind:
                raise table.refuse("this sheet of Tidepool's has no type; give the whole workbook")
        for row in table.rows:
            item = {n: cell for n, cell in zip(table.keys, row, strict=False) if written(cell)}
            grouped = re.fullmatch(r"[1-9]\d{0,2}([,. ]\d{3})+", item.get("duration", ""))
            if grouped and "localtime" not in item:  # a spreadsheet's milliseconds
                item["duration"] = re.sub(r"\D", "", grouped[0])
            items.append({"type": item.get("tidepooldatatype", kind), **item})
    for item in items:
        item |= {name: key(str(item[name])) for name in ("type", "deliverytype") if name in item}
        item["type"] = _SHEETS.get(item.get("type", ""), item.get("type", ""))
    kept = [item for item in items if not first(item, "deletedtime", "archivedtime")]
    kept = [item for item in kept if str(item.get("active")).lower() != "false"]
    source.note("dropped", "an entry that is marked as deleted", len(items) - len(kept))
    return kept


def _field(item: Item, name: str, *path: str) -> Any:
    """Nested, or flattened into one name."""
    flat = first(item, key(name + "".join(path)))
    return inner(item, name, *path) if flat is None else flat


def _acting(item: Item) -> str:
    stated = _field(item, "formulation", "simple", "actingType") or item.get("actingtype")
    names = _field(item, "formulation", "simple", "brand"), _field(item, "formulation", "name")
    if _field(item, "formulation", "compounds"):
        return "unclear"
    return acting(str(stated)) if stated else acting(*map(str, names))


class Tidepool(Reader):
    """Tidepool's JSON or CSV, from its API or its export, and its Excel export."""

    def recognises(self, source: Source) -> bool:
        typed = any(
            key(str(item.get("type"))) in _TYPES and "time" in item for item in source.objects
        )
        return typed or bool(_tables(source))

    def read(self, sources: Sequence[Source]) -> list[Streams]:
        return [self._read(source) for source in sources]

    def _read(self, source: Source) -> Streams:
        streams, items = Streams(source), _items(source)
        zones = {str(item["timezone"]) for item in items if item.get("timezone")}
        items = [item for item in items if item["type"] in _TYPES or first(item, *_DOSES)]
        items += [
            {"time": item.get("time"), **{key(k): v for k, v in bolus.items()}, "type": "bolus"}
            for item in items
            if isinstance(bolus := decoded(item.get("bolus")), dict)
        ]
        times_s = utc_times(source, items, "time", "zulutime")
        offsets_s = 60 * numbers(items, "timezoneoffset")
        local = np.isfinite(times_s) & (np.abs(offsets_s) < DAY_S)
        source.offsets |= zip(times_s[local], offsets_s[local], strict=True)
        if not local.any() and len(zones) == 1:
            streams.zone = zone_named(zones.pop())
        kinds = np.array([item["type"] for item in items], str)
        lengths = numbers(items, "duration", "durationmins")
        in_minutes = (
            given(items, "localtime", "durationmins").any() or not (lengths > _LONGEST_MIN).any()
        )
        lengths_s = lengths * (60 if in_minutes else 0.001)
        notes = [str(item.get("annotations")) for item in items]

        values = numbers(items, "value")
        in_mg = np.array([key(str(item.get("units"))) == "mgdl" for item in items], bool)
        mg_dl = np.where(in_mg, values, values * MG_DL_PER_MMOL_L).round(2)
        beyond = np.array(["out-of-range" in note for note in notes], bool)
        sensed = (kinds == "cbg") & (mg_dl >= 10) & (mg_dl <= 1500)
        source.note(
            "dropped", "a reading with no possible value", ((kinds == "cbg") & ~sensed).sum()
        )
        mg_dl = np.where(beyond, mg_dl.clip(LOW_MG_DL, HIGH_MG_DL), mg_dl)
        streams.add_glucose(times_s[sensed], mg_dl[sensed], beyond[sensed])

        self._doses(streams, items, times_s, lengths_s)
        streams.add_doses("carbs_g", times_s, *self._meals(source, items))
        if len(rows := np.flatnonzero((kinds == "basal") & np.isfinite(times_s))):
            self._basal(streams, [items[row] for row in rows], times_s[rows], lengths_s[rows])
        return streams

    def _doses(
        self, streams: Streams, items: list[Item], times_s: Floats, lengths_s: Floats
    ) -> None:
        kinds = np.array([item["type"] for item in items], str)
        bolus, later = kinds == "bolus", given(items, "extended")
        at_once = bolus & (given(items, "normal") | ~later)
        later &= bolus
        streams.add_doses(
            "bolus_u", times_s[at_once], numbers(items, "normal")[at_once], at_once[at_once]
        )
        extended = numbers(items, "extended")
        streams.add_doses("bolus_u", times_s[later], extended[later], None, lengths_s[later])
        cause = "the extended part of a bolus cannot be read"
        streams.add_unclear("bolus_u", times_s, later & ~(extended >= 0), cause, lengths_s)
        sudden = (later & (extended > 0) & ~(lengths_s > 0)).sum()
        streams.source.note(
            "assumed", "an extended bolus has no duration, and counts at once", sudden
        )
        pens = np.array([number(_field(item, "dose", "total")) for item in items])
        streams.add_injections(
            times_s, pens, [_acting(i) if i["type"] == "insulin" else "" for i in items]
        )
        cause = "an entry of an unknown type has a dose"
        streams.add_unclear("bolus_u", times_s, ~np.isin(kinds, _TYPES), cause)

    def _basal(
        self, streams: Streams, items: list[Item], times_s: Floats, lengths_s: Floats
    ) -> None:
        stopped = np.array([item.get("deliverytype") == "suspend" for item in items], bool)
        invented = np.array(
            ["fabricated-from-schedule" in str(i.get("annotations")) for i in items]
        )
        rates = np.where(stopped, 0, numbers(items, "rate"))
        # Loop reports what its pump's pulses really came to.
        given_u = np.array([number(_field(item, "payload", "deliveredUnits")) for item in items])
        exact = (given_u >= 0) & (lengths_s > 0)
        rates[exact] = given_u[exact] * HOUR_S / lengths_s[exact]
        lengths_s = lengths_s.clip(0, 60 * _LONGEST_MIN)
        unread = ~invented & ~((rates >= 0) & (lengths_s >= 0)) & (lengths_s != 0)
        cause = "a basal has no rate or duration that can be read"
        streams.add_unclear("basal_u_h", times_s, unread, cause, lengths_s)
        rates[invented | unread] = np.nan
        streams.source.note("dropped", "a last basal that was only extrapolated", invented.sum())
        streams.levels["basal_u_h"] = found = spans(times_s, times_s + lengths_s, rates)
        if len(logged_s := np.append(found.start_s, found.end_s[np.isfinite(found.value)])):
            streams.set_pump_log(around(logged_s, logged_s.min(), logged_s.max()))

    def _meals(self, source: Source, items: list[Item]) -> tuple[Floats, Flags]:
        """A pump keeps them in `wizard`, and Loop in `food`."""
        amounts = np.array(
            [
                number(
                    first(item, "carbinput", "nutritioncarbohydratenet")
                    or inner(item, "nutrition", "carbohydrate", "net")
                )
                for item in items
            ]
        )
        exchanges = np.array([item.get("carbunits") == "exchanges" for item in items], bool)
        exchanges &= amounts > 0
        # Tidepool's uploader turns these pumps' exchanges into grams, and keeps the label.
        older = [bool(re.match(r"MedT-?[57]\d\d\b", str(i.get("deviceid")))) for i in items]
        in_grams = exchanges & np.array(older, bool)
        source.note("assumed", "a Medtronic 5xx or 7xx's exchanges are in grams", in_grams.sum())
        exchanges &= ~in_grams
        if exchanges.any() and not source.options.serving_g:
            source.warn("meals in exchanges are unknown; give an exchange's grams by --serving")
        serving_g = source.options.serving_g or np.nan
        return np.where(exchanges, amounts * serving_g, amounts), exchanges
