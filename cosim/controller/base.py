"""What every controller extends: its hooks, its commands, retries, and a history without gaps."""

from functools import partial
from math import inf, isfinite, nan
from typing import Annotated, Any, ClassVar

from ..guard import limits
from ..guard.actor import Guarded
from ..kernel.actor import Timer
from ..kernel.channels import BELIEF
from ..kernel.clock import HOUR_MS, MINUTE_MS, SECOND_MS, Phase
from ..kernel.messages import (
    Announcement,
    BasalStatus,
    Belief,
    Bolus,
    BolusStatus,
    Calibration,
    CarbEntry,
    DeleteEntry,
    EditEntry,
    Injection,
    Poll,
    Reading,
    Resume,
    Suspend,
    TempBasal,
    TempTarget,
    make,
)
from ..kernel.sources import OneSource
from ..kernel.therapy import Therapy
from ..spec.base import Flag, Inert, key, quantity, whole
from ..spec.parts import PartSettings
from ..spec.units import DURATION
from ..usercode.calls import printable
from .steering import Steered

Status = BasalStatus | BolusStatus
Command = TempBasal | Bolus | Suspend | Resume

_TOPICS: dict[type, str] = {TempBasal: "rate", Suspend: "stop", Resume: "stop"}

OPEN_LOOP = "The loop is open, so nothing is sent: "

POLLS = 3
POLL_MS = MINUTE_MS
"""Assumptions: how often it asks for lost statuses before it goes on without, and how soon."""


class ControllerSettings(PartSettings):
    """The keys that every controller has."""

    retries: Annotated[int, whole(0, 100)] = key(
        "How often a command is sent again if the pump does not acknowledge it.", 0
    )
    retry_after_ms: Annotated[int, quantity(DURATION, SECOND_MS, HOUR_MS)] = key(
        "How long it waits for an acknowledgement.", MINUTE_MS
    )
    read_history: Flag = key("On noticing that statuses were lost, ask the pump for them.", True)

    inert_if: ClassVar[dict[str, Inert]] = {
        "retry_after": lambda controller, _: not controller.retries and "'retries' is 0"
    }

    def own_therapy(self, prescribed: Therapy) -> Therapy:
        """The therapy that the controller is set to. Its own keys may add to the patient's."""
        return prescribed

    def exposed(self) -> tuple[str, ...]:
        return ("controller.basal", "controller.carb_ratio", "controller.correction_factor")


class Controller(Steered):
    """A dosing algorithm. Override the `on_` methods that it needs, and command the pump.

    It sees its messages, its own clock `now_ms`, its `settings` and the `therapy` in force.
    The scenario's `options` are the keyword arguments of `setup`.
    """

    __slots__ = (
        *("_command", "_last_id", "_beliefs", "_declined_ms", "_retries", "_unanswered"),
        *("_next_number", "_waiting", "_given_up", "_polls_left", "_poll_timer"),
        *("__dosing_meal", "__has_suspended", "__source"),
    )
    phase = Phase.CONTROLLER
    Settings: ClassVar[type[Any]] = ControllerSettings
    _follows_one_source: ClassVar[bool] = False
    """With several sensors, `on_reading` gets only the readings of the first that still sends."""

    @classmethod
    def _guarded_form(cls) -> type[Guarded]:
        return GuardedController

    def _connect(self) -> None:
        super()._connect()
        self.__dosing_meal = False
        self.__has_suspended = self.elapsed_ms > 0  # it may have, before a restart
        self.__connect_hooks()
        self._command = self.sender("pump.command")
        # After a restart, ids must not be those that the pump has seen.
        self._last_id = self.elapsed_ms
        self._beliefs = self._sim.channels[BELIEF]
        self._declined_ms = -1
        self._retries = self.settings.retries
        self._unanswered: dict[int, Command] = {}
        self._next_number = 0 if self.elapsed_ms else 1
        self._waiting: dict[int, Status] = {}
        self._given_up: set[int] = set()
        self._polls_left = 0
        self._poll_timer = Timer(self, self._ask_for_missing)
        self.listen("pump.status", self._on_status)
        if self.elapsed_ms:
            self._command(Poll(self.now_ms))

    def __connect_hooks(self) -> None:
        if self.__defines("on_reading"):
            sources = self._follows_one_source and self._sim.sources
            self.__source = OneSource(sources or ())
            channel = self._sim.end_of("cgm.controller")
            self.listen(channel, self.__on_sourced if sources else self.on_reading)
        if self.__defines("on_meal") or self.__defines("on_entry"):
            self.listen("user.meal", self.__on_carbs)
        # Only if they are defined, so that a fault on what nobody uses has not fired.
        if self.__defines("on_backfill"):
            self.listen("cgm.backfill", self.on_backfill)
        if self.__defines("on_calibration"):
            self.listen("cgm.status", self.__on_sensor_status)
        self.listen("user.target", self.on_temp_target)
        self.listen("user.glucose", self.__on_fingerstick)
        self.listen("user.injection", self.__on_injection)

    def __defines(self, hook: str) -> bool:
        return getattr(type(self), hook) is not getattr(Controller, hook)

    def _has_hook(self, hook: str) -> bool:
        return self.__defines(hook)

    # Looked up late, since a class that knows nothing of a hook may use its name for an attribute.
    def __on_fingerstick(self, reading: Reading) -> None:
        self.on_fingerstick(reading)

    def __on_injection(self, injection: Injection) -> None:
        self.on_injection(injection)

    def __on_sensor_status(self, status: Any) -> None:
        if type(status) is Calibration:
            self.on_calibration(status)

    def __on_sourced(self, reading: Reading) -> None:
        before = self.__source.current
        if self.__source.accepts(reading.source, self.elapsed_ms):
            if self.__source.current != before:
                self._forget_trend()
            self.on_reading(reading)

    def _follows(self, source: str) -> bool:
        """Whether `on_reading` gets the readings of this sensor."""
        return self.__source.current in ("", source)

    def _forget_trend(self) -> None:
        """The next reading cannot be compared with those before it."""

    def __on_carbs(self, message: Any) -> None:
        self.__dosing_meal = True
        if type(message) is Announcement:
            if self.__defines("on_meal"):
                self.on_meal(message)
            else:
                self.on_entry(CarbEntry(*message))
        elif type(message) is CarbEntry:
            self.on_entry(message)
        elif type(message) is EditEntry:
            self.on_edit_entry(message)
        else:
            self.on_delete_entry(message)
        self.__dosing_meal = False

    def on_reading(self, reading: Reading) -> None:
        """A CGM reading has arrived."""

    def on_backfill(self, reading: Reading) -> None:
        """A reading that was missed has arrived, with its old stamp."""

    def on_calibration(self, calibration: Calibration) -> None:
        """A sensor was calibrated, so its next reading may jump."""

    def on_fingerstick(self, reading: Reading) -> None:
        """The person has entered a meter's value."""
        self.cannot_honour(f"{self.label} takes no fingerstick")

    def on_injection(self, injection: Injection) -> None:
        """The person has logged insulin from a pen."""
        self.cannot_honour(f"{self.label} takes no logged injection")

    def on_meal(self, meal: Announcement) -> None:
        """The person has entered carbohydrate. If it is `bolused`, they dose for it themselves."""

    def on_entry(self, entry: CarbEntry) -> None:
        """An entry with an id, a date or an absorption time. By default it goes to `on_meal`."""
        self._as_announced(entry)
        self.on_meal(Announcement(entry.stamp_ms, entry.carbs_g, entry.bolused))

    def _as_announced(self, entry: CarbEntry) -> None:
        """Say what is lost if an entry is taken for a plain announcement."""
        if entry.ahead_ms:
            self.cannot_honour(f"{self.label} takes no date with an entry, and counts it from now")
        if entry.absorption_ms:
            self.warn(f"{self.label} takes no absorption time")

    def on_edit_entry(self, edit: EditEntry) -> None:
        """The person has changed an entry."""
        self.cannot_honour(f"{self.label} takes no edit of an entry")

    def on_delete_entry(self, deletion: DeleteEntry) -> None:
        """The person has deleted an entry."""
        self.cannot_honour(f"{self.label} takes no deletion of an entry")

    def on_temp_target(self, target: TempTarget) -> None:
        """The person asks for another target for a while. A duration of 0 ends it."""
        self.cannot_honour(f"{self.label} takes no temporary target")

    def on_status(self, status: Status) -> None:
        """Each status of the pump, once and in order, unless it comes after it was given up."""

    def explain(self, reason: str) -> None:
        """Give the reason for the present decision, for the trace and the report."""
        sim = self._sim
        sim.decisions.make(sim.now_ms)
        if sim.reasons is not None:
            sim.reasons.append((sim.now_ms, OPEN_LOOP * self._loop_is_open + str(reason)))

    def decline_to_decide(self, reason: str) -> None:
        """In place of `explain`, when it cannot decide, as on a reading that is too old.

        It counts as idle until it next calls `explain`, or gives a command at a later time.
        """
        self._declined(str(reason), str(reason))

    def _declined(self, reason: str, cause: str) -> None:
        sim = self._sim
        self._declined_ms = sim.now_ms
        sim.decisions.decline(sim.now_ms, cause)
        if sim.reasons is not None:
            sim.reasons.append((sim.now_ms, reason))

    def report_belief(
        self, iob_u: float = nan, cob_g: float = nan, forecast_mg_dl: float = nan
    ) -> None:
        """State what it takes to be on board, and where it expects glucose to end.

        They are the signals `iob`, `cob` and `forecast`.
        """
        if not (self._beliefs.recorded or self._beliefs.listeners):  # as in most campaigns
            return
        values: Any = iob_u, cob_g, forecast_mg_dl
        are_floats = type(iob_u) is type(cob_g) is type(forecast_mg_dl) is float
        if not are_floats or inf in values or -inf in values:
            values = (x if isfinite(x) else nan for x in map(limits.number, values))
        self._beliefs.send(make(Belief, (self._sim.now_ms, *values)))

    def set_temp_basal(self, rate_u_h: float, duration_ms: int) -> None:
        """Run this rate in place of the scheduled one. A duration of 0 cancels a temp."""
        self._last_id += 1
        self._issue(make(TempBasal, (self._clock.now_ms, rate_u_h, duration_ms, self._last_id)))

    def give_bolus(self, amount_u: float, duration_ms: int = 0) -> None:
        """Give an amount at once, or spread evenly over a duration."""
        self._last_id += 1
        self._issue(Bolus(self.now_ms, amount_u, self._last_id, duration_ms))

    def _give_meal_bolus(self, amount_u: float) -> None:
        """One that is worked out after the entry, and that is still sent in open loop."""
        self.__dosing_meal = True
        self.give_bolus(amount_u)
        self.__dosing_meal = False

    def suspend(self) -> None:
        """Stop all insulin until `resume`."""
        self._last_id += 1
        self.__has_suspended |= not self._loop_is_open
        self._issue(Suspend(self.now_ms, self._last_id))

    def resume(self) -> None:
        """End a suspension that the controller began."""
        self._last_id += 1
        self.__has_suspended = False
        self._issue(Resume(self.now_ms, self._last_id))

    def _hand_pump_over(self, temp: TempBasal | None) -> None:
        self._unanswered, self._loop_is_open, was_open = {}, False, self._loop_is_open
        Controller.set_temp_basal(self, *((temp.rate_u_h, temp.duration_ms) if temp else (0.0, 0)))
        if self.__has_suspended:
            Controller.resume(self)
        self._loop_is_open = was_open

    def _issue(self, command: Command) -> None:
        if self._loop_is_open and not (self.__dosing_meal and type(command) is Bolus):
            if not self._has_hook("on_open_loop"):
                self.warn(f"{self.label} knows no open loop, so its commands were held back")
            return
        self._command(command)
        sim = self._sim
        if sim.decisions.declining and sim.now_ms > self._declined_ms:
            # Once this instant's calls are over, since a refusal may still follow its fall-back.
            self.call_later(0, self._end_refusal)
        if self._retries:
            # A newer rate or stop makes an older one pointless, or worse. Boluses add up.
            topic = _TOPICS.get(type(command))
            self._unanswered = {
                id_: older
                for id_, older in self._unanswered.items()
                if not topic or _TOPICS.get(type(older)) != topic
            } | {command.id: command}
            self._retry_later(command.id, self.settings.retries)

    def _end_refusal(self) -> None:
        if self._sim.decisions.declining and self._sim.now_ms > self._declined_ms:
            self._sim.decisions.make(self._sim.now_ms)

    def _retry_later(self, id_: int, left: int) -> None:
        self.call_later(self.settings.retry_after_ms, partial(self._retry, id_, left))

    def _retry(self, id_: int, left: int) -> None:
        if id_ in self._unanswered and left:
            self._command(self._unanswered[id_])
            self._retry_later(id_, left - 1)
        else:
            self._unanswered.pop(id_, None)

    def _on_status(self, status: Status) -> None:
        if self._unanswered:
            self._unanswered.pop(status.ack, None)
        number = status.number
        if number == self._next_number and not self._waiting:
            self._next_number = number and number + 1
            self.on_status(status)
        elif not number or number in self._given_up:
            self._given_up.discard(number)
            self.on_status(status)
        elif number >= self._next_number:
            self._next_number = self._next_number or number
            self._waiting[number] = status
            self._release(give_up=not self.settings.read_history)
            if self._waiting and self._poll_timer.due_ms is None:
                self._polls_left = POLLS
                self._ask_for_missing()

    def _release(self, give_up: bool) -> None:
        while self._waiting and (give_up or self._next_number in self._waiting):
            status = self._waiting.pop(self._next_number, None)
            self._next_number += 1
            if status:
                self.on_status(status)
            else:
                self._given_up.add(self._next_number - 1)
        if not self._waiting:
            self._poll_timer.cancel()

    def _ask_for_missing(self) -> None:
        if not self._polls_left:
            self._release(give_up=True)
            return
        self._polls_left -= 1
        gap = range(self._next_number, max(self._waiting))
        self._command(Poll(self.now_ms, tuple(n for n in gap if n not in self._waiting)))
        self._poll_timer.set(POLL_MS)


class GuardedController(Guarded, Controller):
    """What a user's controller runs as. Each command is checked before it is sent."""

    def _issue(self, command: Command) -> None:
        if vetted := self._guard.vetted(command):
            super()._issue(vetted)

    def explain(self, reason: str) -> None:
        self._guard.count()
        super().explain(printable(str(reason)))

    def _declined(self, reason: str, cause: str) -> None:
        self._guard.count()
        super()._declined(printable(reason), printable(cause))
