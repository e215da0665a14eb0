"""Retrospective correction: what neither insulin nor carbohydrate explained goes on, and fades."""

from math import exp

import numpy as np

from cosim.kernel.actor import Floats
from cosim.kernel.compiled import compiled

from .inputs import END, GLUCOSE, START, STEP_S, TIME, VALUE
from .timeline import ceiled, flat_curve, floored

GROUP_S = 1800.0
SUMMED_S = 1.01 * GROUP_S
"""So regular readings give seven terms."""
RECENT_S = 900.0
STANDARD_S = 3600.0
INTEGRAL_HISTORY_S = LONGEST_S = 3 * 3600.0
SMALLEST_MG_DL = 0.1
FORGETTING = exp(-5 / 60)
INTEGRAL_GAIN = (1 - FORGETTING) / FORGETTING
DIFFERENTIAL_GAIN = 2.0


@compiled
def _discrepancies(intervals: Floats, carbs: Floats) -> Floats:
    """For each interval that is kept: its end, and a step's counteraction less the carbs' rise."""
    found, count, point, head = np.empty((len(intervals), 2)), 0, 0, 0
    while len(intervals) and point < len(carbs) and carbs[point, TIME] < intervals[0, END]:
        point += 1
    while (
        head < len(intervals) and point < len(carbs) and intervals[head, END] < carbs[point, TIME]
    ):
        head += 1
    for interval in range(head, len(intervals)):
        # The rise of a point that comes before the interval's end is lost.
        point += 1
        while point < len(carbs) and carbs[point, TIME] < intervals[interval, END]:
            point += 1
        rise = carbs[point, GLUCOSE] - carbs[point - 1, GLUCOSE] if point < len(carbs) else 0.0
        found[count, TIME] = intervals[interval, END]
        found[count, GLUCOSE] = intervals[interval, VALUE] * STEP_S - rise
        count += 1
    return found[:count]


@compiled
def summed_discrepancies(intervals: Floats, carbs: Floats) -> Floats:
    """At each discrepancy, the sum of those of the last half hour, with its start and end."""
    found = _discrepancies(intervals, carbs)
    sums, first = np.zeros((len(found), 3)), 0
    for last in range(len(found)):
        while found[first, TIME] < found[last, TIME] - SUMMED_S:
            first += 1
        sums[last, START], sums[last, END] = found[first, TIME], found[last, TIME]
        for term in range(first, last + 1):
            sums[last, VALUE] += found[term, GLUCOSE]
    return sums


@compiled
def _integral(sums: Floats, reading_s: float) -> tuple[float, float]:
    """The correction in mg/dL, and its duration, from the unbroken run of sums of one sign."""
    latest, kept_s = sums[-1, VALUE], sums[-1, END]
    integral, previous, count = 0.0, latest, 0
    for row in range(len(sums) - 1, -1, -1):
        if sums[row, END] < reading_s - INTEGRAL_HISTORY_S or sums[row, START] > reading_s:
            continue
        value = sums[row, VALUE]
        alike = (value < 0) == (latest < 0) and abs(value) >= SMALLEST_MG_DL
        if not alike or kept_s - sums[row, END] > RECENT_S:
            break
        integral += INTEGRAL_GAIN * FORGETTING**count * value
        previous = value if count == 1 else previous
        kept_s, count = sums[row, END], count + 1
    duration_s = min(LONGEST_S, STANDARD_S + 2 * STEP_S * (count - 1))
    total = (
        (1 - INTEGRAL_GAIN) * latest + integral + DIFFERENTIAL_GAIN * min(0.0, latest - previous)
    )
    return total * STANDARD_S / duration_s, duration_s


@compiled
def correction_curve(sums: Floats, reading_s: float, glucose: float, integral: bool) -> Floats:
    """From the last reading on: a velocity that fades in a straight line. Empty if too old."""
    if not len(sums) or reading_s - sums[-1, END] > RECENT_S:
        return np.empty((0, 2))
    amount, duration_s = _integral(sums, reading_s) if integral else (sums[-1, VALUE], STANDARD_S)
    velocity = amount / max(GROUP_S, sums[-1, END] - sums[-1, START])
    curve = flat_curve(floored(reading_s), ceiled(reading_s + duration_s) - STEP_S)
    curve[0, GLUCOSE] = glucose
    for point in range(1, len(curve)):
        x = min(duration_s, curve[point, TIME] - reading_s)
        curve[point, GLUCOSE] = glucose + velocity * x * (
            1 - (x - STEP_S) / (2 * (duration_s - STEP_S))
        )
    return curve
