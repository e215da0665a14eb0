"""From the forecast to a correction, and from the correction to a dose."""

from math import inf
from typing import NamedTuple

import numpy as np

from cosim.kernel.actor import Floats
from cosim.kernel.compiled import compiled

from .inputs import (
    AUTOMATIC_BOLUS,
    DELAY_S,
    END,
    GLUCOSE,
    START,
    TEMP_BASAL,
    TIME,
    UPPER,
    VALUE,
    Inputs,
)
from .insulin import acted_shares
from .timeline import row_at

SUSPEND, BELOW, ABOVE, IN_RANGE = range(4)
LEAST_EFFECT = 2.0**-52
TEMP_H = 0.5


class Correction(NamedTuple):
    """How the forecast lies against the threshold and the range, and the insulin that it needs."""

    result: int
    units: float
    has_dip: bool
    """It ends above the range, but is under it on the way."""
    lowest_mg_dl: float
    eventual_mg_dl: float


class Dose(NamedTuple):
    """Nothing is rounded. None is what this type of dosing does not give."""

    rate_u_h: float | None
    bolus_u: float | None


@compiled
def _effects(
    times_s: Floats,
    now_s: float,
    sensitivity: Floats,
    model: tuple[float, float],
    mid_absorption: bool,
) -> Floats:
    """By how much a unit that is given now has lowered glucose at each time."""
    shares, effects = acted_shares(times_s - now_s, model[0], model[1]), np.zeros(len(times_s))
    for row in range(len(sensitivity)):
        from_s, to_s, factor = (
            sensitivity[row, START],
            sensitivity[row, END],
            sensitivity[row, VALUE],
        )
        if to_s < now_s or from_s > times_s[-1]:
            continue
        if not mid_absorption:  # on a boundary, the older entry
            return np.asarray(factor * shares)
        edges = acted_shares(np.array((from_s - now_s, to_s - now_s)), model[0], model[1])
        for point in range(len(times_s)):
            if from_s <= times_s[point]:
                upto = edges[1] if to_s < times_s[point] else shares[point]
                effects[point] += factor * (upto - edges[0])
    return effects


@compiled
def correction(
    forecast: Floats,
    now_s: float,
    sensitivity: Floats,
    target: Floats,
    threshold: float,
    model: tuple[float, float],
    mid_absorption: bool,
) -> tuple[int, float, bool, float, float]:
    """The fields of a `Correction`. A last reading older than now is not among the points."""
    span_s, first = model[0] + DELAY_S, 0
    while forecast[first, TIME] < now_s:
        first += 1
    last = first
    while forecast[last, TIME] < now_s + span_s and last + 1 < len(forecast):
        last += 1
    times_s, levels = forecast[first : last + 1, TIME].copy(), forecast[first : last + 1, GLUCOSE]
    lowest_point = levels.argmin()
    lowest, eventual = levels[lowest_point], levels[-1]
    if lowest < threshold:
        return SUSPEND, 0.0, False, lowest, eventual
    effects = _effects(times_s, now_s, sensitivity, model, mid_absorption)
    present, least_u = target[row_at(target, now_s)], inf
    middle = (present[VALUE] + present[UPPER]) / 2
    for point in range(len(levels)):
        # The aim rises from the threshold to the middle over the second half of the span.
        progress = min(max(2 * (times_s[point] - now_s) / span_s - 1, 0.0), 1.0)
        excess = levels[point] - (threshold + (middle - threshold) * progress)
        need_u = excess / max(effects[point], LEAST_EFFECT)
        if need_u > 0:
            least_u = min(least_u, need_u)
    at_lowest = target[row_at(target, times_s[lowest_point])]
    at_end = target[row_at(target, times_s[-1])]
    if lowest < at_lowest[VALUE] and eventual < at_end[VALUE]:
        lack = lowest - (at_lowest[VALUE] + at_lowest[UPPER]) / 2
        return BELOW, lack / max(effects[lowest_point], LEAST_EFFECT), False, lowest, eventual
    if eventual > at_end[UPPER] and least_u < inf:
        return ABOVE, least_u, lowest < at_end[VALUE], lowest, eventual
    return IN_RANGE, 0.0, False, lowest, eventual


def dose(inputs: Inputs, needed: Correction, basal_u_h: float, iob_u: float) -> Dose:
    """Past the limit on insulin on board, a temp goes under the schedule, and even under 0."""
    result, units, has_dip, _, _ = needed
    room_u = inputs.max_iob_boluses * inputs.max_bolus_u - iob_u
    wanted_u_h = 0.0 if result == SUSPEND else max(0.0, basal_u_h + units / TEMP_H)
    if inputs.dosing == TEMP_BASAL:
        cap_u_h = basal_u_h if has_dip else inputs.max_basal_u_h
        return Dose(min(wanted_u_h, cap_u_h, basal_u_h + room_u / TEMP_H), None)
    if inputs.dosing == AUTOMATIC_BOLUS:
        share = inputs.application_factor
        bolus_u = min(max(0.0, share * units), share * inputs.max_bolus_u, max(0.0, room_u))
        return Dose(min(wanted_u_h, basal_u_h), 0.0 if has_dip else bolus_u)
    return Dose(None, min(max(units, 0.0), inputs.max_bolus_u))
