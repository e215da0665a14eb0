"""Everything that one actor can tell another.

A message is an immutable named tuple. `stamp_ms` is the sender's clock, which a fault may alter.
What the person types into the controller bears the controller's clock.

Users' code may unpack what its hooks are given, so those types never gain a field. A subclass
carries what is new, and counts as its base wherever a file names a type.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol, Self, TypeVar

from .clock import MINUTE_MS


class Message(Protocol):
    """What all messages have in common."""

    @property
    def stamp_ms(self) -> int:
        """When it was sent, by the sender's clock."""

    @property
    def _fields(self) -> tuple[str, ...]: ...

    @property
    def _replace(self) -> Callable[..., "Message"]: ...


class Probe(NamedTuple):
    """A sensor touches the body, which answers on `body.glucose`."""

    stamp_ms: int
    sensor: str


class BodyGlucose(NamedTuple):
    """The body's answer to the `Probe` of one sensor."""

    stamp_ms: int
    plasma_mg_dl: float
    interstitial_mg_dl: float
    sensor: str


class Meal(NamedTuple):
    """Carbohydrate that is really eaten, whatever is announced."""

    stamp_ms: int
    carbs_g: float
    speed: str = "normal"


class Exercise(NamedTuple):
    """A bout that starts now, at a share of the highest oxygen uptake."""

    stamp_ms: int
    intensity_pct: float
    duration_ms: int


class HeartRate(NamedTuple):
    """A bout of exercise that starts now, known by its heart rate."""

    stamp_ms: int
    heart_rate_bpm: float
    duration_ms: int


class Sleep(NamedTuple):
    """The person falls asleep, or wakes."""

    stamp_ms: int
    asleep: bool = True


class Announcement(NamedTuple):
    """The carbohydrate that the person says they are eating, and whether they dose for it."""

    stamp_ms: int
    carbs_g: float
    bolused: bool = False


class CarbEntry(NamedTuple):
    """An announcement that is a record of its own: it has a date, and can be changed by its id."""

    stamp_ms: int
    carbs_g: float
    bolused: bool = False
    """The controller is not to give a bolus for it."""
    ahead_ms: int = 0
    """How long after the stamp it is dated. Negative if it is dated back."""
    absorption_ms: int = 0
    """0 if the person gave none."""
    entry_id: int = 0

    @property
    def dated_ms(self) -> int:
        """When the carbohydrate is said to be eaten."""
        return self.stamp_ms + self.ahead_ms


class EditEntry(NamedTuple):
    """The whole of a `CarbEntry` as it stands after the person has changed it."""

    stamp_ms: int
    carbs_g: float
    ahead_ms: int = 0
    absorption_ms: int = 0
    entry_id: int = 0

    @property
    def dated_ms(self) -> int:
        """When the carbohydrate is said to be eaten."""
        return self.stamp_ms + self.ahead_ms


class DeleteEntry(NamedTuple):
    """The person takes a `CarbEntry` back."""

    stamp_ms: int
    entry_id: int = 0


class Override(NamedTuple):
    """The person says that they need this share of their usual insulin. A duration of 0 ends it."""

    stamp_ms: int
    need_pct: float
    duration_ms: int


class OpenLoop(NamedTuple):
    """The person switches automatic dosing off for a while. A duration of 0 switches it on."""

    stamp_ms: int
    duration_ms: int


class TimeZone(NamedTuple):
    """Local time moves by this much on the device that is named, or with no name on all."""

    stamp_ms: int
    shift_ms: int
    device: str = ""


class Injection(NamedTuple):
    """Insulin from a pen. With a duration, it is released evenly over that time."""

    stamp_ms: int
    amount_u: float
    duration_ms: int = 0

    @property
    def release_ms(self) -> int:
        """Even one that is given at once takes a minute, as an ideal pump's bolus does."""
        return max(self.duration_ms, MINUTE_MS)


class TempTarget(NamedTuple):
    """The person asks the controller for another target for a while. A duration of 0 ends it."""

    stamp_ms: int
    target_mg_dl: float
    duration_ms: int


class PreMealTarget(TempTarget):
    """A target ahead of a meal, which is not meant for that meal's bolus."""


class Reading(NamedTuple):
    """Glucose as a sensor or a meter measured it."""

    stamp_ms: int
    glucose_mg_dl: float

    @property
    def source(self) -> str:
        """The name of its sensor, where there are several."""
        return ""


class SourcedReading(Reading):
    """A reading that names its sensor."""

    _source = ""

    @classmethod
    def of(cls, stamp_ms: int, glucose_mg_dl: float, source: str) -> Self:
        """The only way to give it a source."""
        reading = cls(stamp_ms, glucose_mg_dl)
        reading._source = source
        return reading

    @property
    def source(self) -> str:
        return self._source

    def _replace(self, **changes: Any) -> Self:
        stamp_ms, glucose_mg_dl = super()._replace(**changes)
        return self.of(stamp_ms, glucose_mg_dl, self._source)


class Calibration(NamedTuple):
    """A meter's value, which a sensor is to agree with from now on. With no source, every one."""

    stamp_ms: int
    glucose_mg_dl: float
    source: str = ""


class SensorSession(NamedTuple):
    """A sensor has reached the end of its life, or a new one has taken an expired one's place."""

    stamp_ms: int
    is_running: bool
    source: str = ""


class Backfill(NamedTuple):
    """Ask a sensor for the readings that it took between two stamps."""

    stamp_ms: int
    after_stamp: int = 0
    before_stamp: int = 0
    source: str = ""


class Flow(NamedTuple):
    """Insulin moving through the cannula from now on. `bolus_share` of it belongs to a bolus."""

    stamp_ms: int
    rate_u_h: float
    bolus_share: float
    leaked_u_h: float = 0.0
    """What left the line outside the body, and so builds no pressure."""
    strength_pct: float = 100.0
    """The rates are of fluid, in the units that the pump counts. This is what a unit holds."""

    @property
    def insulin_u_h(self) -> float:
        """The insulin in the fluid that arrives."""
        return self.rate_u_h * (self.strength_pct / 100)

    def leaking(self, share: float) -> "Flow":
        """The same flow, with this share of it lost on the way."""
        lost_u_h = share * self.rate_u_h
        return self._replace(
            rate_u_h=self.rate_u_h - lost_u_h, leaked_u_h=self.leaked_u_h + lost_u_h
        )


class TempBasal(NamedTuple):
    """Replace the scheduled basal for a while. A duration of 0 cancels the running one."""

    stamp_ms: int
    rate_u_h: float
    duration_ms: int
    id: int = 0
    """In any command: what the pump acknowledges, and a retry repeats. 0 is no id."""


class Bolus(NamedTuple):
    """With a duration it is an extended bolus, spread evenly."""

    stamp_ms: int
    amount_u: float
    id: int = 0
    duration_ms: int = 0


class Suspend(NamedTuple):
    """Stop all insulin until a `Resume`. Boluses under way are given up."""

    stamp_ms: int
    id: int = 0


class Resume(NamedTuple):
    """End a `Suspend`."""

    stamp_ms: int
    id: int = 0


class ForcedResume(Resume):
    """A `Resume` from the controller that also ends a stop which the person made."""


class CancelBolus(NamedTuple):
    """Give up the boluses under way. The basal goes on."""

    stamp_ms: int


class ReadPump(NamedTuple):
    """Ask the pump for a `PumpReport`."""

    stamp_ms: int
    id: int = 0


class SetClock(NamedTuple):
    """Set the pump's clock to this message's stamp."""

    stamp_ms: int
    id: int = 0


class Poll(NamedTuple):
    """Ask the pump for the statuses with these numbers again, or else for its present one."""

    stamp_ms: int
    numbers: tuple[int, ...] = ()


class SetBasal(NamedTuple):
    """Replace the pump's basal schedule with one rate."""

    stamp_ms: int
    rate_u_h: float


class BasalStatus(NamedTuple):
    """The basal that the pump runs from now on. `ack` is the id of the command behind it, or 0."""

    stamp_ms: int
    rate_u_h: float
    scheduled_u_h: float
    temp_left_ms: int
    ack: int
    number: int = 0
    """Statuses are numbered from 1, so that a gap or a repeat can be seen."""
    suspended: bool = False
    reservoir_u: float = math.inf


class BolusStatus(NamedTuple):
    """A bolus that the pump has accepted, after its rounding and limit.

    A negative amount takes back the part that a stop cut off. An extended bolus is acknowledged
    with 0, and then reported in increments as it is given.
    """

    stamp_ms: int
    amount_u: float
    ack: int
    number: int = 0


class PumpReport(NamedTuple):
    """The pump's answer to `ReadPump`: its clock, its state, and the extent of its history."""

    stamp_ms: int
    rate_u_h: float
    """Of the temp, which goes on counting down during a stop. 0 if there is none."""
    temp_left_ms: int
    scheduled_u_h: float
    time_of_day_ms: int
    ack: int = 0
    first_number: int = 1
    last_number: int = 0
    """A `Poll` can have the statuses from the first of these numbers to the last."""
    suspended: bool = False
    bolusing: bool = False
    reservoir_u: float = math.inf

    @property
    def number(self) -> int:
        """It is no part of the history, so whoever follows the numbers passes it over."""
        return -1


class Alarm(NamedTuple):
    """A device sounds an alarm, or says that its cause is over."""

    stamp_ms: int
    name: str
    on: bool = True


class ClearAlarm(NamedTuple):
    """The person acknowledges an alarm."""

    stamp_ms: int
    name: str


class SiteChange(NamedTuple):
    """The person inserts a new infusion set."""

    stamp_ms: int


class Refill(NamedTuple):
    """The person fills the reservoir, with insulin of this share of the usual strength."""

    stamp_ms: int
    strength_pct: float = 100.0


class Charge(NamedTuple):
    """The person charges the pump."""

    stamp_ms: int


class SensorChange(NamedTuple):
    """The person inserts a new sensor. With no source, they change every one."""

    stamp_ms: int
    source: str = ""


class Fingerstick(NamedTuple):
    """The person gives the meter a drop of blood."""

    stamp_ms: int


class Pressure(NamedTuple):
    """Pressure in the pump's line, as the insulin that is backed up in it."""

    stamp_ms: int
    trapped_u: float


class ClockOffset(NamedTuple):
    """How far ahead of its clock a device takes the time of day to be. It sends 0."""

    stamp_ms: int
    offset_ms: int


class Iob(NamedTuple):
    """Insulin on board, as a device has worked it out."""

    stamp_ms: int
    iob_u: float


class CorrectionFactor(NamedTuple):
    """The correction factor that a controller is set to from now on."""

    stamp_ms: int
    correction_factor_mg_dl_u: float


class CarbRatio(NamedTuple):
    """The carb ratio that a controller is set to from now on."""

    stamp_ms: int
    carb_ratio_g_u: float


class ScheduledBasal(NamedTuple):
    """The rate that a controller takes for the scheduled one from now on."""

    stamp_ms: int
    rate_u_h: float


class Target(NamedTuple):
    """The target that a controller is set to from now on."""

    stamp_ms: int
    target_mg_dl: float


class Belief(NamedTuple):
    """What a controller believed at a decision. NaN is what it does not count."""

    stamp_ms: int
    iob_u: float
    cob_g: float
    forecast_mg_dl: float
    """Where it expects glucose to end."""


class PumpState(NamedTuple):
    """What a pump is doing from now on. `bolus_u` is the whole of the boluses under way."""

    stamp_ms: int
    bolus_u: float
    suspended: bool


def kind_of(message: object) -> type:
    """The type that files and `CHANNELS` know a message by."""
    return type(message).__mro__[-3]


M = TypeVar("M")
make: Callable[[type[M], tuple[Any, ...]], M] = tuple.__new__  # type: ignore[assignment]
"""`make(Reading, (stamp_ms, value))`, with every field: a third of the cost, for the hot path."""
