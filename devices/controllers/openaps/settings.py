"""The keys of `controller: {model: openaps}`."""

from typing import Annotated, ClassVar, Self

from pydantic import model_validator

from cosim.kernel.clock import HOUR_MS, MINUTE_MS
from cosim.spec.base import Inert, choice, fail, key, quantity
from cosim.spec.events import MAX_BOLUS_U, BasalEvent
from cosim.spec.incidents import OverrideEvent
from cosim.spec.parts import Rate, Target
from cosim.spec.scene import Scene
from cosim.spec.units import DURATION, INSULIN, PLAIN

from ..base import TherapySettings
from .curves import FAMILIES

MAX_IOB_BASAL_HOURS = 3
"""An assumption. oref0's own default of 0 would forbid almost any correction."""

Multiplier = Annotated[float, quantity(PLAIN, 1, 100)]


def beyond_multipliers(max_u_h: float, daily: float, current: float, scene: Scene) -> object:
    """Why a `max_basal` cannot be reached, given oref0's two multipliers."""
    if scene.events(BasalEvent | OverrideEvent) or scene.is_faulted("controller.basal"):
        return None
    rates_u_h = [row.rate_u_h for row in scene.setting("pump", "basal_schedule") or ()]
    allowed_u_h = min(daily, current) * max(
        rates_u_h or [scene.scenario.patient.therapy().basal_u_h]
    )
    return max_u_h > allowed_u_h + 0.2 and (
        f"the safety multipliers allow only {allowed_u_h:.3g} U/h; raise them too"
    )


class OpenApsSettings(TherapySettings):
    """The target, the limits and the insulin curve, mostly under oref0's names for them."""

    only_boluses_entries = True

    target_mg_dl: Target = key("Where glucose should settle.", 110.0)
    max_iob_u: Annotated[float, quantity(INSULIN, 0, MAX_BOLUS_U)] | None = key(
        "No rate above basal while more than this is on board, boluses included. "
        f"Default: {MAX_IOB_BASAL_HOURS} h of the highest scheduled basal.",
        None,
    )
    max_basal_u_h: Rate | None = key("The highest rate. Default: what the multipliers allow.", None)
    max_daily_safety_multiplier: Multiplier = key(
        "No rate above this many times the highest scheduled basal.", 3.0
    )
    current_basal_safety_multiplier: Multiplier = key(
        "No rate above this many times the present scheduled basal.", 4.0
    )
    curve: Annotated[str, choice("insulin curve", *FAMILIES)] = key(
        "How insulin is taken to act.", "rapid-acting"
    )
    dia_ms: Annotated[int, quantity(DURATION, HOUR_MS, 12 * HOUR_MS)] = key(
        "The duration of insulin action. Raised to 5 h, or to 3 h for bilinear.", 6 * HOUR_MS
    )
    peak_ms: Annotated[int, quantity(DURATION)] | None = key(
        "When insulin acts most. Default: 75 min, or 55 min for ultra-rapid.", None
    )

    inert_if: ClassVar[dict[str, Inert]] = {
        "max_basal": lambda own, scene: beyond_multipliers(
            own.max_basal_u_h,
            own.max_daily_safety_multiplier,
            own.current_basal_safety_multiplier,
            scene,
        )
    }

    def exposed(self) -> tuple[str, ...]:
        return (*super().exposed(), "controller.iob")

    @model_validator(mode="after")
    def _peak_suits_curve(self) -> Self:
        if self.peak_ms is not None:
            span = FAMILIES[self.curve].peak_range_min
            if span is None:
                fail([(("peak",), f"the peak of the {self.curve} curve follows from 'dia'")])
            if not span[0] <= self.peak_ms / MINUTE_MS <= span[1]:
                fail([(("peak",), f"must be from {span[0]} to {span[1]} min for {self.curve}")])
        return self
