"""The pump's logic: commands, the basal schedule, stops and statuses."""

import math
from collections.abc import Callable
from typing import Any

from cosim.kernel import messages as m
from cosim.kernel.actor import Actor, Timer
from cosim.kernel.clock import DAY_MS, HOUR_MS
from cosim.spec.events import Event, OcclusionEvent, SiteFailureEvent

from ..alarms import Alarms
from .history import History, Status
from .line import PressureSensor, Site
from .motor import Motor
from .pulses import Pulses
from .settings import IdealPumpSettings
from .supply import Supply

_REJECTED = "the pump rejected a negative or meaningless command"


class IdealPump(Actor):
    """No rounding, limit or delay; a bolus takes 1 min."""

    Settings = IdealPumpSettings
    settings: IdealPumpSettings
    bolus_ms: Callable[[float], int] | None = None

    def setup(self) -> None:
        self.__statuses = self._sim.channels["pump.status"]
        self._show = self.sender("pump.display")
        self._line = self._sim.channels["pump.delivery"]
        self._alarms = Alarms(self)
        self._checks_ids = self.settings.check_ids
        self._history = History()
        self._answers: dict[int, Status] = {}
        self._entered_ids: set[int] = set()
        self._stops: set[str] = set()
        """Each reason for which it delivers nothing."""
        self._follows_schedule = bool(self.settings.basal_schedule)
        self._scheduled_u_h = self._temp_u_h = 0.0
        self._temp = Timer(self, self._basal_changed)
        self._segment = Timer(self, self._follow_schedule)
        self._offset_ms = 0
        self._site: Site | None = None
        self._stop_alarm = Timer(self, lambda: self._alarms.set("pump_error", True))
        self._add_options()
        on_flow = self._draw if self._reservoir else None
        self._motor = Motor(self, self.bolus_ms, on_flow, self._publish_bolus)
        self._pulses, self._set_basal = None, self._motor.set_basal
        if self.settings.pulse_u:
            self._pulses = Pulses(self, self.settings.pulse_u, self._motor.set_basal)
            self._set_basal = self._pulses.set_rate
        self._segment.set(0)
        self.listen("pump.command", self._on_command)
        self.listen("user.bolus", self._on_entered_bolus)
        self.listen("user.pump", self._on_user_action)
        self.listen("user.clock", self._on_zone)

    def _add_options(self) -> None:
        settings, start_ms = self.settings, self._sim.run_in_ms
        self._reservoir = self._battery = self._pressure = None
        if full_u := settings.reservoir_u:
            left_u, low_u = full_u * settings.reservoir_left_pct / 100, settings.low_reservoir_u
            self._reservoir = Supply(self, full_u, left_u, low_u, self._review_supplies, start_ms)
        if full_ms := settings.battery_ms:
            shares = (settings.battery_left_pct, settings.low_battery_pct)
            left_ms, low_ms = (full_ms * share / 100 for share in shares)
            self._battery = Supply(self, full_ms, left_ms, low_ms, self._review_supplies, start_ms)
            self._battery.drain_at(1)
        if limit_u := settings.occlusion_alarm_u:
            self._pressure = PressureSensor(self, self._line, limit_u, self._on_pressure)
        if settings.life_ms:
            self._expiry = Timer(self, self._expire)
            self._expiry.set(start_ms + max(0, settings.life_ms - settings.age_ms))
        if settings.basal_schedule:
            self.listen("pump.clock", self._on_clock)
            self.sender("pump.clock")(m.ClockOffset(self.now_ms, 0))

    def possible_rate_u_h(self, rate_u_h: float) -> float:
        """The rate that the pump runs when asked for this one. Override it to round or limit."""
        return rate_u_h

    def possible_bolus_u(self, amount_u: float) -> float:
        """The bolus that the pump gives when asked for this one. Override it to round or limit."""
        return amount_u

    def perform(self, event: Event) -> None:
        if not isinstance(event, SiteFailureEvent | OcclusionEvent):
            super().perform(event)
            return
        self._site = self._site or Site(self._line)
        if isinstance(event, OcclusionEvent):
            self._site.block(event.occlusion_pct / 100)
            self.note("occlusion", f"has {event.occlusion_pct:g}% of its flow blocked")
        else:
            self._site.lose(event.site_failure_pct / 100)
            text = f"loses {event.site_failure_pct:g}% of its insulin at the site"
            self.note("site_failure", text)

    def _on_clock(self, clock: m.ClockOffset) -> None:
        if clock.offset_ms != self._offset_ms:
            self._offset_ms = clock.offset_ms
            self.on_clock_jump()

    def _on_zone(self, zone: m.TimeZone) -> None:
        if self._moves_zone(zone):
            self.on_clock_jump()

    def on_clock_jump(self) -> None:
        if self._follows_schedule:
            self._follow_schedule()

    # Commands

    def _on_command(self, command: Any) -> None:
        if self._battery:
            if self._battery.empty:
                return
            self._battery.take(self.settings.battery_per_message_ms)
        kind = type(command)
        if kind is m.Poll:
            self._answer_poll(command.numbers)
        elif kind is m.ReadPump:
            self.__statuses.send(self._present_state(command.id))
        elif self._answers and command.id in self._answers:
            self.__statuses.send(self._answers[command.id])
        elif kind is m.TempBasal:
            self._set_temp(command)
        elif kind is m.Bolus:
            self._give_bolus(command, command.id)
        elif kind is m.SetClock:
            self.jump_clock(command.stamp_ms - self.now_ms)
        elif kind is m.ForcedResume:
            self._set_stops({"controller": False, "person": False}, command.id)
        else:
            self._set_stops({"controller": kind is m.Suspend}, command.id)

    def _answer_poll(self, numbers: tuple[int, ...]) -> None:
        for status in self._history.again(numbers):
            self.__statuses.send(status)
        if not numbers:
            self._basal_changed()

    def _on_entered_bolus(self, bolus: m.Bolus) -> None:
        if bolus.id not in self._entered_ids and "battery" not in self._stops:
            if bolus.id and self._checks_ids:
                self._entered_ids.add(bolus.id)
            self._give_bolus(bolus, 0)

    def _on_user_action(self, action: Any) -> None:
        kind = type(action)
        if kind is m.SetBasal:
            if not 0 <= action.rate_u_h < math.inf:
                self.warn(_REJECTED)
                return
            self._follows_schedule = False
            self._segment.cancel()
            self._set_schedule(action.rate_u_h)
        elif kind is m.Suspend:
            self._set_stops({"person": True})
        elif kind is m.Resume:
            self._alarms.set("occlusion", False)
            self._set_stops(dict.fromkeys(("person", "controller", "occlusion"), False))
        elif kind is m.SiteChange:
            self._change_site()
        elif kind is m.CancelBolus:
            if not self._motor.has_boluses:
                self.warn("'do: cancel_bolus' had no effect, since no bolus was under way")
            self._cancel_boluses()
        elif kind is m.Refill:
            self._refill(action.strength_pct)
        elif self._battery:
            self._battery.fill()

    def _refill(self, strength_pct: float) -> None:
        self._motor.set_strength(strength_pct)
        if self._reservoir:
            self._reservoir.fill()

    def _expire(self) -> None:
        self._alarms.set("pump_expired", True)
        self._set_stops({"expired": True})

    def _replace_pump(self, life_ms: int) -> None:
        """A pump with a life is a patch, so a new site is a new pump: full, and with no temp."""
        self._expiry.set(life_ms)
        self._cancel_boluses()
        self._temp.cancel()
        self._refill(100.0)
        if self._battery:
            self._battery.fill()
        self._alarms.set("pump_expired", False)
        self._set_stops({"expired": False})
        self._basal_changed()

    def _change_site(self) -> None:
        if self._site:
            self._site.renew()
        if self._pressure:
            self._pressure.relieve()
            self._alarms.set("occlusion", False)
            self._set_stops({"occlusion": False})
        if self.settings.life_ms:
            self._replace_pump(self.settings.life_ms)

    # Delivery

    def _follow_schedule(self) -> None:
        rate_u_h = self.therapy.basal_u_h
        if self._follows_schedule:
            time_of_day_ms = (self.time_of_day_ms + self._offset_ms) % DAY_MS
            rate_u_h, left_ms = self.settings.scheduled(time_of_day_ms)
            self._segment.set(left_ms)
        self._set_schedule(rate_u_h)

    def _set_schedule(self, rate_u_h: float) -> None:
        self._scheduled_u_h = self.possible_rate_u_h(rate_u_h)
        self._basal_changed()

    def _set_temp(self, command: m.TempBasal) -> None:
        _, rate_u_h, duration_ms, id_ = command
        if not (0.0 <= rate_u_h < math.inf and duration_ms >= 0):
            self.warn(_REJECTED)
            return
        self._temp_u_h = self.possible_rate_u_h(rate_u_h)
        if duration_ms:
            self._temp.set(duration_ms)
        else:
            self._temp.cancel()
        if self._pulses and self.settings.temp_restarts_pulse:
            self._pulses.restart()
        self._basal_changed(id_)

    def _give_bolus(self, bolus: m.Bolus, ack: int) -> None:
        if not (0 <= bolus.amount_u < math.inf and bolus.duration_ms >= 0):
            self.warn(_REJECTED)
            return
        amount_u = self.possible_bolus_u(bolus.amount_u)
        if self._stops and amount_u:
            self.warn("the pump refused a bolus, because it was stopped")
            amount_u = 0.0
        if amount_u and bolus.duration_ms:
            self._motor.extended_bolus(amount_u, bolus.duration_ms)
            amount_u = 0.0
        elif amount_u:
            self._motor.bolus(amount_u)
        self._publish_bolus(amount_u, ack, 0 if ack else bolus.id)

    def _cancel_boluses(self) -> None:
        if missing_u := self._motor.cancel_boluses():
            self._publish_bolus(-missing_u)

    def _set_stops(self, reasons: dict[str, bool], ack: int = 0) -> None:
        was_stopped = bool(self._stops)
        for reason, applies in reasons.items():
            (self._stops.add if applies else self._stops.discard)(reason)
        self._motor.set_stopped(bool(self._stops))
        if self._stops and not was_stopped:
            self.note("suspend", f"stops all insulin ({', '.join(sorted(self._stops))})")
            self._cancel_boluses()
            if self._pulses:
                self._pulses.cut_off()
        elif was_stopped and not self._stops:
            self.note("resume", "delivers again")
        if ack or was_stopped != bool(self._stops):
            self._basal_changed(ack)
        if self.settings.stop_alarm_ms:
            self._time_stop_alarm(self.settings.stop_alarm_ms)

    def _time_stop_alarm(self, limit_ms: int) -> None:
        if "person" not in self._stops or "battery" in self._stops:
            self._stop_alarm.cancel()
            self._alarms.set("pump_error", False)
        elif self._stop_alarm.due_ms is None:
            self._stop_alarm.set(limit_ms)

    def _draw(self, rate_u_h: float) -> None:
        assert self._reservoir
        self._reservoir.drain_at(rate_u_h / HOUR_MS)

    def _review_supplies(self) -> None:
        for name, supply in (("reservoir", self._reservoir), ("battery", self._battery)):
            if supply:
                self._alarms.set(f"low_{name}", supply.low and not supply.empty)
                self._alarms.set(f"empty_{name}", supply.empty)
                self._set_stops({name: supply.empty})
        if "battery" in self._stops:
            self._alarms.fall_silent()

    def _on_pressure(self, trapped_u: float) -> None:
        if trapped_u + 1e-9 >= (self.settings.occlusion_alarm_u or math.inf) and not self._stops:
            self._alarms.set("occlusion", True)
            self._set_stops({"occlusion": True})

    # Statuses

    def _basal_changed(self, ack: int = 0) -> None:
        due_ms, stopped = self._temp.due_ms, len(self._stops) > 0
        left_ms = due_ms - self._uptime.now_ms if due_ms else 0
        rate_u_h = 0.0 if stopped else self._temp_u_h if left_ms else self._scheduled_u_h
        self._set_basal(rate_u_h)
        reservoir_u = self._reservoir.left() if self._reservoir else math.inf
        number = len(self._history) + 1
        fields = (
            self._clock.now_ms,
            rate_u_h,
            self._scheduled_u_h,
            left_ms,
            ack,
            number,
            stopped,
            reservoir_u,
        )
        self._publish(m.make(m.BasalStatus, fields))

    def _present_state(self, ack: int) -> m.PumpReport:
        left_ms = (self._temp.due_ms or self.elapsed_ms) - self.elapsed_ms
        return m.PumpReport(
            self.now_ms,
            self._temp_u_h if left_ms else 0.0,
            left_ms,
            self._scheduled_u_h,
            (self.time_of_day_ms + self._offset_ms) % DAY_MS,
            ack,
            self._history.first_number(self.now_ms),
            len(self._history),
            bool(self._stops),
            self._motor.is_bolusing,
            self._reservoir.left() if self._reservoir else math.inf,
        )

    def _publish_bolus(self, amount_u: float, ack: int = 0, entered_id: int = 0) -> None:
        status = m.BolusStatus(self.now_ms, amount_u, ack, len(self._history) + 1)
        self._publish(status)
        self._show(status._replace(ack=entered_id))

    def _publish(self, status: Status) -> None:
        self._history.append(status)
        if self._checks_ids and status.ack:
            self._answers[status.ack] = status
        if "battery" not in self._stops:
            self.__statuses.send(status)
