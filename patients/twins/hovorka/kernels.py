"""Compiled loops around the body's own `advance`: a free run, and an extended Kalman filter."""

import math

import numpy as np

from cosim.kernel.actor import Floats
from cosim.kernel.compiled import compiled_with

from ... import hovorka_equations as equations
from ...hovorka_equations import FAST, LATE, MEAL, Q1, Q2, QS, SLOW, X1, X2, X3, advance
from ...integrator import SOURCES, Record

ROW_MS = (0, 300_000)

ESTIMATED = np.array([Q1, Q2, QS, X1, X2, X3, MEAL, MEAL + 1, LATE, LATE + 1])
"""The body's states that the filter corrects. Insulin in the body follows from the doses."""
BODY = len(ESTIMATED)
SENSED, STOMACH, GUT, DELAYED = 2, 6, 7, 8
"""Places in `ESTIMATED`."""

DRIFT, FLUX, EXCESS, NOISE_LAG, NOISE, BIAS, AUGMENTED = range(7)
"""The augmented states: the log of a factor on sensitivity; glucose of unknown origin, as a
flux and as the excess that this leaves; the sensor's noise after one lag and two; and its bias.

The excess fades at a rate of its own, outside the body. Inside, the fit would bend the physiology
to imitate the noise."""
SIZE = BODY + AUGMENTED
READ = (SENSED, BODY + EXCESS, BODY + NOISE, BODY + BIAS)
"""These add up to a reading."""

READING, INSULIN, CARBS, SENSITIVITY, RESCUE = range(5)
"""The columns of `rows`. The last is the grams that are eaten in a row if glucose is low."""
LOW_MG_DL, LOW_WIDTH_MG_DL = 80.0, 10.0
"""Around here people begin to treat a low, mostly without logging it. An assumption."""

MOVES = ((STOMACH, GUT), (STOMACH, DELAYED), (DELAYED, GUT))
"""`process_noise` has the variances of what enters the flux, the stomach and the gut, and then
of the food that moves within each of these pairs."""

MAX_DRIFT = 1.5
DIFFERENCE_STEP = 1e-6

RECOMPUTE, SAME_JACOBIANS, SAME_GAINS = range(3)
"""How much of an earlier pass the filter takes over."""

_around_advance = compiled_with(*SOURCES, equations.__file__)
"""As `entry`, but the cache must not outlive Hovorka's equations either."""


@_around_advance
def run(
    work: Floats, p: Record, insulin_u_h: Floats, meals_g: Floats, sensitivity: Floats, out: Floats
) -> None:
    """Put interstitial glucose at the end of each row in `out`. Meals are fast, normal, slow."""
    log = np.empty((3, 6))
    for row in range(len(out)):
        work[0, FAST] += meals_g[row, 0]
        work[0, MEAL] += meals_g[row, 1]
        work[0, SLOW] += meals_g[row, 2]
        p[0].sensitivity = sensitivity[row]
        out[row] = advance(work, p, log, *ROW_MS, insulin_u_h[row])[1]


@_around_advance
def _propagate_covariance(covariance: Floats, jacobians: Floats, scratch: Floats) -> None:
    """P = A P A'. Most of A is 0."""
    for _ in range(2):
        for i in range(SIZE):
            for k in range(SIZE):
                scratch[i, k] = 0.0
            for j in range(SIZE):
                element = jacobians[i, j]
                if element != 0:
                    for k in range(SIZE):
                        scratch[i, k] += element * covariance[j, k]
        for i in range(SIZE):
            for k in range(SIZE):
                covariance[k, i] = scratch[i, k]


@_around_advance
def _add_process_noise(covariance: Floats, process_noise: Floats) -> None:
    covariance[BODY + FLUX, BODY + FLUX] += process_noise[0]
    covariance[STOMACH, STOMACH] += process_noise[1]
    covariance[GUT, GUT] += process_noise[2]
    for move, (one, other) in enumerate(MOVES):
        covariance[one, one] += process_noise[3 + move]
        covariance[other, other] += process_noise[3 + move]
        covariance[one, other] -= process_noise[3 + move]
        covariance[other, one] -= process_noise[3 + move]


@_around_advance
def _measurement_update(covariance: Floats, white_variance: float, gains: Floats) -> float:
    """Take in a reading: set `gains`, shrink `covariance` and return the innovation's variance."""
    variance = white_variance
    for i in range(SIZE):
        gains[i] = 0.0
        for j in READ:
            gains[i] += covariance[i, j]
    for j in READ:
        variance += gains[j]
    for i in range(SIZE):
        share = gains[i] / variance
        for j in range(SIZE):
            covariance[i, j] -= share * gains[j]
    for i in range(SIZE):
        gains[i] /= variance
    return variance


@_around_advance
def _predict_row(
    work: Floats, augmented: Floats, p: Record, log: Floats, row: Floats, transition: Floats
) -> float:
    """What is expected to happen from one row to the next. Returns the next reading."""
    glucose_mg_dl = equations.MG_DL_PER_MMOL_L * work[0, QS] / p[0].VG + augmented[EXCESS]
    work[0, MEAL] += row[CARBS]
    work[0, MEAL + 1] += row[RESCUE] / (1 + math.exp((glucose_mg_dl - LOW_MG_DL) / LOW_WIDTH_MG_DL))
    p[0].sensitivity = row[SENSITIVITY] * math.exp(augmented[DRIFT])
    sensed_mg_dl = advance(work, p, log, *ROW_MS, row[INSULIN])[1]
    # Upstream states come first, so going backwards each reads the old values.
    for i in range(AUGMENTED - 1, -1, -1):
        augmented[i] = transition[i, i] * augmented[i] + (
            transition[i, i - 1] * augmented[i - 1] if i else 0.0
        )
    return float(sensed_mg_dl + augmented[EXCESS] + augmented[NOISE] + augmented[BIAS])


@_around_advance
def predict(
    work: Floats, p: Record, rows: Floats, transition: Floats, state: Floats, out: Floats
) -> None:
    """The readings that are expected after a state of `kalman_filter`."""
    log, augmented = np.empty((3, 6)), state[-AUGMENTED:].copy()
    for i in range(work.shape[1]):
        work[0, i] = state[i]
    for row in range(len(out)):
        out[row] = _predict_row(work, augmented, p, log, rows[row], transition)


@_around_advance
def kalman_filter(
    work: Floats,
    p: Record,
    rows: Floats,
    process_noise: Floats,
    transition: Floats,
    augmented_noise: Floats,
    white_variance: float,
    covariance: Floats,
    reuse: int,
    jacobians: Floats,
    gains: Floats,
    variances: Floats,
    innovations: Floats,
    states: Floats,
) -> None:
    """Filter a record. `states` gets the body's and the augmented ones, after each reading.

    `transition` takes the augmented states from row to row, and `augmented_noise` is the covariance
    that they gain. Glucose is counted in mg/dL in `covariance`, `jacobians` and `gains`.
    """
    x, log, augmented, perturbed_augmented = (
        work[0],
        np.empty((3, 6)),
        np.zeros(AUGMENTED),
        np.zeros(AUGMENTED),
    )
    perturbed, scratch, units = np.zeros(work.shape), np.empty((SIZE, SIZE)), np.ones(BODY)
    for i in range(SENSED + 1):
        units[i] = equations.MG_DL_PER_MMOL_L / p[0].VG
    for row in range(len(rows)):
        if not math.isnan(rows[row, READING]):
            if reuse != SAME_GAINS:
                variances[row] = _measurement_update(covariance, white_variance, gains[row])
            expected = (
                units[SENSED] * x[QS] + augmented[EXCESS] + augmented[NOISE] + augmented[BIAS]
            )
            innovation = innovations[row] = rows[row, READING] - expected
            for i in range(BODY):
                value = x[ESTIMATED[i]] + gains[row, i] * innovation / units[i]
                # Food may turn negative: it then stands for less than was logged.
                x[ESTIMATED[i]] = max(value, 0.0) if i < STOMACH else value
            for i in range(AUGMENTED):
                augmented[i] += gains[row, BODY + i] * innovation
            augmented[DRIFT] = min(max(augmented[DRIFT], -MAX_DRIFT), MAX_DRIFT)
        for i in range(len(x)):
            states[row, i] = x[i]
        for i in range(AUGMENTED):
            states[row, len(x) + i] = augmented[i]
        _predict_row(work, augmented, p, log, rows[row], transition)

        if reuse == RECOMPUTE:
            for j in range(BODY + DRIFT + 1):
                for i in range(len(x)):
                    perturbed[0, i] = states[row, i]
                for i in range(AUGMENTED):
                    perturbed_augmented[i] = states[row, len(x) + i] + DIFFERENCE_STEP * (
                        BODY + i == j
                    )
                if j < BODY:
                    perturbed[0, ESTIMATED[j]] += DIFFERENCE_STEP / units[j]
                _predict_row(perturbed, perturbed_augmented, p, log, rows[row], transition)
                for i in range(BODY):
                    change = perturbed[0, ESTIMATED[i]] - x[ESTIMATED[i]]
                    jacobians[row, i, j] = change / DIFFERENCE_STEP * units[i]
        if reuse != SAME_GAINS:
            for i in range(AUGMENTED):
                for j in range(AUGMENTED):
                    jacobians[row, BODY + i, BODY + j] = transition[i, j]
            _add_process_noise(covariance, process_noise[row])
            _propagate_covariance(covariance, jacobians[row], scratch)
            for i in range(AUGMENTED):
                for j in range(AUGMENTED):
                    covariance[BODY + i, BODY + j] += augmented_noise[i, j]
