"""The order of work. `decide` and the controller both come through here."""

from typing import NamedTuple

import numpy as np

from cosim.kernel.actor import Floats

from .carbs import carb_curve
from .counteraction import counteraction
from .dose import Correction, correction
from .forecast import forecast
from .inputs import GLUCOSE, MANUAL_BOLUS, START, TIME, VALUE, Inputs
from .insulin import insulin_curve, net_pieces, on_board_u
from .momentum import gradual_readings, momentum_curve
from .refusals import REFUSALS, first_refusal
from .retrospective import GROUP_S, correction_curve, summed_discrepancies

_NO_CURVE = np.empty((0, 2))
_NAMES = tuple(REFUSALS)


class Prediction(NamedTuple):
    """All that comes before the dose. `momentum` and `rc` are here even if they were left out."""

    needed: Correction
    basal_u_h: float
    iob_u: float
    cob_g: float
    forecast: Floats
    insulin: Floats
    carbs: Floats
    momentum: Floats
    rc: Floats
    counteraction: Floats
    sums: Floats


def value_at(schedule: Floats, time_s: float) -> float | None:
    """That of the last entry which starts at or before a time. For a target, the lower bound."""
    for row in range(len(schedule) - 1, -1, -1):
        if schedule.item(row, START) <= time_s:
            return schedule.item(row, VALUE)
    return None


def _counted(curve: Floats, inputs: Inputs) -> Floats:
    rises = not inputs.rising_trends and len(curve) and curve[-1, GLUCOSE] > curve[0, GLUCOSE]
    return _NO_CURVE if rises else curve


def _threshold_mg_dl(inputs: Inputs) -> float | None:
    given = inputs.threshold_mg_dl
    return value_at(inputs.target, inputs.now_s) if given is None else given


def refusal(inputs: Inputs) -> str | None:
    """The name of the first reason to make no forecast, if there is one."""
    tables = inputs.readings, inputs.doses, inputs.basal, inputs.sensitivity
    checks = inputs.dosing != MANUAL_BOLUS, _threshold_mg_dl(inputs) is not None
    place = first_refusal(inputs.now_s, *tables, inputs.insulin.span_s, *checks)
    return _NAMES[place] if place >= 0 else None


def predict(inputs: Inputs) -> Prediction:
    """For inputs that have no refusal."""
    now_s, readings, doses, entries, basal, sensitivity, ratio, target = inputs[:8]
    threshold = _threshold_mg_dl(inputs) or 0.0
    reading_s, glucose_mg_dl = readings.item(-1, TIME), readings.item(-1, GLUCOSE)

    iob_u, insulin = 0.0, _NO_CURVE
    # The original refuses no basal schedule that starts after the first dose: it ignores them all.
    if basal.item(0, START) <= (doses.item(0, START) if len(doses) else now_s):
        pieces = net_pieces(doses, basal)
        iob_u = on_board_u(pieces, now_s)
        insulin = insulin_curve(pieces, sensitivity, readings, now_s, inputs.mid_absorption_isf)
    intervals = counteraction(readings, insulin)
    carbs, cob_g = carb_curve(entries, intervals, sensitivity, ratio, now_s)
    momentum = momentum_curve(readings, now_s)
    sums = summed_discrepancies(intervals, carbs)
    rc = correction_curve(sums, reading_s, glucose_mg_dl, inputs.integral_correction)

    is_smooth = len(gradual_readings(readings, now_s - GROUP_S, now_s, inputs.max_jump_mg_dl)) >= 2
    effects = carbs, insulin, _counted(rc, inputs) if is_smooth else _NO_CURVE
    levels = forecast(reading_s, glucose_mg_dl, now_s, effects, _counted(momentum, inputs))
    model = inputs.insulin[:]
    needed = correction(
        levels, now_s, sensitivity, target, threshold, model, inputs.mid_absorption_isf
    )
    curves = levels, insulin, carbs, momentum, rc, intervals, sums
    return Prediction(Correction(*needed), value_at(basal, now_s) or 0.0, iob_u, cob_g, *curves)
