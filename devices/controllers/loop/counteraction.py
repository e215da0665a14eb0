"""Insulin counteraction: the movement of glucose that insulin does not explain."""

import numpy as np

from cosim.kernel.actor import Floats
from cosim.kernel.compiled import compiled

from .inputs import END, GLUCOSE, IS_CALIBRATION, SOURCE, START, TIME, VALUE

TOO_CLOSE_S = 240.0


@compiled
def counteraction(readings: Floats, insulin: Floats) -> Floats:
    """Intervals between readings, each with a velocity in mg/dL per s."""
    intervals, count = np.empty((len(readings), 3)), 0
    anchor = cursor = 0
    for later in range(1, len(readings)):
        from_s, to_s = readings[anchor, TIME], readings[later, TIME]
        if to_s - from_s <= TOO_CLOSE_S:
            continue
        calibrated = readings[anchor, IS_CALIBRATION] or readings[later, IS_CALIBRATION]
        if readings[anchor, SOURCE] == readings[later, SOURCE] and not calibrated:
            # The insulin curve is not interpolated, and the cursor never goes back.
            while cursor < len(insulin) and insulin[cursor, TIME] < from_s:
                cursor += 1
            first, cursor = cursor, cursor + 1
            while cursor < len(insulin) and insulin[cursor, TIME] < to_s:
                cursor += 1
            if cursor >= len(insulin):
                break
            change = readings[later, GLUCOSE] - readings[anchor, GLUCOSE]
            explained = insulin[cursor, GLUCOSE] - insulin[first, GLUCOSE]
            intervals[count, START], intervals[count, END] = from_s, to_s
            intervals[count, VALUE] = (change - explained) / (to_s - from_s)
            count += 1
        anchor = later
    return intervals[:count]
