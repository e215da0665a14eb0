"""Where glucose is heading. Levels are in mg/dL, and their changes in mg/dL per 5 min.

The forecast follows oref0's lib/determine-basal/determine-basal.js. Comments give its names.
"""

from math import floor, inf

from cosim.kernel.actor import Floats
from cosim.kernel.compiled import compiled

FADE_STEPS = 12
"""A change that insulin does not explain is taken to fade within an hour."""
DOSING_FROM_STEP = 18
"""Insulin given now does little for 90 min, so an earlier dip does not hold it back."""
FASTEST_CARBS_G_H = 30
LOWEST_MG_DL = 39


@compiled
def half_up(value: float, scale: int) -> float:
    """The nearest multiple of 1/`scale`. Halves go up, as in oref0."""
    return floor(value * scale + 0.5) / scale


@compiled
def forecast(
    glucose: float,
    rise: float,
    short_delta: float,
    long_delta: float,
    iob_u: float,
    activity_u_min: Floats,
    target: float,
    threshold: float,
    sensitivity_mg_dl_u: float,
    carb_ratio_g_u: float,
) -> tuple[float, float, float, float, float, int]:
    """Returns, in this order:

    - where insulin on board alone would leave glucose;
    - the eventual glucose, which adds half an hour of the change that insulin does not explain;
    - the rise to expect on the way to the target;
    - the lowest point of the path over four hours, and its lowest from 90 min on;
    - the minutes until the path is below the threshold, or its whole length if it never is.
    """
    # `bgi`, the blood glucose impact of insulin.
    effect = half_up(-activity_u_min[0] * sensitivity_mg_dl_u * 5, 100)
    deviation = half_up(6 * (rise - effect), 1)
    if deviation < 0:  # a fall counts only as far as the longer averages confirm it
        deviation = half_up(6 * (min(short_delta, long_delta) - effect), 1)
        if deviation < 0:
            deviation = half_up(6 * (long_delta - effect), 1)
    # `naive_eventualBG` and `eventualBG`; also Zhou et al., CHASE 2022, eq. 12.
    naive = half_up(glucose - iob_u * sensitivity_mg_dl_u, 1)
    eventual = naive + deviation
    # `calculate_expected_delta`: the gap to the target closes in 2 h, or 24 steps.
    expected_rise = half_up(effect + (target - eventual) / 24, 10)
    # `ci`, the carb impact, with its cap.
    fastest_rise = FASTEST_CARBS_G_H * (sensitivity_mg_dl_u / carb_ratio_g_u) * 5 / 60
    unexplained = half_up(min(rise - effect, fastest_rise), 10)

    # The path is `IOBpredBGs`. Its two minima are `minGuardBG` and `minIOBPredBG`.
    steps = len(activity_u_min)
    lowest, lowest_late, safe_steps = inf, inf, steps
    for step in range(1, steps + 1):
        if safe_steps == steps and half_up(glucose, 1) < threshold:
            safe_steps = step - 1
        glucose += half_up(-activity_u_min[step - 1] * sensitivity_mg_dl_u * 5, 100)
        glucose += unexplained * max(0.0, 1 - step / FADE_STEPS)
        lowest = min(lowest, glucose)
        if step >= DOSING_FROM_STEP:
            lowest_late = min(lowest_late, glucose)
    lowest_late = max(half_up(lowest_late, 1), LOWEST_MG_DL)
    return naive, eventual, expected_rise, half_up(lowest, 1), lowest_late, 5 * safe_steps
