"""What the app passes to the algorithm, and what it makes of the answer."""

from math import floor
from typing import NamedTuple

import numpy as np

from cosim.kernel.actor import Floats
from cosim.kernel.compiled import compiled
from cosim.kernel.therapy import Therapy

from .algorithm import Prediction, predict, refusal, value_at
from .dose import ABOVE, BELOW, IN_RANGE, SUSPEND, Dose, dose
from .forecast import HORIZON_S
from .inputs import ACTION, END, GLUCOSE, IS_BASAL, MANUAL_BOLUS, PEAK, START, TIME, VOLUME, Inputs
from .refusals import REFUSALS
from .settings import CURVES, DOSINGS, LoopSettings
from .store import FAR_S, Entry, Store

READINGS_S = 12 * 3600.0 + 60
DOSES_S = 16 * 3600.0 + 600
"""How far back the app goes. Entries go as far as readings."""
APPLICATION_FACTOR = 0.4

_NO_ENTRIES = np.empty((0, 3))
_FINDINGS = {
    SUSPEND: "The forecast goes below the suspend threshold",
    BELOW: "The forecast ends below the range",
    ABOVE: "The forecast ends above the range",
    IN_RANGE: "The forecast needs no correction",
}


@compiled
def _recent(
    readings: Floats,
    doses: Floats,
    running: tuple[float, float, float],
    model: tuple[float, float],
    now_s: float,
    basal_until_s: float,
) -> tuple[Floats, Floats]:
    """Readings strictly before now, and doses with their basal cut off in proportion."""
    first, last = 0, len(readings)
    while last and readings[last - 1, TIME] >= now_s:
        last -= 1
    while first < last and readings[first, TIME] < now_s - READINGS_S:
        first += 1
    chosen, count = np.empty((len(doses) + 1, 6)), 0
    for row in range(len(doses)):
        start_s, end_s = doses[row, START], doses[row, END]
        if end_s >= now_s - DOSES_S and start_s <= now_s:
            for column in range(6):
                chosen[count, column] = doses[row, column]
            if doses[row, IS_BASAL] and end_s > basal_until_s:
                chosen[count, END] = basal_until_s
                chosen[count, VOLUME] *= (basal_until_s - start_s) / (end_s - start_s)
            count += 1
    start_s, end_s = max(running[0], now_s - DOSES_S), min(running[1], basal_until_s)
    if start_s < end_s and start_s <= now_s:
        chosen[count, START], chosen[count, END], chosen[count, IS_BASAL] = start_s, end_s, 1.0
        chosen[count, VOLUME] = running[2] * (end_s - start_s) / 3600
        chosen[count, ACTION], chosen[count, PEAK] = model
        count += 1
    return readings[first:last], chosen[:count]


def glucose_based_factor(glucose_mg_dl: float, lower_mg_dl: float) -> float:
    """From 0.2 just above the range to 0.8 at 200 mg/dL."""
    start_mg_dl = lower_mg_dl + 10
    return min(
        0.8, 0.2 + 0.6 * max(0.0, glucose_mg_dl - start_mg_dl) / max(200 - start_mg_dl, 1e-9)
    )


def _rounded_down(amount: float | None, step: float, highest: float) -> float:
    amount = min(amount, highest) if amount and amount > 0 else 0.0
    return round(floor(amount / step + 1e-9) * step, 9) if step else amount


class Advice(NamedTuple):
    """One run of the algorithm."""

    inputs: Inputs
    found: Prediction

    def reason(self, iob_u: float, action: str) -> str:
        """In words, for the trace."""
        result, _, has_dip, lowest_mg_dl, eventual_mg_dl = self.found.needed
        dip = ", but dips below it first" if has_dip else ""
        return (
            f"{_FINDINGS[result]}{dip} (now {self.inputs.readings[-1, GLUCOSE]:.0f}, lowest "
            f"{lowest_mg_dl:.0f}, at the end {eventual_mg_dl:.0f} mg/dL; "
            f"IOB {iob_u:.2f} U, COB {self.found.cob_g:.0f} g): {action}"
        )


class Adviser:
    """Runs the algorithm on what is in a store."""

    def __init__(self, store: Store, settings: LoopSettings, therapy: Therapy) -> None:
        self._store, self._settings, self._pump = store, settings, therapy.pump
        self._insulin = CURVES[settings.curve]
        self._limits = (settings.suspend_threshold_mg_dl, *settings.dose_limits(therapy))
        self._planned = self._ranges = store.target.rows

    def _scheduled_ranges(self) -> Floats:
        if (rows := self._store.target.rows) is not self._planned or rows is self._ranges:
            half = self._settings.range_width_mg_dl / 2
            self._planned = rows
            self._ranges = np.column_stack((rows[:, :2], rows[:, 2] - half, rows[:, 2] + half))
        return self._ranges

    def _entries(self, now_s: float, meal: Entry | None) -> Floats:
        store, from_s = self._store, now_s - READINGS_S
        if not store.entries:
            return _NO_ENTRIES
        store.entries = [each for each in store.entries if each.at_s >= from_s - DOSES_S]
        chosen = (e for e in store.entries if (e.is_saved or e is meal) and e.at_s >= from_s)
        rows = [(e.at_s, e.carbs_g, e.absorption_s) for e in chosen if e.at_s <= now_s + HORIZON_S]
        return np.array(sorted(rows), float) if rows else _NO_ENTRIES

    def advise(self, now_s: float, target_mg_dl: float | None, meal: Entry | None) -> Advice | str:
        """For a cycle, or for a meal's bolus. Text is why the algorithm refuses."""
        store, settings = self._store, self._settings
        # For a meal, the rest of a running temp still counts.
        until_s = max(now_s, store.temp_end_s) if meal else now_s
        running, model = store.running or (0.0, 0.0, 0.0), self._insulin[:]
        tables = _recent(store.readings.rows, store.doses.rows, running, model, now_s, until_s)
        ranges, factor = self._scheduled_ranges(), APPLICATION_FACTOR
        if settings.glucose_based_factor and len(tables[0]):
            factor = glucose_based_factor(tables[0].item(-1, GLUCOSE), value_at(ranges, now_s) or 0)
        if target_mg_dl:
            ranges = np.array([(-FAR_S, FAR_S, target_mg_dl, target_mg_dl)])
        inputs = Inputs(
            now_s,
            *tables,
            self._entries(now_s, meal),
            store.basal_rates.rows,
            store.sensitivity.rows,
            store.carb_ratio.rows,
            ranges,
            *self._limits,
            MANUAL_BOLUS if meal else DOSINGS[settings.dosing],
            self._insulin,
            factor,
            integral_correction=settings.integral_correction,
            mid_absorption_isf=True,
        )
        name = refusal(inputs)
        return REFUSALS[name] if name else Advice(inputs, predict(inputs))

    def doses(self, advice: Advice, iob_u: float) -> tuple[float, float]:
        """The rate in U/h and the bolus in U, each rounded down to what the pump can give."""
        pump, found = self._pump, advice.found
        wanted: Dose = dose(advice.inputs, found.needed, found.basal_u_h, iob_u)
        return (
            _rounded_down(wanted.rate_u_h, pump.basal_step_u_h, pump.max_basal_u_h),
            _rounded_down(wanted.bolus_u, pump.bolus_step_u, pump.max_bolus_u),
        )
