"""Insulin and carbohydrate on board, from what really reached the body.

No model has these as a state that a controller's figure could be compared with. So the true
amounts are put through plain curves of the kind that controllers use. The curves are assumptions.
"""

import numpy as np

from ..engine import World
from ..kernel.actor import Floats
from ..kernel.clock import MINUTE_MS
from ..kernel.messages import BasalStatus
from . import insulin
from .series import Steps

STEP_MIN = 5
INSULIN_PEAK_MIN, MEAL_PEAK_MIN = 60, 40
"""Of a dose, (1 + t/peak) exp(-t/peak) is left after t: two equal compartments in a row."""


def _left(totals: Floats, peak_min: float) -> Floats:
    ages = (np.arange(0, 10 * peak_min, STEP_MIN) + STEP_MIN / 2) / peak_min
    amounts = np.diff(totals, prepend=0.0)
    return np.convolve(amounts, (1 + ages) * np.exp(-ages))[: len(totals)]


def on_board(world: World, end_min: float) -> tuple[Floats, Floats, Floats]:
    """The minutes, the insulin beyond the pump's schedule in U, and the carbohydrate in g."""
    times_min = np.arange(0, end_min + 1, STEP_MIN, dtype=float)
    times_ms = times_min * MINUTE_MS
    totals = insulin.running_totals(world, times_ms)
    # A status that is sent again on request is an old one.
    statuses = {
        s.number: (at_ms, s) for at_ms, s in reversed(world.sim.channels["pump.status"].sent)
    }
    rates = [each for _, each in sorted(statuses.items()) if type(each[1]) is BasalStatus]
    scheduled_u = Steps.of(rates, lambda status: status.scheduled_u_h).integral_until(times_ms)
    net_u = totals["insulin_delivered_u"] - insulin.unreleased_u(world, times_ms) - scheduled_u
    return times_min, _left(net_u, INSULIN_PEAK_MIN), _left(totals["carbs_g"], MEAL_PEAK_MIN)
