"""The methods `mvp` and `uva-padova`: a patient profile as in Zhou et al., CHASE 2022, section 4.1.

The model is fed ten days of recorded inputs, and its squared error in glucose is minimised. The
paper takes insulin sensitivity from the 1700 rule (eq. 21), which is an option here. It names
neither the other unknowns nor where a simulation starts again; those choices are ours.
"""

from dataclasses import replace
from typing import ClassVar

import numpy as np

from cosim.analysis.agreement import rmse_mg_dl
from cosim.kernel.actor import Floats
from cosim.records.record import ROWS_PER_DAY, ROWS_PER_HOUR, Record
from cosim.twins.inputs import inputs_of, usable_rows
from cosim.twins.method import FitOptions
from cosim.twins.twin import Section, Twin

from ..model import Model
from ..mvp import MICRO_U_MIN_PER_U_H, MvpSettings
from ..parameters import Values
from ..uva_padova import UvaPadovaSettings
from .forward import BodyMethod, ForwardSimulation
from .insulin_response import bolus_response
from .therapy_rules import ASSUMED_KG, NO_WEIGHT, UsualDoses, refusal

FITTED_ROWS, FEWEST_ROWS = 10 * ROWS_PER_DAY, 6 * ROWS_PER_HOUR
RUN_ROWS = 12 * ROWS_PER_HOUR
"""A simulation runs free for this long, as in the paper's example."""
FASTING_MG_DL = (80.0, 250.0)
SLOWEST = 1e-5
"""A floor for ranges, since one subject's GEZI is all but 0."""
TRIALS, STEP = 15, 1e-3
RULE = "1700-rule"
RULE_WEIGHT_MG_DL = 500.0
"""To miss the rule by 1% costs as much as an RMSE of 5 mg/dL, which all but fixes the effect."""


def free_runs(section: Section, record: Record) -> Floats:
    """Sensor glucose at each row, set to a reading every 12 h and after unknown inputs."""
    simulation, known = ForwardSimulation(section, record), inputs_of(record).known.tolist()
    predicted_mg_dl, due = [], 0
    for row, reading_mg_dl in enumerate(record.measured_mg_dl.tolist()):
        if not known[row]:
            due = row
        elif row >= due and reading_mg_dl > 0:
            simulation.correct(reading_mg_dl)
            due = row + RUN_ROWS
        predicted_mg_dl.append(simulation.glucose_mg_dl)
        simulation.step(row)
    return np.array(predicted_mg_dl)


compared = usable_rows
"""The rows that enter the squared error."""


def _drop_mg_dl(section: Section, record: Record, doses: UsualDoses) -> float:
    """The most that one unit lowers fasting glucose."""
    fasting_mg_dl, none = section["parameters"]["Gb"], np.zeros(RUN_ROWS)
    quiet = Record(record.start, none + fasting_mg_dl, none + doses.basal_u_h, none, none)
    first_row = np.eye(RUN_ROWS)[0]
    fall = bolus_response(lambda u: free_runs(section, replace(quiet, bolus_u=u * first_row)))
    return float(fall.max())


class _Profile(BodyMethod):
    options: ClassVar[dict[str, tuple[str, ...]]] = {"sensitivity": ("fitted", RULE)}
    name: ClassVar[str]
    model: ClassVar[Model]
    unknowns: ClassVar[tuple[str, ...]]
    """Beside Gb. Each may go from half the least among the subjects to twice the greatest."""

    def _subjects(self) -> list[Values]:
        return list(self.model.cohort.values())

    def _complete(
        self, values: dict[str, float], doses: UsualDoses, weight_kg: float | None
    ) -> Values:
        """With what follows from the record, so that the usual basal holds Gb."""
        raise NotImplementedError

    def fit(self, record: Record, options: FitOptions) -> Twin:
        from scipy.optimize import least_squares

        first = int(compared(record).argmax())
        part = record[first : first + FITTED_ROWS]
        part = part[: np.flatnonzero(compared(part))[-1] + 1]
        doses, rows = UsualDoses.of(part), compared(part)
        known = inputs_of(part).known
        if known.sum() < FEWEST_ROWS or rows.sum() < FEWEST_ROWS // 4:
            raise refusal(f"{self.name} needs 6 h or more with glucose, insulin and meals known")
        subjects, measured_mg_dl = self._subjects(), part.measured_mg_dl[rows]
        declared = {p.name: p for p in self.model.parameters}
        typical = {
            name: float(np.median([each.get(name, p.default or 0) for each in subjects]))
            for name, p in declared.items()
        }
        table = np.array([[each[name] for name in self.unknowns] for each in subjects])
        low = np.log([FASTING_MG_DL[0], *np.maximum(table.min(axis=0) / 2, SLOWEST)])
        high = np.log([FASTING_MG_DL[1], *(2 * table.max(axis=0))])
        names = ("Gb", *self.unknowns)
        guess = np.log([typical[name] for name in names])
        by_rule, rule_mg_dl_u = options.choices.get("sensitivity") == RULE, 1700 / doses.daily_u

        def section(change: Floats) -> Section:
            values = typical | dict(zip(names, np.exp(guess + change).tolist(), strict=True))
            whole = self._complete(values, doses, options.weight_kg)
            held = {n: min(max(whole[n], p.low), p.high) for n, p in declared.items() if n in whole}
            return doses.section(self.name, held)

        def errors(change: Floats) -> Floats:
            patient = section(change)
            missed_mg_dl = np.fmin(free_runs(patient, part)[rows] - measured_mg_dl, 1e4)
            if by_rule:
                off = np.log(max(_drop_mg_dl(patient, part, doses), 1e-3) / rule_mg_dl_u)
                return np.append(missed_mg_dl, RULE_WEIGHT_MG_DL * np.sqrt(rows.sum()) * off)
            return np.asarray(missed_mg_dl)

        def jacobian(change: Floats) -> Floats:
            # A step well above the rounding of a section's values.
            moved = [errors(change + step) for step in STEP * np.eye(len(change))]
            return np.asarray((moved - errors(change)).T / STEP)

        bounds, trials = (low - guess, high - guess), TRIALS * (4 if by_rule else 1)
        found = least_squares(errors, 0 * guess, jacobian, bounds, ftol=1e-3, max_nfev=trials)
        patient = section(found.x)
        predicted_mg_dl, drop_mg_dl = (
            free_runs(patient, part)[rows],
            _drop_mg_dl(patient, part, doses),
        )
        if not np.isfinite(predicted_mg_dl).all():
            raise refusal("the model cannot be simulated on this record; look for an extreme dose")
        days = float(known.sum() / ROWS_PER_DAY)
        figures = {
            "window": "up to ten days from the first reading with known insulin",
            "days": days,
            "rmse_mg_dl": rmse_mg_dl(measured_mg_dl, predicted_mg_dl),
            "constant_rmse_mg_dl": float(measured_mg_dl.std()),
            "drop_per_u_mg_dl": drop_mg_dl,
        }
        warnings = [NO_WEIGHT] * (options.weight_kg is None and "BW" in patient["parameters"])
        if by_rule and abs(drop_mg_dl / rule_mg_dl_u - 1) > 0.1:
            warnings.append(
                f"the model cannot follow the 1700 rule: 1 U lowers it by {drop_mg_dl:.0f} mg/dL, "
                f"and not by {rule_mg_dl_u:.0f}"
            )
        warnings += doses.response_warnings(drop_mg_dl)
        if days < 3:
            warnings.append(
                f"{24 * days:.0f} h say little about a profile; the paper used ten days"
            )
        if not (part.carbs_g > 0).any():
            warnings.append("no meal is logged, so the twin's response to food is not fitted")
        return Twin(self.name, patient, [], str(part.start), str(part.end), figures, {}, warnings)


class MvpMethod(_Profile):
    """Zhou et al. (2022): a Medtronic Virtual Patient from ten days, by least squares."""

    name, model = "mvp", MvpSettings.physiology
    unknowns = ("SI", "GEZI", "VG", "taum", "tau1", "p2")

    def _complete(
        self, values: dict[str, float], doses: UsualDoses, weight_kg: float | None
    ) -> Values:
        effect_per_min = values["SI"] * doses.basal_u_h * MICRO_U_MIN_PER_U_H / values["CI"]
        production = values["Gb"] * (values["GEZI"] + effect_per_min)
        known = values | {"TDD": doses.daily_u, "EGP": production, "BW": weight_kg or 0.0}
        return {name: value for name, value in known.items() if value}


class UvaPadovaMethod(_Profile):
    """Zhou et al. (2022): a UVA/Padova patient from ten days, by least squares."""

    name, model = "uva-padova", UvaPadovaSettings.physiology
    unknowns = ("Vmx", "kp3", "kp2", "Vg", "kabs", "kmax", "kd")

    def _subjects(self) -> list[Values]:
        return [values for id_, values in self.model.cohort.items() if id_.startswith("adult")]

    def _complete(
        self, values: dict[str, float], doses: UsualDoses, weight_kg: float | None
    ) -> Values:
        p = values | {"BW": weight_kg or ASSUMED_KG, "kmin": min(values["kmin"], values["kmax"])}
        p["Ib"] = self.model.start(p, doses.basal_u_h, p["Gb"])["I1"]
        rest = self.model.start(p, doses.basal_u_h, p["Gb"])
        renal = p["ke1"] * max(0, rest["Gp"] - p["ke2"])
        liver = p["Fsnc"] + renal + p["k1"] * rest["Gp"] - p["k2"] * rest["Gt"]
        return p | {"kp1": liver + p["kp2"] * rest["Gp"] + p["kp3"] * p["Ib"]}
