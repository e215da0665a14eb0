"""The forecast: the last reading, plus the rises of all the curves, blended with momentum."""

import numpy as np

from cosim.kernel.actor import Floats
from cosim.kernel.compiled import compiled

from .inputs import GLUCOSE, STEP_S, TIME
from .timeline import floored

HORIZON_S = 22_200.0
"""The forecast reaches at least this far from now, whatever the insulin."""


@compiled
def forecast(
    reading_s: float,
    glucose: float,
    now_s: float,
    effects: tuple[Floats, Floats, Floats],
    momentum: Floats,
) -> Floats:
    """It starts at the last reading. Its values are not limited, and can be negative."""
    first_s = last_s = floored(reading_s)
    for curve in (effects[0], effects[1], effects[2], momentum):
        last_s = max(last_s, curve[-1, TIME]) if len(curve) else last_s
    count = int((last_s - first_s) / STEP_S + 1.5)
    steps, occurs = np.zeros(count), np.zeros(count, np.bool_)
    for curve in effects:
        for point in range(len(curve)):
            if curve[point, TIME] > first_s:
                slot = int((curve[point, TIME] - first_s) / STEP_S + 0.5)
                occurs[slot] = True
                steps[slot] += curve[point, GLUCOSE] - curve[max(point - 1, 0), GLUCOSE]
    points = len(momentum)
    for point in range(points):
        if momentum[point, TIME] > first_s:
            slot = int((momentum[point, TIME] - first_s) / STEP_S + 0.5)
            offset = (reading_s - momentum[0, TIME]) / STEP_S
            blend = min(max((points - 1 - point + offset) / (points - 2), 0.0), 1.0)
            rise = momentum[point, GLUCOSE] - momentum[max(point - 1, 0), GLUCOSE]
            steps[slot], occurs[slot] = (1 - blend) * steps[slot] + blend * rise, True
    result, length = np.empty((count + 1, 2)), 1
    result[0, TIME], result[0, GLUCOSE] = reading_s, glucose
    for slot in range(1, count):
        if occurs[slot]:  # the first step is a whole one, however near the reading is to the grid
            glucose += steps[slot]
            result[length, TIME], result[length, GLUCOSE] = first_s + slot * STEP_S, glucose
            length += 1
    if result[length - 1, TIME] < now_s + HORIZON_S:
        result[length, TIME], result[length, GLUCOSE] = now_s + HORIZON_S, glucose
        length += 1
    return result[:length]
