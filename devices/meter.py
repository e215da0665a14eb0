"""The fingerstick meter."""

import math
from typing import Annotated, ClassVar, Self

from pydantic import model_validator

from cosim.kernel.actor import Actor
from cosim.kernel.channels import PROBE
from cosim.kernel.messages import BodyGlucose, Fingerstick, Probe, Reading
from cosim.spec.base import Inert, key, quantity
from cosim.spec.parts import PartSettings
from cosim.spec.scene import Scene
from cosim.spec.units import PERCENT

from .cgm import Limit


class Meter(Actor):
    """Plasma glucose, with no error and no range limit."""

    Settings = PartSettings

    def setup(self) -> None:
        self._used = False
        self.listen("user.meter", self._on_fingerstick)

    def measure(self, plasma_mg_dl: float) -> float:
        """What the meter shows for this true value, in mg/dL. A model of error overrides it."""
        return plasma_mg_dl

    def _on_fingerstick(self, _: Fingerstick) -> None:
        if not self._used:  # until now, it need not hear the body's answers to the CGM
            self._used = True
            self.listen("body.glucose", self._on_glucose)
        self.sender(PROBE)(Probe(self.now_ms, self.name))

    def _on_glucose(self, body: BodyGlucose) -> None:
        if body.sensor == self.name:
            self.sender("meter.glucose")(Reading(self.now_ms, self.measure(body.plasma_mg_dl)))


def _is_unused(_: object, scene: Scene) -> object:
    habit = scene.setting("person", "fingersticks")
    by_habit = habit is None or habit.at_ms or habit.before_meals or habit.confirm
    used = by_habit or scene.setting("person", "alarms") or scene.does("fingerstick", "calibrate")
    return not (used or scene.is_faulted("user.meter")) and "nobody takes a fingerstick"


class GenericMeterSettings(PartSettings):
    """The size of the meter's Gaussian error, and the range that it can show."""

    error_pct: Annotated[float, quantity(PERCENT, 0, 50)] = key(
        "The standard deviation of its relative error.", 5.0
    )
    lowest_mg_dl: Limit = key("A lower value reads as this.", 20.0)
    highest_mg_dl: Limit = key("A higher value reads as this.", 600.0)

    inert_if: ClassVar[dict[str, Inert]] = {"model": _is_unused}

    @model_validator(mode="after")
    def _has_a_range(self) -> Self:
        if self.lowest_mg_dl >= self.highest_mg_dl:
            raise ValueError("'lowest' must be below 'highest'")
        return self


class GenericMeter(Meter):
    """A meter with a relative error and a range. Its defaults are assumptions."""

    Settings = GenericMeterSettings
    settings: GenericMeterSettings

    def measure(self, plasma_mg_dl: float) -> float:
        settings = self.settings
        # Drawn by the time, so that an extra fingerstick changes no other.
        error = self.stream(str(self.elapsed_ms)).normal(0, settings.error_pct / 100)
        # Our own model: a Gaussian relative error, shown in whole mg/dL.
        value_mg_dl = math.floor(plasma_mg_dl * (1 + error) + 0.5)
        return float(min(max(value_mg_dl, settings.lowest_mg_dl), settings.highest_mg_dl))
