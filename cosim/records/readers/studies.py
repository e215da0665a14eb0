"""Research data sets and research tools."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ...kernel.actor import Floats
from ..clock import DAY_S, HOUR_S
from ..reader import Reader
from ..record import Flags
from ..source import Source
from ..streams import INTERPOLATED, Amount, Level, Streams, around, held, sampled, spans
from ..table import HIGH_MG_DL, LOW_MG_DL, Table, find_tables, number, seconds
from ..windows import runs

Rows = NDArray[np.intp]


def _id(pattern: str, text: str) -> str | None:
    return found[1] if (found := re.search(pattern, text, re.IGNORECASE)) else None


def _unread_basal(streams: Streams, table: Table, times_s: Floats, rows: Flags) -> None:
    """Or the rate before it would be held across."""
    streams.add_unclear("basal_u_h", times_s, rows, "a basal cannot be read", 0, table.lines)


class Azt1d(Reader):
    """The AZT1D data set: a file for each person."""

    header = ("eventdatetime", "basal", "totalbolusinsulindelivered")

    def person(self, source: Source) -> str | None:
        return _id(r"subject[ _]?(\d+)", source.path.name)

    def fill(self, streams: Streams, table: Table) -> None:
        times_s = table.times("eventdatetime")
        mg_dl, limits = table.glucose("cgm|readingscgmbgm", "mg/dL")
        streams.add_glucose(times_s, mg_dl, limits | np.isin(mg_dl, (LOW_MG_DL, HIGH_MG_DL)))
        rates = table.numbers("basal", "basal")
        _unread_basal(streams, table, times_s, table.filled("basal") & np.isnan(rates))
        table.note("repaired", "a basal over 20 U/h lacks its decimal point: 1/1000", rates > 20)
        start, end, rates = sampled(times_s, np.where(rates > 20, rates / 1000, rates))
        streams.levels["basal_u_h"] = spans(start, np.minimum(end, start + HOUR_S), rates)
        table.source.note(
            "assumed", "basal is hourly, so short suspensions are lost", len(rates) > 0
        )
        bolus = "totalbolusinsulindelivered"
        units = table.numbers(bolus, "bolus")
        streams.add_doses("bolus_u", times_s, units, table.filled(bolus))
        grams = table.numbers("carbsize", "carbohydrate")
        streams.add_doses("carbs_g", times_s, grams, table.filled("carbsize"))
        streams.set_pump_log(sampled(times_s))
        if extended := len(np.unique(times_s[table.matches("bolustype", "extended.*")])):
            table.source.warn(f"extended boluses ({extended}) may count only their immediate share")
        self._check_gaps(table, times_s, units)

    def _check_gaps(self, table: Table, times_s: Floats, units: Floats) -> None:
        order = times_s.argsort(kind="stable")
        across = (np.diff(times_s[order]) > HOUR_S / 2) & (np.diff(units[order]) == 0)
        for row in order[1:][across & (units[order][1:] > 0)]:
            table.source.warn(
                f"the bolus on line {table.lines[row]} equals the one before a gap, and may be a "
                "copy; both were kept"
            )


def _collinear(values: Floats) -> Flags:
    """The rows that lie on the line between their neighbours."""
    flags = np.zeros(len(values), bool)
    flags[1:-1] = np.abs(np.diff(values, 2)) < 1e-3
    return flags


class HupaUcm(Reader):
    """The HUPA-UCM data set, preprocessed: a file for each person."""

    header = ("time", "glucose", "basalrate", "bolusvolumedelivered", "carbinput")

    def person(self, source: Source) -> str | None:
        return _id(r"hupa(\d+p?)", source.path.name)

    def fill(self, streams: Streams, table: Table) -> None:
        times_s = table.times("time")
        order = np.unique(times_s, return_index=True)[1][: len(set(times_s[table.timed]))]
        self._glucose(streams, table, times_s, order)
        per_row = table.numbers("basalrate", "basal")
        _unread_basal(streams, table, times_s, table.filled("basalrate") & np.isnan(per_row))
        streams.levels["basal_u_h"] = sampled(times_s, 12 * self._basal(table, per_row, order))
        if ((units := table.numbers("bolusvolumedelivered", "bolus")) > 0).any():
            streams.add_doses("bolus_u", times_s, units, table.timed)
            streams.complete["bolus_u"] = sampled(times_s)
        if ((carbs := table.numbers("carbinput", "carbohydrate")) > 0).any():
            streams.add_doses(
                "carbs_g", times_s, carbs * self._serving_g(table, carbs), table.timed
            )
            streams.complete["carbs_g"] = sampled(times_s)
        beats = table.numbers("heartrate", "heart rate")[order]
        for first, last in runs(_collinear(beats)):
            if last - first >= 11:
                beats[first:last] = np.nan
        table.source.note("dropped", "a heart rate drawn across a gap", np.isnan(beats).sum())
        streams.levels["heart_rate_bpm"] = spans(times_s[order], times_s[order] + 300, beats)

    def _glucose(self, streams: Streams, table: Table, times_s: Floats, order: Rows) -> None:
        mg_dl, limits = table.glucose("glucose", "mg/dL")
        mg_dl, limits = mg_dl[order], limits[order]
        interpolated = _collinear(mg_dl)
        whole = mg_dl == mg_dl.round()
        if (
            whole[~interpolated].sum() > 0.9 * (~interpolated).sum()
        ):  # the sensor gives whole numbers
            interpolated |= ~whole
        table.source.note(
            "repaired", "glucose that the source interpolated: marked", interpolated.sum()
        )
        streams.add_glucose(times_s[order], mg_dl, np.where(interpolated, INTERPOLATED, limits))
        if gaps := [last - first + 1 for first, last in runs(interpolated) if last - first >= 11]:
            table.source.warn(
                f"glucose is a straight line across gaps of an hour or more ({len(gaps)}, the "
                f"longest {max(gaps) / 12:.1f} h); those rows are marked as interpolated"
            )

    def _basal(self, table: Table, per_row: Floats, order: Rows) -> Floats:
        """The source wrote 0 for what it lacked."""
        holes = np.zeros(len(per_row), bool)
        for first, last in runs(per_row[order] == 0):
            holes[order[first:last]] = last - first > 24 or last - first == len(order)
        table.note("dropped", "a basal of 0 for over 2 h, which may be a hole: unknown", holes)
        table.note("assumed", "a basal of 0 for up to 2 h is a suspension", (per_row == 0) & ~holes)
        return np.where(holes, np.nan, per_row)

    def _serving_g(self, table: Table, carbs: Floats) -> float:
        if table.source.options.serving_g:
            return table.source.options.serving_g
        typical = np.median(carbs[carbs > 0])
        if 12 < typical < 20:
            message = f"the typical meal is {typical:g}, which may be grams or servings"
            raise table.refuse(f"{message}; give --serving 1 or --serving 10")
        if (carbs[carbs > 0] == 1).all():
            table.source.warn("every meal is logged as 1, which may only mark that there was one")
        if typical >= 20:
            table.source.warn(
                f"meals are typically {typical:g}, so were read as grams, not servings"
            )
            return 1.0
        table.source.note("assumed", "meals are in servings of 10 g")
        return 10.0


class T1dUom(Reader):
    """The T1D-UOM data set: several files for each person."""

    KINDS = ("bgts", "basalts", "bolusts", "mealts", "startdatets", "sleepts", "activityts")
    header = ("|".join(KINDS),)

    def person(self, source: Source) -> str | None:
        return _id(r"uom\D*(\d+)", source.path.name)

    def read(self, sources: Sequence[Source]) -> list[Streams]:
        """A long-acting injection is also listed among the boluses, there without its dose."""
        found = super().read(sources)
        slow_s = [t for s in found if (d := s.doses.get("long_acting_u")) for t in d.time_s]
        for streams in found:
            if doses := streams.doses.get("bolus_u"):
                duplicate = np.isnan(doses.amount) & np.isin(doses.time_s, slow_s)
                doses.amount[duplicate] = 0
                what = "an empty bolus at the minute of a long-acting dose is that dose"
                streams.source.note("assumed", what, duplicate.sum())
        return found

    def fill(self, streams: Streams, table: Table) -> None:
        kind = table.name(self.header[0])
        if kind in ("sleepts", "activityts"):
            why = "its heart rate is mistimed" if kind == "sleepts" else "a record has no activity"
            table.source.note("dropped", f"a whole file: {why}")
            return
        times_s = table.times(kind, usual="dmy")
        if kind == "bgts":
            streams.add_glucose(times_s, *table.glucose("value", "mmol/L"))
        elif kind == "bolusts":
            streams.add_doses("bolus_u", times_s, table.numbers("bolusdose", "bolus"), table.timed)
        elif kind == "mealts":
            grams = table.numbers("carbsg", "carbohydrate", "g")
            streams.add_doses("carbs_g", times_s, grams, table.timed, labels=table.texts("mealtag"))
        elif kind == "basalts":
            doses = table.numbers("basaldose", "basal")
            pump, pen = (table.matches("insulinkind", letter) for letter in "rl")
            cause = "the insulin_kind is neither R nor L"
            column: Amount | Level = "basal_u_h" if pump.any() else "long_acting_u"
            streams.add_unclear(column, times_s, ~pump & ~pen, cause, 0, table.lines)
            if pump.any():
                streams.levels["basal_u_h"] = held(
                    times_s[~pen], np.where(pump, doses, np.nan)[~pen]
                )
            streams.add_doses("long_acting_u", times_s[pen], doses[pen], table.timed[pen])
        elif table.timed.any():
            ends_s = times_s + table.numbers("durationinsec", "duration")
            nights = spans(times_s, ends_s)
            # Where a night is missing, only the day before it is known to be spent awake.
            next_s = np.append(nights.start_s[1:], np.inf)
            bed_s = np.where(next_s - nights.end_s < DAY_S, next_s, nights.end_s + DAY_S / 2)
            days = np.array([nights.end_s, bed_s, np.zeros(len(bed_s))])
            streams.levels["asleep"] = spans(*np.hstack([np.array(nights), days]))


class Babelbetes(Reader):
    """The tables of babelbetes, as Parquet or CSV: the way to DCLP3 and other trials."""

    header = ("datetime", "cgm|basalrate|bolus|carbs|age")

    def recognises(self, source: Source) -> bool:
        for table in find_tables(source, "ptid", "datadttm"):
            raise table.refuse("this is a raw trial table; convert the study with babelbetes first")
        own = {"datetime", "patientid", "studyname", "deliveryduration", "", "indexlevel0"}
        tables = list(find_tables(source, *self.header))
        return any(len(set(table.keys) - own) == 1 for table in tables) and (
            source.data.startswith(b"PAR1") or any(t.find("patientid") is not None for t in tables)
        )

    def person(self, source: Source) -> str | None:
        path = source.path.absolute().as_posix()
        study, patient = (_id(rf"{name}=([^/]+)", path) for name in ("study_name", "patient_id"))
        return f"{study}/{patient}" if study and patient else patient

    def read(self, sources: Sequence[Source]) -> list[Streams]:
        """A table can be cut into files anywhere, so rates are held across them."""
        found, changes = [], []
        for source in sources:
            for table in find_tables(source, *self.header):
                found.append(streams := Streams(source))
                table.keep_one_person()
                times_s = table.times("datetime")
                if table.find("cgm") is not None:
                    streams.add_glucose(times_s, *table.glucose("cgm", "mg/dL"))
                if table.find("basalrate") is not None:
                    changes.append((streams, times_s, table.numbers("basalrate", "basal")))
                lengths = table.texts("deliveryduration")
                duration_s = np.array([seconds(text) for text in lengths])
                table.reject(
                    np.array([number(text) > 0 for text in lengths], bool),
                    "the delivery_duration has no unit, so the bolus counts at once",
                )
                units = table.numbers("bolus", "bolus")
                streams.add_doses("bolus_u", times_s, units, table.filled("bolus"), duration_s)
                streams.add_doses("carbs_g", times_s, table.numbers("carbs", "carbohydrate"))
        if changes:
            times_s, rates = (np.concatenate([change[n] for change in changes]) for n in (1, 2))
            changes[0][0].levels["basal_u_h"] = held(times_s, rates)
        # Each table is one part of one account, so it was kept for as long as the others.
        every_s = np.concatenate([streams.times_s() for streams in found])
        for streams in found:
            for kind, doses in streams.doses.items():
                streams.complete[kind] = around(doses.time_s, every_s.min(), every_s.max() + 300)
        return found
