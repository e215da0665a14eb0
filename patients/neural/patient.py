"""The neural network as a patient: the population's alone, or with a person's addition."""

import math
from functools import partial
from typing import Annotated, Any

import numpy as np

from cosim.errors import shorten
from cosim.kernel.actor import Floats
from cosim.kernel.clock import DAY_MS
from cosim.kernel.messages import Exercise, HeartRate, Sleep
from cosim.spec.base import Parsed, key

from ..body import Body, Physiology
from ..model import Model, ModelSettings
from ..parameters import Parameter, Values
from .wiring import PERSONAL, VARIABLES, Personal, read_population

POPULATION = "population"
TEACHER_BASAL_U_H = 1.037
MAX_UNITS = 256

PARAMETERS = (
    Parameter("Gb", "mg/dL", 40, 400, "glucose at the start", "the teacher's", 115),
    Parameter(
        "ub", "U/h", 0.001, 50, "the patient's own basal", "the teacher's", TEACHER_BASAL_U_H
    ),
    Parameter("insulin_gain", "", 0.01, 100, "factor on insulin as it enters", "fitted", 1),
    Parameter("carb_gain", "", 0.01, 100, "factor on carbohydrate as it enters", "fitted", 1),
    Parameter("insulin_speed", "", 0.25, 2, "factor on the rates of its absorption", "fitted", 1),
    Parameter("carb_speed", "", 0.25, 2, "factor on the rates of its absorption", "fitted", 1),
)
FACTORS = ("insulin_gain", "carb_gain", "insulin_speed", "carb_speed")


def _ratios(p: Values, basal_u_h: float) -> tuple[float, float]:
    """The teacher's, through the gains."""
    correction_mg_dl_u = p["insulin_gain"] * 1700 / (1.78 * 24 * TEACHER_BASAL_U_H)
    return correction_mg_dl_u / 3 / p["carb_gain"], correction_mg_dl_u


def _personal(written: Any) -> Personal:
    try:
        matrices = [np.array(matrix, float) for matrix in written["matrices"]]
        iqr_bpm, (low, high) = float(written["heart_rate_iqr_bpm"]), written["glucose_range_mg_dl"]
        limits_mg_dl = float(low), float(high)
        widths = [len(PERSONAL), *(matrix.shape[1] for matrix in matrices)]
        fits = [matrix.shape for matrix in matrices] == [
            (a + 1, b) for a, b in zip(widths[:3], (*widths[1:3], 1), strict=True)
        ]
        if (
            fits
            and max(widths) <= MAX_UNITS
            and 0 < iqr_bpm < math.inf
            and all(np.isfinite(m).all() for m in matrices)
        ):
            rows = tuple(tuple(map(tuple, matrix.tolist())) for matrix in matrices)
            return Personal(rows, iqr_bpm, limits_mg_dl)
    except (TypeError, ValueError, KeyError, IndexError):
        pass
    raise ValueError(
        f"expected a network as 'cosim twin fit' writes it, but got {shorten(written)}"
    )


class NeuralSettings(ModelSettings):
    """The keys of a `neural` patient: the population's network, and perhaps a person's own."""

    physiology = Model(
        PARAMETERS, None, POPULATION, ".neural.equations", lambda p: p["ub"], lambda *_: {}, _ratios
    )

    network: Annotated[Personal | None, Parsed(_personal, "object")] = key(
        "A person's own weights, from a twin.", None
    )

    @classmethod
    def _find_id(cls, written: str, model_name: str) -> str:
        if written.lower() != POPULATION:
            raise ValueError(f"unknown subject {shorten(written)}; there is only '{POPULATION}'")
        return POPULATION

    def ready(self) -> Physiology:
        from .. import ketones
        from . import equations

        values, basal_u_h = self.subject
        speeds = values["insulin_speed"], values["carb_speed"]
        net = equations.packed(read_population(), self.network, *speeds)
        parameters = self.record(
            asleep=0,
            start_of_day_ms=0,
            weekday=-1,
            heart_rate_iqr_bpm=self.network.heart_rate_iqr_bpm if self.network else 1,
        )
        work = np.array([[ketones.START.get(name, 0.0) for name in equations.STATES]])
        glucose_mg_dl = float(self.initial_glucose_mg_dl or values["Gb"])
        insulin_u_h = float(values["insulin_gain"] * basal_u_h)
        work[0, : len(VARIABLES)] = equations.settled(net, insulin_u_h, glucose_mg_dl)
        return Physiology(partial(equations.advance, net), equations.MEALS, parameters, work)


class Neural(Body):
    """A neural network with provable signs, trained on the mean Hovorka patient."""

    Settings = NeuralSettings
    settings: NeuralSettings

    def _physiology(self) -> Physiology:
        from . import equations

        physiology, weekday = self.settings.ready(), self._sim.start_weekday
        physiology.parameters["start_of_day_ms"] = self.time_of_day_ms
        days = (self._sim.start_of_day_ms - self._sim.run_in_ms) // DAY_MS
        physiology.parameters["weekday"] = -1 if weekday is None else (weekday + days) % 7
        self._outside, self._flagged = equations.OUTSIDE, False
        self.listen("body.sleep", self._on_sleep)
        return physiology

    def _integrate(self, work: Floats, to_ms: int) -> None:
        super()._integrate(work, to_ms)
        if not self._flagged and (index := int(work[0, self._outside])):
            self._flagged = True
            name = VARIABLES[index - 1].replace("Q1", "glucose")
            text = f"the network left the range that it was trained on ({name}); trust it less"
            self.beyond_its_model = text
            self.warn(text)

    def _on_sleep(self, sleep: Sleep) -> None:
        self._move_to(self.elapsed_ms)
        self._parameters["asleep"] = sleep.asleep

    def _on_exercise(self, bout: Exercise | HeartRate) -> None:
        if self.settings.network and self.settings.network.uses("heart_rate"):
            super()._on_exercise(bout)
        else:
            self.warn("exercise had no effect, since this network was trained without heart rate")
