"""Dynamic absorption: counteraction is credited to the entries, whose rest follows a shape."""

from math import inf, sqrt

import numpy as np

from cosim.kernel.actor import Floats
from cosim.kernel.compiled import compiled

from .inputs import ABSORPTION, DELAY_S, END, GRAMS, START, STEP_S, TIME, VALUE
from .timeline import ceiled, flat_curve, floored, row_at

RISE_END, FALL_START = 0.15, 0.5
TOP_RATE = 2 / (1 + FALL_START - RISE_END)
"""The rate rises, stays at this, and falls, over shares of the absorption time."""
OVERRUN = 1.5
"""An entry may take this many times its absorption time."""
EPSILON = 2.0**-23
HISTORY_S = 3 * 3600.0

# The columns of an entry's state. `DONE` is when it was credited in full, and infinite until then.
AT, TOTAL_G, MG_DL_PER_G, LONGEST, SEEN_UNTIL, LEAST_G, CREDIT, DONE = range(8)


@compiled
def _rate(x: float) -> float:
    if x <= 0 or x >= 1:
        return 0.0
    return TOP_RATE * min(x / RISE_END, 1.0, (1 - x) / (1 - FALL_START))


@compiled
def _absorbed(x: float) -> float:
    if x <= RISE_END:
        return TOP_RATE * x * x / (2 * RISE_END) if x > 0 else 0.0
    if x < FALL_START:
        return TOP_RATE * (x - RISE_END / 2)
    return 1 - TOP_RATE * (1 - x) ** 2 if x < 1 else 1.0


@compiled
def _time_share(y: float) -> float:
    """The inverse of `_absorbed`."""
    if y < TOP_RATE * RISE_END / 2:
        return sqrt(2 * RISE_END * y / TOP_RATE) if y > 0 else 0.0
    if y < TOP_RATE * (FALL_START - RISE_END / 2):
        return RISE_END / 2 + y / TOP_RATE
    return 1 - sqrt((1 - y) / TOP_RATE) if y < 1 else 1.0


@compiled
def _progress_s(state: Floats) -> tuple[float, float, float]:
    """The time used up on the shape, the time that remains, and the estimated total."""
    longest_s, total_g = state[LONGEST], state[TOTAL_G]
    since_s, used_s, left_s = state[SEEN_UNTIL] - state[AT] - DELAY_S, 0.0, longest_s
    if since_s > 0:
        taken_g = min(total_g, max(state[LEAST_G], state[CREDIT] / state[MG_DL_PER_G]))
        used_s = longest_s * _time_share(taken_g / total_g if total_g else 1.0)
        left_s = max(0.0, longest_s - max(used_s, since_s))
    until_s = state[DONE] if state[DONE] < inf else state[SEEN_UNTIL]
    return used_s, left_s, until_s - state[AT] + left_s


@compiled
def _first_states(entries: Floats, seen_s: float, sensitivity: Floats, ratio: Floats) -> Floats:
    states = np.zeros((len(entries), 8))
    for entry in range(len(entries)):
        state, at_s = states[entry], entries[entry, TIME]
        longest_s = OVERRUN * entries[entry, ABSORPTION]
        state[AT], state[TOTAL_G], state[LONGEST] = at_s, entries[entry, GRAMS], longest_s
        state[MG_DL_PER_G] = (
            sensitivity[row_at(sensitivity, at_s), VALUE] / ratio[row_at(ratio, at_s), VALUE]
        )
        state[SEEN_UNTIL] = min(max(seen_s, at_s), at_s + longest_s + DELAY_S)
        since_s = state[SEEN_UNTIL] - at_s - DELAY_S
        state[LEAST_G], state[DONE] = state[TOTAL_G] * _absorbed(since_s / longest_s), inf
    return states


@compiled
def _credit(state: Floats, records: Floats, count: int, interval: Floats, amount: float) -> int:
    """Returns the new number of the entry's records."""
    state[CREDIT] += amount
    if state[DONE] < inf:
        return count
    records[count, START], records[count, END] = interval[START], interval[END]
    records[count, VALUE] = amount / state[MG_DL_PER_G]
    if state[CREDIT] + EPSILON >= state[TOTAL_G] * state[MG_DL_PER_G]:
        state[DONE] = interval[END]
    return count + 1


@compiled
def _share_out(states: Floats, intervals: Floats, records: Floats, counts: Floats) -> None:
    """Credit each rise to the active entries, by how fast each should be absorbing."""
    weights = np.empty(len(states))
    for index in range(len(intervals)):
        from_s, total_weight, last = intervals[index, START], 0.0, -1
        for entry in range(len(states)):
            age_s, weights[entry] = from_s - states[entry, AT], -1.0
            if 0 <= age_s < states[entry, LONGEST] + DELAY_S:
                span_s = min(_progress_s(states[entry])[2], states[entry, LONGEST])
                rate = _rate(age_s / span_s) / span_s if span_s > 0 else 0.0
                weights[entry], last = states[entry, TOTAL_G] * rate, entry
                total_weight += weights[entry]
        rise = max(0.0, intervals[index, VALUE] * (intervals[index, END] - from_s))
        for entry in range(last + 1):
            if weights[entry] < 0:
                continue
            state, part = states[entry], 0.0
            if total_weight > 0:
                room = max(state[TOTAL_G] * state[MG_DL_PER_G] - state[CREDIT], 0.0)
                part = min(room, rise * weights[entry] / total_weight)
                total_weight -= weights[entry]
                rise -= part
            count = _credit(state, records[entry], int(counts[entry]), intervals[index], part)
            if entry == last and rise > EPSILON:
                count = _credit(state, records[entry], count, intervals[index], rise)
            counts[entry] = count


@compiled
def _recorded_g(records: Floats, time_s: float) -> float:
    total_g = last_g = share = 0.0
    for row in range(len(records)):
        start_s, end_s = records[row, START], records[row, END]
        if start_s + STEP_S <= time_s:
            total_g, last_g = total_g + last_g, records[row, VALUE]
            share = (min(time_s, end_s) - start_s) / (end_s - start_s)
    return total_g + last_g * share


@compiled
def _add_entry(state: Floats, records: Floats, curve: Floats, now_s: float) -> float:
    """Add an entry's effect to the curve, and return what it has on board."""
    at_s, total_g = state[AT], state[TOTAL_G]
    used_s, left_s, total_s = _progress_s(state)
    observed = len(records) > 0 and state[CREDIT] / state[MG_DL_PER_G] >= state[LEAST_G]
    # What follows the records, or all of it if they show too little, is on the shape.
    known_s = records[-1, END] if observed else -inf
    zero_s, span_s = (known_s - used_s, used_s + left_s) if observed else (at_s + DELAY_S, total_s)
    for point in range(len(curve)):
        time_s = curve[point, TIME]
        if time_s > known_s:
            absorbed_g = total_g * _absorbed((time_s - zero_s) / span_s)
        else:
            absorbed_g = min(total_g, _recorded_g(records, time_s))
        curve[point, 1] += state[MG_DL_PER_G] * absorbed_g if time_s >= at_s else 0.0
    if now_s < at_s - STEP_S:
        return 0.0
    if now_s > known_s:
        return float(total_g * (1 - _absorbed((now_s - zero_s) / span_s)))
    for row in range(len(records)):
        total_g -= records[row, VALUE] if records[row, END] <= now_s else 0.0
    return float(max(0.0, total_g))


@compiled
def carb_curve(
    entries: Floats, intervals: Floats, sensitivity: Floats, ratio: Floats, now_s: float
) -> tuple[Floats, float]:
    """The change of glucose that carbohydrate causes, and the grams on board now."""
    if not len(entries):
        return np.empty((0, 2)), 0.0
    states = _first_states(
        entries, intervals[-1, END] if len(intervals) else -inf, sensitivity, ratio
    )
    records, counts = np.empty((len(entries), 2 * len(intervals), 3)), np.zeros(len(entries))
    _share_out(states, intervals, records, counts)
    last_s = -inf
    for entry in range(len(entries)):
        last_s = max(last_s, states[entry, AT] + _progress_s(states[entry])[2] + DELAY_S)
    curve, on_board_g = flat_curve(floored(now_s - HISTORY_S), ceiled(last_s)), 0.0
    for entry in range(len(entries)):
        on_board_g += _add_entry(states[entry], records[entry, : int(counts[entry])], curve, now_s)
    return curve, on_board_g
