"""The keys of every built-in pump. Each feature is off until its key is given."""

from collections.abc import Iterable
from typing import Annotated, Any

from cosim.spec.base import Finding, Flag, key, quantity
from cosim.spec.events import Period, Share, Strength, Wait
from cosim.spec.parts import PumpSettings
from cosim.spec.units import INSULIN

from ..alarms import AlarmSettings

Volume = Annotated[float, quantity(INSULIN, 0.05, 10_000)]


class IdealPumpSettings(PumpSettings, AlarmSettings):
    """The optional hardware of a pump: supplies, pulses, a life, alarms and a check of ids."""

    check_ids: Flag = key("A command whose id was seen is acknowledged, but not redone.", False)
    reservoir_u: Volume | None = key("What a full reservoir holds.", None)
    reservoir_left_pct: Share = key("How full it is at the start.", 100.0)
    low_reservoir_u: Annotated[float, quantity(INSULIN, 0, 10_000)] = key(
        "Alarm at this level; 0 for none.", 20.0
    )
    battery_ms: Period | None = key("How long a full battery lasts with no radio traffic.", None)
    battery_left_pct: Share = key("How full it is at the start.", 100.0)
    low_battery_pct: Share = key("Alarm at this level; 0% for none.", 10.0)
    battery_per_message_ms: Wait = key("The battery life that each radio command costs.", 0)
    occlusion_alarm_u: Volume | None = key("Alarm and stop when this much is backed up.", None)
    pulse_u: Annotated[float, quantity(INSULIN, 0.001, 1)] | None = key(
        "Basal comes in pulses of this size, each at the end of its interval.", None
    )
    temp_restarts_pulse: Flag = key("Each temp begins the interval of the pulses again.", False)
    life_ms: Period | None = key("At this age it stops, until a site change replaces it.", None)
    age_ms: Wait = key("Its age at the start.", 0)
    strength_pct: Strength = key("Of the insulin in it at the start, such as 50% or U-200.", 100.0)
    stop_alarm_ms: Period | None = key("Alarm when a stop on the pump itself lasts so long.", None)

    def _own_alarms(self) -> dict[str, object]:
        return {
            "occlusion": self.occlusion_alarm_u,
            "low_reservoir": self.reservoir_u and self.low_reservoir_u,
            "empty_reservoir": self.reservoir_u,
            "low_battery": self.battery_ms and self.low_battery_pct,
            "empty_battery": self.battery_ms,
            "pump_expired": self.life_ms,
            "pump_error": self.stop_alarm_ms,
        }

    def exposed(self) -> tuple[str, ...]:
        uses = {"pump.pressure": self.occlusion_alarm_u, "pump.clock": self.basal_schedule}
        return tuple(channel for channel, used in uses.items() if used)

    @classmethod
    def conflicts(cls, given: dict[str, Any]) -> Iterable[Finding]:
        for supply in ("reservoir", "battery"):
            for name in given:
                if supply in name and supply not in given:
                    yield (name,), f"has no effect without '{supply}'"
        for name, needed in (("temp_restarts_pulse", "pulse"), ("age", "life")):
            if name in given and needed not in given:
                yield (name,), f"has no effect without '{needed}'"
