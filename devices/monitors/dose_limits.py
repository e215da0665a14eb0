"""Limits on each single command."""

from typing import Annotated, ClassVar

from cosim.controller import Command
from cosim.kernel.clock import HOUR_MS, span_text
from cosim.kernel.messages import Bolus, TempBasal
from cosim.monitor import Monitor
from cosim.spec.base import Inert, key, quantity
from cosim.spec.events import MAX_BOLUS_U
from cosim.spec.incidents import TempBasalEvent
from cosim.spec.parts import MonitorSettings, Rate
from cosim.spec.units import INSULIN

from ..alarms import Interval

LARGEST_MEAL_G = 120
BASAL_MULTIPLE = 5


class DoseLimitsSettings(MonitorSettings):
    """The limits on one command. Those on doses default to the patient's therapy, scaled."""

    max_bolus_u: Annotated[float, quantity(INSULIN, 0, MAX_BOLUS_U)] | None = key(
        f"The largest bolus. Default: the one for {LARGEST_MEAL_G} g.", None
    )
    max_basal_u_h: Rate | None = key(
        f"The highest temp. Default: {BASAL_MULTIPLE} times the scheduled basal.", None
    )
    max_duration_ms: Interval = key("The longest temp.", 2 * HOUR_MS)

    inert_if: ClassVar[dict[str, Inert]] = {
        "model": lambda _, scene: (
            not (scene.has_controller or scene.scenario.monitors[1:])
            and not (scene.is_faulted("pump.command") or scene.events(TempBasalEvent))
            and "there is no controller, and the person's boluses do not pass a monitor"
        )
    }


class DoseLimits(Monitor):
    """Cuts a bolus that is too large, and a temporary basal that is too high or too long."""

    Settings = DoseLimitsSettings
    settings: DoseLimitsSettings

    def on_command(self, command: Command) -> Command:
        settings, cuts = self.settings, []
        if type(command) is Bolus:
            max_u = settings.max_bolus_u
            if max_u is None:
                max_u = LARGEST_MEAL_G / self.therapy.carb_ratio_g_u
            if command.amount_u > max_u:
                cuts.append(f"a bolus of {command.amount_u:.3g} U is cut to {max_u:.3g} U")
                command = command._replace(amount_u=max_u)
        elif type(command) is TempBasal and command.duration_ms:
            max_u_h, max_ms = settings.max_basal_u_h, settings.max_duration_ms
            if max_u_h is None:
                max_u_h = BASAL_MULTIPLE * self.scheduled_u_h
            if command.rate_u_h > max_u_h + 1e-9:
                cuts.append(f"a rate of {command.rate_u_h:.3g} U/h is cut to {max_u_h:.3g} U/h")
                command = command._replace(rate_u_h=max_u_h)
            if command.duration_ms > max_ms:
                cuts.append(f"a temp is shortened to {span_text(max_ms)}")
                command = command._replace(duration_ms=max_ms)
        self.detect(bool(cuts), "; ".join(cuts))
        if type(command) is Bolus:
            self.detect(False)  # a bolus does not last, so each is an episode of its own
        return command
