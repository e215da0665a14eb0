"""Runge-Kutta 4 on a grid of whole minutes, for any model.

A model's equations are a module with
- `STATES`, the names of the state vector. The first is the glucose in plasma. After the core come
  the extras, which stay 0 until exercise or a fast or slow meal; then those that the derivative
  leaves alone, which are the model's own memory; and last `ketones.STATES`;
- `MEALS`, for each speed that the model has, the index of the state that takes a meal's grams;
- `advance`, an `entry` that hands the model's functions to `integrate`.
"""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

from cosim.kernel import compiled as options
from cosim.kernel.actor import Floats
from cosim.kernel.clock import MINUTE_MS
from cosim.kernel.compiled import compiled_with, inlined

from . import ketones

Record = Any
"""A numpy record with a field for each parameter, for `own_basal_u_h`, `resting_bpm`, `max_bpm` and
`deficiency_output`, and for two inputs: `sensitivity`, a factor on insulin, and `effort`, from 0 at
rest to 1."""
Seen = tuple[float, float, float]
"""Plasma and interstitial glucose in mg/dL, and the ketone indicator in mmol/L."""

ROWS = 4
"""Rows of the work array: the state, then scratch space."""
MAX_RATE_TIMES_STEP = 1.5
"""The method is stable up to 2.78; the rest is margin for a rate that grows within a step."""
MAX_RATE_PER_MIN = 3000.0
"""Past this the steps would be so short that a run seems to hang."""
NEGLIGIBLE = 1e-150
"""A state that decays for days is set to 0 here, because subnormal numbers are very slow."""

SOURCES = (__file__, options.__file__, ketones.__file__, Path(__file__).with_name("heart_rate.py"))
entry = compiled_with(*SOURCES)
"""Compiles a caller of `integrate`, so that no old integrator is loaded with it."""


@inlined
def integrate(
    derivative: Callable[[Floats, Record, float, bool, Floats], None],
    fastest_per_min: Callable[[Floats, Record], float],
    each_minute: Callable[[Floats, Record], None],
    outputs: Callable[[Floats, Record], tuple[float, float]],
    core: int,
    size: int,
    work: Floats,
    p: Record,
    log: Floats,
    from_ms: int,
    to_ms: int,
    insulin_u_h: float,
) -> Seen:
    """Advance `work[0]`, of which `size` states have a derivative, under a constant insulin flow.

    Returns what is seen at `to_ms`, and puts it in `log` at every whole minute reached.
    Returns NaN if the state stops being finite or changes too fast to follow.
    `each_minute` acts as a minute is left, so it sees all that arrived at that instant.
    The states from `core` on are skipped while they rest at 0, which must change no result.
    """
    x, stage, slope, total = work[0], work[1], work[2], work[3]
    extras = p.effort > 0
    for i in range(core, size):
        extras |= x[i] != 0
    moving = size if extras else core
    share_of_need = p.sensitivity * insulin_u_h / p.own_basal_u_h
    while from_ms < to_ms:
        minute, past_ms = divmod(from_ms, MINUTE_MS)
        if past_ms == 0:
            each_minute(x, p)
        span_ms = min(MINUTE_MS - past_ms, to_ms - from_ms)
        left_min = span_ms / MINUTE_MS
        ketones.step(x, share_of_need, left_min)
        for i in range(-len(ketones.STATES), 0):
            x[i] = 0.0 if x[i] < NEGLIGIBLE else x[i]
        from_liver = p.deficiency_output * ketones.deficiency(x)
        while left_min > 0:
            rate_per_min = fastest_per_min(x, p)
            if not rate_per_min <= MAX_RATE_PER_MIN:
                return math.nan, math.nan, math.nan
            step_min = left_min / max(1, math.ceil(left_min * rate_per_min / MAX_RATE_TIMES_STEP))
            left_min -= step_min

            for i in range(len(x)):
                stage[i] = x[i]
                total[i] = 0.0
            # A loop, so that the derivative is compiled once.
            for weight, reach in ((1.0, 0.5), (2.0, 0.5), (2.0, 1.0), (1.0, 0.0)):
                derivative(stage, p, insulin_u_h, extras, slope)
                slope[0] += from_liver
                for i in range(moving):
                    total[i] += weight * slope[i]
                    stage[i] = x[i] + reach * step_min * slope[i]
            finite = True
            for i in range(moving):
                value = x[i] + step_min / 6 * total[i]
                finite &= math.isfinite(value)
                x[i] = 0.0 if abs(value) < NEGLIGIBLE else value
            if not finite:
                return math.nan, math.nan, math.nan
            # Nothing flows out of empty plasma, so a step that crosses zero ends there.
            x[0] = max(x[0], 0.0)

        from_ms += span_ms
        if past_ms + span_ms == MINUTE_MS:
            log[0, minute + 1], log[1, minute + 1] = outputs(x, p)
            log[2, minute + 1] = ketones.level_mmol_l(x)
    plasma_mg_dl, interstitial_mg_dl = outputs(x, p)
    return plasma_mg_dl, interstitial_mg_dl, ketones.level_mmol_l(x)
