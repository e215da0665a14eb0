"""The CSV of ReplayBG. Its columns are rates per minute, but people fill them with amounts."""

import numpy as np

from ...kernel.actor import Floats
from ..clock import DAY_S
from ..quality import DAILY_INSULIN_U, MAX_BOLUS_U
from ..reader import Reader
from ..streams import Streams, spacing_s, spans
from ..table import Table

# Assumptions. A column is read as rates unless that would pass one of these.
_TYPICAL_MEAL_G = 150
_LEAST_G_PER_U = 3
_BOLUS_TIMES_BASAL = 4


def _too_much(units: Floats, grams: Floats, basal_u_h: Floats, days: float) -> bool:
    total_u, basal_u = np.nansum(units), 24 * np.nansum(basal_u_h) / len(basal_u_h)
    daily_u = total_u / max(days, 1)
    if (units > MAX_BOLUS_U).any() or daily_u + basal_u > DAILY_INSULIN_U[1] > basal_u:
        return True
    if len(with_meal := np.flatnonzero((grams > 0) & (units > 0))):
        return bool(np.median(grams[with_meal] / units[with_meal]) < _LEAST_G_PER_U)
    return bool(daily_u > _BOLUS_TIMES_BASAL * basal_u > 0)


class ReplayBg(Reader):
    """The CSV of ReplayBG, whose meals and insulin are rates per minute."""

    header = ("t", "glucose", "cho", "bolus", "basal")

    def fill(self, streams: Streams, table: Table) -> None:
        times_s, options = table.times("t"), table.source.options
        if not table.timed.any():
            return
        row_min = spacing_s(times_s) / 60
        to_amount = {"U": 1.0, "U/min": row_min, "U/h": row_min / 60}
        streams.add_glucose(times_s, *table.glucose("glucose", "mg/dL"))
        rates = table.numbers("basal", "basal") * to_amount[options.basal_unit or "U/min"]
        rates *= 60 / row_min
        streams.levels["basal_u_h"] = spans(times_s, times_s + 60 * row_min, rates)
        grams, units = self._meals(table, row_min), table.numbers("bolus", "bolus")
        unit = options.bolus_unit
        if unit is None and row_min != 1 and (units > 0).any():
            days = table.timed.sum() * 60 * row_min / DAY_S
            unit = "U" if _too_much(units * row_min, grams, rates, days) else "U/min"
            other = "U/min" if unit == "U" else "U"
            words = {"U": "amounts", "U/min": "rates per minute"}
            daily_u = np.nansum(units) / max(days, 1)
            table.source.note("assumed", f"boluses are {words[unit]}")
            table.source.warn(
                f"boluses were assumed to be {words[unit]}, which gives "
                f"{daily_u * to_amount[unit]:.1f} U {'a day' if days >= 1 else 'in all'}; if they "
                f"are {words[other]} ({daily_u * to_amount[other]:.1f} U), "
                f"give --bolus-unit {other}"
            )
        streams.add_doses("bolus_u", times_s, units * to_amount[unit or "U/min"], table.timed)
        streams.add_doses("carbs_g", times_s, grams, table.timed)
        streams.set_pump_log(spans(times_s, times_s + 60 * row_min))

    def _meals(self, table: Table, row_min: float) -> Floats:
        values = table.numbers("cho", "meal")
        if serving_g := table.source.options.serving_g:
            return values * serving_g
        typical_g = row_min * np.median(values[values > 0]) if (values > 0).any() else 0
        # Whoever wrote boluses as amounts will have written meals so.
        limit_g = _TYPICAL_MEAL_G / (2 if table.source.options.bolus_unit == "U" else 1)
        if row_min <= 1 or typical_g < limit_g:
            return values * row_min
        table.source.warn(
            f"meals were assumed to be amounts, since as rates per minute they would typically be "
            f"{typical_g:.0f} g; if they are rates, give --serving {row_min:g}"
        )
        return values
