"""What a decision is made from. Times are in seconds, glucose in mg/dL, insulin in U, carbs in g.

Each table is an array of floats with a row for each item, and these are its columns.
"""

from typing import NamedTuple

from cosim.kernel.actor import Floats

STEP_S = 300.0
DELAY_S = 600.0
"""Before insulin begins to act, and before carbohydrate does."""

TIME, GLUCOSE, SOURCE, IS_CALIBRATION = range(4)
"""Of a reading. A curve has the first two."""
START, END, VALUE, UPPER = range(4)
"""Of an entry of a schedule, or of an interval. For a target, `VALUE` is the lower bound."""
VOLUME, IS_BASAL, ACTION, PEAK = range(2, 6)
"""Of a dose, after `START` and `END`. The last two are its insulin model's."""
GRAMS, ABSORPTION = 1, 2
"""Of an entry of carbohydrate, after `TIME`."""


class InsulinModel(NamedTuple):
    """An exponential curve, which starts after `DELAY_S`."""

    action_s: float
    peak_s: float

    @property
    def span_s(self) -> float:
        """The age at which a dose has acted in full."""
        return self.action_s + DELAY_S


_ADULT, _FAST = InsulinModel(360 * 60.0, 75 * 60.0), InsulinModel(360 * 60.0, 55 * 60.0)
INSULIN_MODELS = {
    **dict.fromkeys(("novolog", "humalog", "apidra"), _ADULT),
    "child": InsulinModel(360 * 60.0, 65 * 60.0),
    **dict.fromkeys(("fiasp", "lyumjev"), _FAST),
    "afrezza": InsulinModel(300 * 60.0, 29 * 60.0),
}

TEMP_BASAL, AUTOMATIC_BOLUS, MANUAL_BOLUS = "tempBasal", "automaticBolus", "manualBolus"


class Inputs(NamedTuple):
    """All that the algorithm knows. It keeps nothing between decisions."""

    now_s: float
    readings: Floats
    doses: Floats
    entries: Floats
    basal: Floats
    sensitivity: Floats
    carb_ratio: Floats
    target: Floats
    threshold_mg_dl: float | None
    max_bolus_u: float
    max_basal_u_h: float
    dosing: str = AUTOMATIC_BOLUS
    insulin: InsulinModel = _ADULT
    application_factor: float = 0.4
    max_iob_boluses: float = 2.0
    integral_correction: bool = False
    mid_absorption_isf: bool = False
    rising_trends: bool = True
    """Whether momentum and retrospective correction count when they rise."""
    max_jump_mg_dl: float = 40.0
