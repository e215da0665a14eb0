"""The model of ReplayBG, which is meant to be fitted to a person and has no cohort.

Cappon, Vettoretti, Sparacino, Del Favero, Facchinetti, IEEE TBME, 2023. The meal delays, the
division of the day and the defaults are as in version 1.4.0 of the authors' package.
"""

from functools import partial
from typing import Any

import numpy as np

from cosim.kernel.clock import MINUTE_MS
from cosim.kernel.messages import Exercise, HeartRate

from .body import Body, Physiology
from .model import CUSTOM, Model, ModelSettings
from .parameters import Parameter, Values

PERIODS = {"B": "04:00 to 11:00", "L": "11:00 to 17:00", "D": "17:00 to 04:00"}
PERIOD_STARTS_MIN = (240, 660, 1020)
INSULIN_DELAY_MIN, LONGEST_MEAL_DELAY_MIN = 8, 60
R2 = 0.81

_paper = partial(Parameter, source="Cappon 2023")
_package = partial(Parameter, source="py_replay_bg 1.4.0")
_assumed = partial(Parameter, source="assumption")

PARAMETERS = (
    _assumed("BW", "kg", 2, 400, "body weight", default=70),
    _assumed("ub", "U/h", 0.01, 100, "the basal rate that holds Gb", default=1),
    _package("Gb", "mg/dL", 60, 400, "fasting glucose", default=119.13),
    _package("SG", "1/min", 1e-5, 1, "glucose effectiveness", default=0.025),
    _package("p2", "1/min", 1e-5, 1, "onset of insulin action", default=0.012),
    _package("kd", "1/min", 1e-5, 1, "dissociation of insulin into monomers", default=0.026),
    _package("ka2", "1/min", 1e-9, 1, "absorption of monomeric insulin", default=0.014),
    _package("kempt", "1/min", 1e-5, 1, "gastric emptying", default=0.18),
    *(
        _package(f"SI_{n}", "mL/µU/min", 1e-7, 0.1, f"insulin sensitivity, {when}", default=7.14e-4)
        for n, when in PERIODS.items()
    ),
    *(
        _package(f"kabs_{n}", "1/min", 1e-9, 1, f"absorption of meals, {when}", default=0.012)
        for n, when in PERIODS.items()
    ),
    _package("kabs_H", "1/min", 1e-9, 1, "absorption of fast meals and rescues", default=0.012),
    *(
        _package(f"beta_{n}", "min", 0, LONGEST_MEAL_DELAY_MIN, f"meal delay, {when}", default=0)
        for n, when in PERIODS.items()
    ),
    _paper("VI", "L/kg", 0.005, 1, "distribution volume of insulin", default=0.126),
    _paper("ke", "1/min", 1e-3, 10, "clearance of insulin", default=0.127),
    _paper("VG", "dL/kg", 0.5, 10, "distribution volume of glucose", default=1.45),
    _paper("f", "", 0.1, 1, "share of absorbed carbohydrate that reaches plasma", default=0.9),
    _paper("alpha", "min", 0.1, 100, "lag of interstitial glucose", default=7),
)


def start(p: Any, basal_u_h: float, glucose_mg_dl: float) -> Values:
    """The steady state under this basal. `p` may hold arrays, with a value for each patient."""
    basal_u_min = basal_u_h / 60
    return {
        "G": glucose_mg_dl,
        "IG": glucose_mg_dl,
        "A1": basal_u_min / p["kd"],
        "A2": basal_u_min / p["ka2"],
        "P": basal_u_min / p["ke"],
        "risk_origin": np.log(p["Gb"]) ** R2,
        **{f"dosed{age}": basal_u_min for age in range(INSULIN_DELAY_MIN + 1)},
    }


def _ratios(p: Values, basal_u_h: float) -> tuple[float, float]:
    """The 450 and 1700 rules, assuming that basal is half of the daily insulin."""
    return 450 / (48 * basal_u_h), 1700 / (48 * basal_u_h)


class ReplayBgSettings(ModelSettings):
    """The keys of a `replaybg` patient, who is defined by parameters alone."""

    physiology = Model(
        PARAMETERS, None, CUSTOM, ".replaybg_equations", lambda p: p["ub"], start, _ratios
    )


class ReplayBg(Body):
    """ReplayBG (Cappon 2023): for twins; it has no subjects."""

    Settings = ReplayBgSettings

    def _physiology(self) -> Physiology:
        from .replaybg_equations import CLOCK

        physiology = super()._physiology()
        physiology.work[0, CLOCK] = self.time_of_day_ms / MINUTE_MS
        return physiology

    def _on_exercise(self, bout: Exercise | HeartRate) -> None:
        self.warn("replaybg has no model of exercise, which had no effect")
