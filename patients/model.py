"""How a scenario picks or defines a patient of a physiology model."""

import re
from collections.abc import Iterable, Mapping
from functools import lru_cache
from importlib import import_module
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, ValidationInfo, field_validator, model_validator

from cosim.errors import unknown
from cosim.kernel.actor import Therapy
from cosim.spec.base import Finding, Inert, Parsed, choice, fail, key, quantity
from cosim.spec.events import ExerciseEvent
from cosim.spec.parts import PatientSettings
from cosim.spec.tree import fold
from cosim.spec.units import HEART_RATE, PERCENT

from . import deficiency, titration
from .parameters import Overrides, Values, read_overrides
from .physiology import Physiology, boundary, record_of
from .sensitivity import Schedule
from .subjects import Model, Subject, settled_state, subject_of

__all__ = [
    "CUSTOM",
    "Deficiency",
    "Model",
    "ModelSettings",
    "Ratios",
    "Subject",
    "boundary",
    "plain_id",
]

CUSTOM = "custom"
"""The id of a patient who is defined by parameters alone."""


def plain_id(text: str) -> str:
    """`Adult#001`, `adult 1` and `adult001` are all `adult1`."""
    match = re.fullmatch(r"([a-z]*)[\s#_-]*0*([0-9]+)", text.lower()[:100])
    return match[1] + match[2] if match else text


@lru_cache
def _ids(model: Model, model_name: str) -> Mapping[str, str]:
    prefixes = ("", model_name, "subject", "patient")
    return {prefix + plain_id(id_): id_ for id_ in model.cohort for prefix in prefixes}


Deficiency = Annotated[bool | float, Parsed(deficiency.read_setting, "boolean", "string")]
Ratios = Annotated[str, choice("therapy", "published", "titrated")]


class ModelSettings(PatientSettings):
    """The keys that all physiology models share. A subclass names its model in `physiology`."""

    physiology: ClassVar[Model]

    parameters: Annotated[Overrides, Parsed(lambda written: written, "object")] = Field(
        (),
        description="Changes to the subject named by 'id'; without 'id', a whole patient.",
        json_schema_extra={"default": {}},
    )
    resting_heart_rate_bpm: Annotated[float, quantity(HEART_RATE, 30, 150)] = key(
        "Exercise acts from this heart rate up.", 80.0
    )
    max_heart_rate_bpm: Annotated[float, quantity(HEART_RATE, 60, 250)] = key(
        "The heart rate at an intensity of 100%. The default is an assumption.", 185.0
    )
    sensitivity_schedule: Schedule = key(
        "Insulin sensitivity from each clock time on, such as {03:00: 70%, 08:00: 100%}.", ()
    )
    sensitivity_variation_pct: Annotated[float, quantity(PERCENT, 0, 100)] = key(
        "How much insulin sensitivity differs from day to day: its coefficient of variation.", 0.0
    )
    insulin_deficiency: Deficiency = key(
        "Our addition: without insulin, glucose rises as people's does. Or the rise in 6 h.", False
    )
    ratios_from: Ratios = Field(
        "published",
        alias="therapy",
        description="With 'titrated', tests on the model give carb ratio and correction factor.",
    )

    inert_if: ClassVar[dict[str, Inert]] = {
        "resting_heart_rate max_heart_rate": lambda _, scene: (
            not (scene.events(ExerciseEvent) or scene.is_faulted("body.exercise"))
            and "there is no exercise"
        ),
        "therapy": lambda patient, _: (
            patient.ratios_from == "titrated"
            and patient.carb_ratio_g_u
            and patient.correction_factor_mg_dl_u
            and not patient.twin
            and "both ratios are given, so nothing is titrated"
        ),
    }

    def has_fast_meals(self) -> bool:
        return "fast" in import_module(self.physiology.equations, __package__).MEALS

    @classmethod
    def cohort(cls) -> list[str]:
        return list(cls.physiology.cohort)

    @property
    def subject(self) -> Subject:
        """The defaults, overridden by the cohort's values, and those by the scenario's."""
        return subject_of(self.physiology, self.id, self._changes())

    def _changes(self) -> Overrides:
        """What replaces the defaults and the cohort's values. A later one wins."""
        return self.parameters

    def constants(self) -> Values:
        """All that the equations read and that stays the same through a run."""
        values, basal_u_h = self.subject
        rise_mg_dl = self._rise_mg_dl()
        return {
            **{parameter.name: values[parameter.name] for parameter in self.physiology.parameters},
            "own_basal_u_h": basal_u_h,
            "resting_bpm": self.resting_heart_rate_bpm,
            "max_bpm": self.max_heart_rate_bpm,
            "deficiency_output": rise_mg_dl and _deficiency_output(self._at_rest(), rise_mg_dl),
        }

    def record(self, **more: float) -> NDArray[np.void]:
        """What the model's `advance` takes as its parameters and slow inputs."""
        return record_of({**self.constants(), "sensitivity": 1.0, "effort": 0.0, **more})

    def ready(self) -> Physiology:
        """The patient at the start of a run."""
        equations = import_module(self.physiology.equations, __package__)
        work = settled_state(self.physiology, *self.subject, self.initial_glucose_mg_dl)
        return Physiology(equations.advance, equations.MEALS, self.record(), work)

    def known_weight_kg(self) -> float | None:
        return self.subject.values.get("BW") or None

    def _at_rest(self) -> Self:
        """Without all that plays no part in a fasting test, so that one test serves many runs."""
        own = type(self).model_fields.keys() - ModelSettings.model_fields.keys()
        kept: dict[str, Any] = {
            name: getattr(self, name) for name in ("model", "id", "parameters", *own)
        }
        return self.model_construct(**kept | _AS_PUBLISHED)

    def _rise_mg_dl(self) -> float:
        """In 6 h without insulin, or 0 for the model as it was published."""
        if self.insulin_deficiency is not True:
            return float(self.insulin_deficiency)
        number, ids = self.draw or self.id, list(self.physiology.cohort)
        if self.id in ids and not self.twin:
            index = ids.index(self.id) - ids.index(self.physiology.default_id)
            return deficiency.rise_mg_dl(index, _room(type(self)))
        return deficiency.rise_mg_dl(int(number) if number.isdecimal() else 0)

    def _own_ratios(self) -> tuple[float | None, float | None]:
        if self.carb_ratio_g_u and self.correction_factor_mg_dl_u:
            return None, None
        if self.ratios_from == "titrated":
            return _titrated(self._at_rest())
        values, basal_u_h = self.subject
        rule = self.physiology.ratios
        return rule(values, basal_u_h) if rule else (values.get("CR"), values.get("CF"))

    def therapy(self) -> Therapy:
        basal_u_h, own = self.subject.basal_u_h, self._own_ratios()
        carb_ratio_g_u = self.carb_ratio_g_u or own[0]
        correction_mg_dl_u = self.correction_factor_mg_dl_u or own[1]
        assert carb_ratio_g_u and correction_mg_dl_u, "`conflicts` asks for them"
        if self.basal_u_h is not None:
            basal_u_h = self.basal_u_h
        return Therapy(basal_u_h, carb_ratio_g_u, correction_mg_dl_u)

    @classmethod
    def conflicts(cls, given: dict[str, Any]) -> Iterable[Finding]:
        written, model = given.get("parameters"), cls.physiology
        if "id" in given or not written or not isinstance(written, dict):
            return
        names = {fold(name) for name in written}
        missing = [
            p.name for p in model.parameters if p.default is None and fold(p.name) not in names
        ]
        if missing:
            hint = f"to change a subject instead, name one, such as 'id: {model.default_id}'"
            yield ("parameters",), f"a patient without 'id' also needs {', '.join(missing)}; {hint}"
        elif model.ratios is None and not cls._is_titrated(given):
            text = "a patient without 'id' needs this key, or 'therapy: titrated'"
            for setting in ("carb_ratio", "correction_factor"):
                if setting not in given:
                    yield (setting,), text

    @classmethod
    def _is_titrated(cls, given: dict[str, Any]) -> bool:
        return fold(str(given.get("therapy", cls._default("therapy")))) == "titrated"

    @field_validator("id")
    @classmethod
    def _known_subject(cls, written: str, info: ValidationInfo) -> str:
        return cls._find_id(written, info.data.get("model", ""))

    @classmethod
    def _find_id(cls, written: str, model_name: str) -> str:
        found = _ids(cls.physiology, model_name).get(plain_id(written))
        if found is None:
            raise ValueError(unknown("subject", written, cls.cohort()))
        return found

    @field_validator("parameters")
    @classmethod
    def _known_parameters(cls, written: object) -> Overrides:
        return read_overrides(written, cls.physiology.parameters)

    @model_validator(mode="after")
    def _has_an_equilibrium(self) -> Self:
        if not self.id:
            object.__setattr__(
                self, "id", CUSTOM if self.parameters else self.physiology.default_id
            )
        try:
            subject_of(self.physiology, self.id, self._changes())
        except ValueError as error:
            fail([(("parameters",), str(error))])
        return self

    @model_validator(mode="after")
    def _can_be_titrated(self) -> Self:
        # A published subject can, and checking that would load the compiler for every file.
        if self.parameters and self.ratios_from == "titrated":
            try:
                self._own_ratios()
            except ValueError as error:
                fail([(("therapy",), f"cannot be titrated: {error}")])
        return self

    @model_validator(mode="after")
    def _has_a_heart_rate_reserve(self) -> Self:
        resting_bpm, max_bpm = self.resting_heart_rate_bpm, self.max_heart_rate_bpm
        if max_bpm <= resting_bpm:
            text = f"must be above the resting heart rate, which is {resting_bpm:g} bpm"
            fail([(("max_heart_rate",), text)])
        return self


_AS_PUBLISHED: dict[str, Any] = {"insulin_deficiency": False, "ratios_from": "published"}


@lru_cache(maxsize=4096)
def _titrated(patient: ModelSettings) -> tuple[float, float]:
    return titration.ratios(patient.ready(), patient.subject.basal_u_h, patient.known_weight_kg())


@lru_cache(maxsize=4096)
def _deficiency_output(patient: ModelSettings, rise_mg_dl: float) -> float:
    return deficiency.full_output(patient.ready(), rise_mg_dl)


@lru_cache
def _room(kind: type[ModelSettings]) -> float:
    """The share of a cohort that rises by less than people do. The rest are its upper tail."""
    subjects = (kind.model_construct(id=id_, **_AS_PUBLISHED) for id_ in kind.physiology.cohort)
    rises_mg_dl = np.array([deficiency.own_rise_mg_dl(each.ready()) for each in subjects])
    return max(0.51, float((rises_mg_dl < deficiency.MEDIAN_RISE_MG_DL).mean()))
