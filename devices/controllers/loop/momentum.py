"""Momentum: the slope of the last readings, carried on for a quarter of an hour."""

import numpy as np

from cosim.kernel.actor import Floats
from cosim.kernel.compiled import compiled

from .inputs import GLUCOSE, IS_CALIBRATION, SOURCE, STEP_S, TIME
from .timeline import ceiled, flat_curve, floored

WINDOW_S = 900.0
MAX_JUMP_MG_DL = 40.0
MAX_RISE_MG_DL_S = 4 / 60
"""A fall is not limited."""


@compiled
def gradual_readings(readings: Floats, from_s: float, to_s: float, max_jump: float) -> Floats:
    """Those of a time, both ends included. None at all if two neighbours differ by too much."""
    chosen, count = np.empty_like(readings), 0
    for row in range(len(readings)):
        if from_s <= readings[row, TIME] <= to_s:
            if count and abs(readings[row, GLUCOSE] - chosen[count - 1, GLUCOSE]) > max_jump:
                return chosen[:0]
            for column in range(readings.shape[1]):
                chosen[count, column] = readings[row, column]
            count += 1
    return chosen[:count]


@compiled
def momentum_curve(readings: Floats, now_s: float) -> Floats:
    """Empty unless at least three readings of one source follow each other closely."""
    recent = gradual_readings(readings, now_s - WINDOW_S, now_s, MAX_JUMP_MG_DL)
    count, nothing = len(recent), np.empty((0, 2))
    if count < 3 or abs(recent[-1, TIME] - recent[0, TIME]) >= count * STEP_S:
        return nothing
    last_s = recent[-1, TIME]
    sum_x = sum_y = sum_xx = sum_xy = 0.0
    for row in range(count):
        if recent[row, SOURCE] != recent[0, SOURCE] or recent[row, IS_CALIBRATION]:
            return nothing
        x, y = recent[row, TIME] - last_s, recent[row, GLUCOSE]
        sum_x, sum_y, sum_xx, sum_xy = sum_x + x, sum_y + y, sum_xx + x * x, sum_xy + x * y
    if not sum_xx:
        return nothing
    slope = (count * sum_xy - sum_x * sum_y) / (count * sum_xx - sum_x * sum_x)
    curve = flat_curve(floored(last_s), ceiled(last_s + WINDOW_S))
    for point in range(len(curve)):
        curve[point, 1] = min(slope, MAX_RISE_MG_DL_S) * max(0.0, curve[point, TIME] - last_s)
    return curve
