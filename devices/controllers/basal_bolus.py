"""Conventional pump therapy, by the law of simglucose's basal-bolus controller."""

from math import inf
from typing import ClassVar

from cosim.kernel.messages import BasalStatus, BolusStatus, Reading
from cosim.spec.base import Flag, Inert, key
from cosim.spec.parts import Target

from .base import MAX_AHEAD_MS, TEMP_MS, TherapyController, TherapySettings, doses_by_hand

CORRECT_ABOVE_MG_DL = 150.0
MAX_CORRECTION_AGE_MS = TEMP_MS
"""An assumption. In simglucose a reading is never missing, so its law has no such limit."""


class BasalBolusSettings(TherapySettings):
    """The target defaults to simglucose's 140 mg/dL, where Zhou et al. (2022) use 120."""

    only_boluses_entries = True

    target_mg_dl: Target = key("What a correction aims at.", 140.0)
    command_basal: Flag = key("Send the scheduled basal as temps. If not, the pump runs it.", True)

    inert_if: ClassVar[dict[str, Inert]] = {
        "target": lambda controller, scene: (
            not (controller.meal_bolus and scene.enters_meals and not doses_by_hand(scene))
            and "it is used only in a meal bolus, and this controller gives none here"
        )
    }


class BasalBolus(TherapyController):
    """The scheduled basal, and meal boluses with a correction above 150 mg/dL.

    The basal is commanded although the pump would run it anyway, so that faults on
    `pump.command` reach it.
    """

    Settings = BasalBolusSettings
    settings: BasalBolusSettings
    _only_for_meals = ("carb_ratio_g_u", "correction_factor_mg_dl_u", "target_mg_dl")

    def setup(self) -> None:
        super().setup()
        self._reading: Reading | None = None
        self._commands_basal = self.settings.command_basal

    def on_status(self, status: BasalStatus | BolusStatus) -> None:
        before_u_h = self._reported_u_h
        if type(status) is BasalStatus and status.scheduled_u_h != before_u_h:
            super().on_status(status)
            # A running temp would hide the new rate. Without one the pump already follows it.
            is_hidden = status.temp_left_ms > 0 and self._commands_basal
            if is_hidden and self._reported_u_h != before_u_h:
                self.set_temp_basal(self.scheduled_u_h(), TEMP_MS)

    def meal_bolus_u(self, carbs_g: float) -> float:
        # Zhou et al., CHASE 2022, eq. 14: CHO / CR, plus (BG - target) / CF above 150 mg/dL.
        amount_u = super().meal_bolus_u(carbs_g)
        # A reading is corrected once, however many courses are announced before the next.
        reading, self._reading = self._reading, None
        if (
            reading is not None
            and reading.glucose_mg_dl > CORRECT_ABOVE_MG_DL
            and -MAX_AHEAD_MS <= self.now_ms - reading.stamp_ms <= MAX_CORRECTION_AGE_MS
        ):
            self._uses("correction_factor_mg_dl_u", "target_mg_dl")
            excess_mg_dl = reading.glucose_mg_dl - self.aim_mg_dl()
            amount_u += excess_mg_dl / self.therapy.correction_factor_mg_dl_u
        return amount_u

    def on_reading(self, reading: Reading) -> None:
        self._reading = reading if reading.glucose_mg_dl < inf else None
        if self._sim.reasons is not None or not self._commands_basal:
            self.explain("the scheduled basal, whatever the reading")
        if self._commands_basal:
            self.set_temp_basal(self.scheduled_u_h(), TEMP_MS)
