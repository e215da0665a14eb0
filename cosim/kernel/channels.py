"""Which channels exist, and what each carries."""

from collections.abc import Mapping
from dataclasses import dataclass

from . import messages as m


@dataclass(frozen=True)
class ChannelInfo:
    """What is fixed about a channel: its bus, its ends and its messages."""

    name: str
    bus: str
    route: str
    carries: str
    values: Mapping[type, tuple[str, ...]]
    """For each type of message, the fields that a value fault changes."""
    level: bool = False
    """A message holds until the next, so a fault also acts between messages."""
    occasional: tuple[type, ...] = ()
    """Types that only certain events or parts send. A search leaves them out where none does."""
    branch_of: str = ""
    """It is one receiver's end of that channel, and is in use only while a fault sits on it."""

    def is_on(self, bus: str) -> bool:
        """Whether what befalls a whole bus acts here. A branch has had it upstream."""
        return self.bus == bus and not self.branch_of

    def usual(self) -> dict[type, tuple[str, ...]]:
        """`values`, without the occasional types."""
        return {kind: fields for kind, fields in self.values.items() if kind not in self.occasional}


PROBE = "body.probe"
"""Sensor to body. Contact with the body is no link that could fail, so it takes no faults."""

BELIEF, PUMP_STATE = "controller.belief", "pump.state"
"""A device tells its state to requirements and triggers. No actor listens, and no fault acts."""

INNER = "inner"
"""In place of a bus: a variable inside a device, which it reads back at once."""

_GLUCOSE, _RATE, _AMOUNT, _CARBS = ("glucose_mg_dl",), ("rate_u_h",), ("amount_u",), ("carbs_g",)
_BY_HAND = (m.Suspend, m.Resume, m.SiteChange, m.Refill, m.Charge, m.CancelBolus)


def _occasional(
    name: str, bus: str, route: str, carries: str, values: Mapping[type, tuple[str, ...]]
) -> ChannelInfo:
    return ChannelInfo(name, bus, route, carries, values, occasional=tuple(values))


def _readings_at(receiver: str) -> ChannelInfo:
    return ChannelInfo(
        f"cgm.{receiver}", "radio", f"cgm.glucose -> {receiver}", "its readings alone",
        {m.Reading: _GLUCOSE}, occasional=(m.Reading,), branch_of="cgm.glucose",
    )  # fmt: skip


def _setting(name: str, kind: type, field: str) -> ChannelInfo:
    words = name.replace("_", " ")
    return ChannelInfo(
        f"controller.{name}", INNER, f"in a controller that uses a {words}", f"its {words}",
        {kind: (field,)}, level=True, occasional=(kind,),
    )  # fmt: skip


_TABLE = (
    ChannelInfo(
        "body.glucose", "body", "body -> CGM, meter", "plasma and interstitial glucose",
        {m.BodyGlucose: ("interstitial_mg_dl", "plasma_mg_dl")},
    ),
    ChannelInfo("body.meal", "body", "person -> body", "what is really eaten", {m.Meal: _CARBS}),
    ChannelInfo(
        "body.exercise", "body", "person -> body", "what is really done",
        {m.Exercise: ("intensity_pct",), m.HeartRate: ("heart_rate_bpm",)},
    ),
    ChannelInfo("body.sleep", "body", "person -> body", "sleeping and waking", {m.Sleep: ()}),
    _occasional(
        "body.injection", "body", "person -> body", "insulin from a pen", {m.Injection: _AMOUNT}
    ),
    ChannelInfo(
        "pump.delivery", "body", "pump -> body", "the flow of insulin, basal and bolus together",
        {m.Flow: _RATE}, level=True,
    ),
    ChannelInfo(
        "cgm.glucose", "radio", "CGM -> controller, display", "readings", {m.Reading: _GLUCOSE}
    ),
    _readings_at("controller"),
    _readings_at("display"),
    _occasional(
        "cgm.command", "radio", "display -> CGM", "requests for missed readings", {m.Backfill: ()}
    ),
    _occasional(
        "cgm.backfill", "radio", "CGM -> controller", "readings that were missed",
        {m.Reading: _GLUCOSE},
    ),
    _occasional(
        "cgm.status", "radio", "CGM -> controller", "word of a calibration or an expiry",
        {m.Calibration: _GLUCOSE, m.SensorSession: ()},
    ),
    ChannelInfo(
        "pump.command", "radio", "controller -> pump", "doses, stops and requests for status",
        {m.TempBasal: _RATE, m.Bolus: _AMOUNT, m.Suspend: (), m.Resume: (), m.Poll: ()}
        | {m.ReadPump: (), m.SetClock: ()},
        occasional=(m.ReadPump, m.SetClock),
    ),
    ChannelInfo(
        "pump.status", "radio", "pump -> controller", "acknowledgements, history and reservoir",
        {m.BasalStatus: _RATE, m.BolusStatus: _AMOUNT, m.PumpReport: _RATE},
        occasional=(m.PumpReport,),
    ),
    ChannelInfo(
        "user.meal", "user", "person -> controller", "announced carbohydrate",
        {m.Announcement: _CARBS, m.CarbEntry: _CARBS, m.EditEntry: _CARBS, m.DeleteEntry: ()},
        occasional=(m.CarbEntry, m.EditEntry, m.DeleteEntry),
    ),
    ChannelInfo(
        "user.target", "user", "person -> controller", "temporary targets",
        {m.TempTarget: ("target_mg_dl",)},
    ),
    _occasional(
        "user.mode", "user", "person -> controller", "overrides, temps by hand and open loop",
        {m.Override: ("need_pct",), m.TempBasal: _RATE, m.OpenLoop: ()},
    ),
    _occasional(
        "user.glucose", "user", "person -> controller", "entered fingersticks",
        {m.Reading: _GLUCOSE},
    ),
    _occasional(
        "user.injection", "user", "person -> controller", "logged injections",
        {m.Injection: _AMOUNT},
    ),
    _occasional(
        "user.clock", "user", "person -> devices", "a new time zone", {m.TimeZone: ("shift_ms",)}
    ),
    ChannelInfo("user.bolus", "user", "person -> pump", "entered doses", {m.Bolus: _AMOUNT}),
    ChannelInfo(
        "user.pump", "user", "person -> pump", "settings and upkeep",
        {m.SetBasal: _RATE, **dict.fromkeys(_BY_HAND, ())}, occasional=(m.CancelBolus,),
    ),
    ChannelInfo(
        "user.cgm", "user", "person -> CGM", "a new sensor, and calibrations",
        {m.SensorChange: (), m.Calibration: _GLUCOSE}, occasional=(m.Calibration,),
    ),
    ChannelInfo("user.meter", "user", "person -> meter", "a drop of blood", {m.Fingerstick: ()}),
    ChannelInfo("user.alarm", "user", "person -> devices", "clearing an alarm", {m.ClearAlarm: ()}),
    ChannelInfo("meter.glucose", "user", "meter -> person", "fingersticks", {m.Reading: _GLUCOSE}),
    ChannelInfo(
        "pump.display", "user", "pump -> person", "boluses, as the pump's screen shows them",
        {m.BolusStatus: _AMOUNT},
    ),
    ChannelInfo("alarm", "user", "devices -> person", "alarms", {m.Alarm: ()}),
    ChannelInfo(
        "pump.pressure", INNER, "in a pump with `occlusion_alarm`", "insulin backed up in the line",
        {m.Pressure: ("trapped_u",)},
    ),
    ChannelInfo(
        "pump.clock", INNER, "in a pump with a `basal_schedule`", "the error in its time of day",
        {m.ClockOffset: ("offset_ms",)}, level=True,
    ),
    ChannelInfo(
        "controller.iob", INNER, "in a controller that counts it", "insulin on board",
        {m.Iob: ("iob_u",)},
    ),
    _setting("correction_factor", m.CorrectionFactor, "correction_factor_mg_dl_u"),
    _setting("carb_ratio", m.CarbRatio, "carb_ratio_g_u"),
    _setting("basal", m.ScheduledBasal, "rate_u_h"),
    _setting("target", m.Target, "target_mg_dl"),
    ChannelInfo(
        "calculator.iob", INNER, "in the bolus calculator", "insulin on board", {m.Iob: ("iob_u",)}
    ),
    ChannelInfo(
        "calculator.glucose", INNER, "in the bolus calculator", "the glucose to be corrected",
        {m.Reading: _GLUCOSE},
    ),
)  # fmt: skip

CHANNELS = {info.name: info for info in _TABLE}
BUSES = tuple(dict.fromkeys(info.bus for info in _TABLE if info.bus != INNER))
