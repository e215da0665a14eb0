"""The grid of five minutes, and looking a time up in a schedule."""

import numpy as np

from cosim.kernel.actor import Floats
from cosim.kernel.compiled import compiled

from .inputs import START, STEP_S, TIME


@compiled
def floored(time_s: float) -> float:
    """The time of the grid at or before this one. The grid is the clock's, not the readings'."""
    return float(np.floor(time_s / STEP_S) * STEP_S)


@compiled
def ceiled(time_s: float) -> float:
    """The time of the grid at or after this one."""
    return float(np.ceil(time_s / STEP_S) * STEP_S)


@compiled
def flat_curve(first_s: float, last_s: float) -> Floats:
    """Zeros at each time of the grid from the first to the last, and at least at the first."""
    curve = np.zeros((max(1, int((last_s - first_s) / STEP_S + 1.5)), 2))
    for index in range(len(curve)):
        curve[index, TIME] = first_s + index * STEP_S
    return curve


@compiled
def row_at(schedule: Floats, time_s: float) -> int:
    """The last entry that starts at or before a time, whatever its end. -1 if there is none."""
    row = -1
    while row + 1 < len(schedule) and schedule[row + 1, START] <= time_s:
        row += 1
    return row
