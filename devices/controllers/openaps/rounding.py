"""Rounding as oref0 does it. Halves go up, where Python's `round` takes them to even."""

from math import floor


def has_fine_steps(basal_step_u_h: float) -> bool:
    """Whether a pump has the steps of 0.025 U/h that oref0 can use."""
    return 0 < basal_step_u_h <= 0.025


def pump_rate_u_h(rate_u_h: float, fine_steps: bool = False) -> float:
    """In steps of 0.05 U/h, of 0.1 from 10 U/h, and on some pumps of 0.025 below 1 U/h."""
    # oref0's lib/round-basal.js.
    scale = 40 if fine_steps and rate_u_h < 1 else 20 if rate_u_h < 10 else 10
    return floor(rate_u_h * scale + 0.5) / scale


def coarse_basal(rate_u_h: float, fine_steps: bool) -> str | None:
    """A warning's end, if the pump's scheduled rate is over 5% off once it is set as a temp."""
    if abs((temp_u_h := pump_rate_u_h(rate_u_h, fine_steps)) - rate_u_h) <= 0.05 * rate_u_h:
        return None
    return f"rounds more coarsely than the pump: {rate_u_h:.3g} U/h becomes {temp_u_h:g} U/h"
