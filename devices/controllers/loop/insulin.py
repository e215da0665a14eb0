"""Insulin models, net doses, insulin on board, and the insulin curve."""

from math import ceil, exp, floor

import numpy as np

from cosim.kernel.actor import Floats
from cosim.kernel.compiled import compiled

from .inputs import ACTION, DELAY_S, END, IS_BASAL, PEAK, START, STEP_S, TIME, VALUE, VOLUME
from .timeline import ceiled, flat_curve, floored, row_at

NET = VOLUME
"""A piece has the columns of a dose, with what it gives beyond the schedule for its volume."""
SHORT_S = 1.05 * STEP_S
"""A piece up to this long counts as given at its start. A longer one is cut into slices."""
NOTHING_U = 1e-13
"""What rounding leaves of a piece that runs at the scheduled rate."""


@compiled
def _shape(action_s: float, peak_s: float) -> tuple[float, float, float]:
    """The decay time, the factor of the square, and the scale of the exponential model."""
    tau = peak_s * (1 - peak_s / action_s) / (1 - 2 * peak_s / action_s)
    a = 2 * tau / action_s
    return tau, 1 / (tau * action_s * (1 - a)), (1 - a) / (1 - a + (1 + a) * exp(-action_s / tau))


@compiled
def _acted(age_s: float, action_s: float, shape: tuple[float, float, float]) -> float:
    tau, square, scale = shape
    y = age_s - DELAY_S
    if y <= 0 or y >= action_s:
        return 0.0 if y <= 0 else 1.0
    return scale * ((y * y * square - y / tau - 1) * exp(-y / tau) + 1)


@compiled
def acted_shares(ages_s: Floats, action_s: float, peak_s: float) -> Floats:
    """For each age, the share of a dose that has acted."""
    shape, shares = _shape(action_s, peak_s), np.empty(len(ages_s))
    for index in range(len(ages_s)):
        shares[index] = _acted(ages_s[index], action_s, shape)
    return shares


@compiled
def net_pieces(doses: Floats, basal: Floats) -> Floats:
    """A bolus is one piece. A basal dose is cut wherever the schedule that it touches changes."""
    pieces, count = np.empty((len(doses) + 2 * len(basal), 6)), 0
    for dose in range(len(doses)):
        start_s, end_s, volume_u = doses[dose, START], doses[dose, END], doses[dose, VOLUME]
        if count + len(basal) >= len(pieces):
            pieces = np.concatenate((pieces, pieces))
        first = count
        for row in range(len(basal) if doses[dose, IS_BASAL] else 0):
            if basal[row, END] >= start_s and basal[row, START] <= end_s:
                from_s = start_s if count == first else basal[row, START]
                if count > first:
                    pieces[count - 1, END] = from_s
                pieces[count, START], pieces[count, END] = from_s, end_s
                pieces[count, NET] = basal[row, VALUE]
                count += 1
        for piece in range(first, count):
            length_s = pieces[piece, END] - pieces[piece, START]
            given_u = volume_u * length_s / (end_s - start_s) if length_s else 0.0
            pieces[piece, NET] = given_u - pieces[piece, NET] * length_s / 3600
        if not doses[dose, IS_BASAL]:
            pieces[count, START], pieces[count, END], pieces[count, NET] = start_s, end_s, volume_u
            count += 1
        for piece in range(first, count):
            pieces[piece, ACTION], pieces[piece, PEAK] = doses[dose, ACTION], doses[dose, PEAK]
    return pieces[:count]


@compiled
def _slices(pieces: Floats, piece: int) -> int:
    length_s = pieces[piece, END] - pieces[piece, START]
    if abs(pieces[piece, NET]) < NOTHING_U:
        return 0
    return 1 if length_s <= SHORT_S else ceil(length_s / STEP_S)


@compiled
def _slice_u(pieces: Floats, piece: int, index: int) -> float:
    length_s: float = pieces[piece, END] - pieces[piece, START]
    share = 1.0 if length_s <= SHORT_S else min(STEP_S, length_s - index * STEP_S) / length_s
    return float(pieces[piece, NET] * share)


@compiled
def _acted_and_given_u(pieces: Floats, time_s: float) -> tuple[float, float]:
    """What has acted by a time, and what counts as given: a slice does from `DELAY_S` before."""
    acted_u = given_u = action_s = peak_s = 0.0
    shape = (0.0, 0.0, 0.0)
    for piece in range(len(pieces)):
        age_s = time_s - pieces[piece, START]
        if pieces[piece, ACTION] != action_s or pieces[piece, PEAK] != peak_s:
            action_s, peak_s = pieces[piece, ACTION], pieces[piece, PEAK]
            shape = _shape(action_s, peak_s)
        for index in range(_slices(pieces, piece) if age_s >= 0 else 0):
            if index * STEP_S <= age_s + DELAY_S:
                amount_u = _slice_u(pieces, piece, index)
                given_u += amount_u
                acted_u += amount_u * _acted(age_s - index * STEP_S, action_s, shape)
    return acted_u, given_u


@compiled
def on_board_u(pieces: Floats, now_s: float) -> float:
    """Insulin on board, which is negative after a low temp."""
    acted_u, given_u = _acted_and_given_u(pieces, now_s)
    return given_u - acted_u


@compiled
def _acted_on_grid(pieces: Floats, weights: Floats, first_s: float, count: int) -> Floats:
    """The weighted sum of what has acted, at each time of the grid."""
    acted, done = np.zeros(count), np.zeros(count + 1)
    action_s = peak_s = tau = square = scale = 0.0
    decays = shares = np.empty(0)
    for piece in range(len(pieces)):
        slices = _slices(pieces, piece)
        if slices == 0:
            continue
        if pieces[piece, ACTION] != action_s or pieces[piece, PEAK] != peak_s:
            action_s, peak_s = pieces[piece, ACTION], pieces[piece, PEAK]
            tau, square, scale = _shape(action_s, peak_s)
            decays = np.exp(np.arange(int(action_s / STEP_S) + 1) * (-STEP_S / tau))
            shares = np.empty(len(decays))
        # The slices of a piece are a step apart, so one set of shares serves them all.
        onset = floor((pieces[piece, START] + DELAY_S - first_s) / STEP_S) + 1
        first_y = first_s + onset * STEP_S - pieces[piece, START] - DELAY_S
        length, decay = ceil((action_s - first_y) / STEP_S), exp(-first_y / tau)
        for step in range(length):
            y = first_y + step * STEP_S
            shares[step] = scale * ((y * (y * square - 1 / tau) - 1) * decay * decays[step] + 1)
        for index in range(slices):
            amount = weights[piece] * _slice_u(pieces, piece, index)
            acting = acted[onset + index : onset + index + length]
            for step in range(len(acting)):
                acting[step] += amount * shares[step]
            done[min(onset + index + length, count)] += amount
    total = 0.0
    for point in range(count):
        total += done[point]
        acted[point] += total
    return acted


@compiled
def insulin_curve(
    pieces: Floats, sensitivity: Floats, readings: Floats, now_s: float, mid_absorption: bool
) -> Floats:
    """The change of glucose that insulin causes, from the first dose or reading to the last."""
    first_s, last_s = (np.inf, -np.inf) if len(pieces) else (now_s, now_s)
    weights = np.ones(len(pieces))
    for piece in range(len(pieces)):
        first_s = min(first_s, pieces[piece, START])
        last_s = max(last_s, pieces[piece, END] + pieces[piece, ACTION] + DELAY_S)
        if not mid_absorption:  # a piece keeps the sensitivity of its start
            weights[piece] = sensitivity[row_at(sensitivity, pieces[piece, START]), VALUE]
    first_s = floored(min(first_s, readings[0, TIME]))
    curve = flat_curve(first_s, ceiled(max(last_s, readings[-1, TIME])))
    acted = _acted_on_grid(pieces, weights, first_s, len(curve))
    for point in range(1, len(curve)):
        if not mid_absorption:
            curve[point, 1] = -acted[point]
            continue
        before_s, time_s, level = curve[point - 1, TIME], curve[point, TIME], curve[point - 1, 1]
        for row in range(len(sensitivity)):
            from_s, to_s = sensitivity[row, START], sensitivity[row, END]
            if to_s > before_s and from_s < time_s:
                from_u = (
                    _acted_and_given_u(pieces, from_s)[0] if from_s > before_s else acted[point - 1]
                )
                to_u = _acted_and_given_u(pieces, to_s)[0] if to_s < time_s else acted[point]
                level -= sensitivity[row, VALUE] * (to_u - from_u)
        curve[point, 1] = level
    return curve
