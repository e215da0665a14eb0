"""What the person types into the controller: entries, targets, modes and logs."""

from collections.abc import Callable

from cosim.kernel import messages as m
from cosim.kernel.actor import Actor
from cosim.kernel.clock import SECOND_MS, span_text
from cosim.spec import incidents as i
from cosim.spec.events import Event, TempTargetEvent
from cosim.spec.limits import MAX_DURATION_MS

TYPING_MS = 5 * SECOND_MS
"""An assumption: two entries are stamped this far apart at least, since each must be typed."""


def _shifted(ahead_ms: int) -> str:
    way = "ahead" if ahead_ms > 0 else "back"
    return f", dated {span_text(abs(ahead_ms))} {way}" if ahead_ms else ""


class Handset:
    """Each message bears the time that the controller's clock shows."""

    def __init__(self, person: Actor, controller_ms: Callable[[], int]) -> None:
        self._person = person
        self._controller_ms = controller_ms
        self._entries: dict[str, m.CarbEntry] = {}
        self._last_id = 0
        self._typed = (-TYPING_MS, 0)
        """When the last entry was begun, and by how much its stamp was put off."""
        self._target = m.TempTarget(0, 0.0, 0)
        self._ends_ms: dict[str, int] = {}

    @property
    def stamp_ms(self) -> int:
        """What the controller's clock shows."""
        return self._controller_ms()

    def perform(self, event: Event) -> bool:
        """Carry out an event if it is one of the handset's, and say whether it was."""
        person, stamp_ms = self._person, self.stamp_ms
        if isinstance(event, i.EditEntryEvent):
            self._edit(event)
        elif isinstance(event, i.DeleteEntryEvent):
            if entry := self._entry(name := event.delete_entry):
                del self._entries[name]
                person.send_or_warn(
                    "user.meal", m.DeleteEntry(stamp_ms, entry.entry_id), "a deletion"
                )
                person.note("delete_entry", f"deletes the entry of {entry.carbs_g:.3g} g")
        elif isinstance(event, TempTargetEvent):
            kind = m.PreMealTarget if event.pre_meal else m.TempTarget
            self._target = kind(stamp_ms, event.temp_target_mg_dl, event.for_ms)
            text = f"sets a target of {event.temp_target_mg_dl:g} mg/dL"
            self._start("temp_target", "user.target", self._target, text)
        elif isinstance(event, i.OverrideEvent):
            override = m.Override(stamp_ms, event.override_pct, event.for_ms or MAX_DURATION_MS)
            span = f" for {span_text(event.for_ms)}" if event.for_ms else ""
            text = f"sets an override of {event.override_pct:g}%{span}"
            self._start("override", "user.mode", override, text)
        elif isinstance(event, i.TempBasalEvent):
            temp = m.TempBasal(stamp_ms, event.temp_basal_u_h, event.for_ms)
            text = f"sets {event.temp_basal_u_h:g} U/h by hand for {span_text(event.for_ms)}"
            self._start("temp_basal", "user.mode", temp, text)
        elif isinstance(event, i.OpenLoopEvent):
            text = f"opens the loop for {span_text(event.open_loop_ms)}"
            self._start("open_loop", "user.mode", m.OpenLoop(stamp_ms, event.open_loop_ms), text)
        else:
            return False
        return True

    def _start(
        self,
        what: str,
        channel: str,
        message: m.TempTarget | m.Override | m.TempBasal | m.OpenLoop,
        text: str,
    ) -> None:
        self._ends_ms[what] = self._person.now_ms + message.duration_ms
        self._person.send_or_warn(channel, message, f"the {what.replace('_', ' ')}")
        self._person.note(what, text)

    def _stops(self, action: str, *running: str) -> bool:
        ends_ms = [self._ends_ms.pop(what, 0) for what in running]
        if not (any_runs := max(ends_ms) > self._person.now_ms):
            self._person.warn(f"'do: {action}' had no effect, since there was nothing to end")
        return any_runs

    def end(self, action: str) -> None:
        """Carry out `cancel_temp_target`, `cancel_override` or `close_loop`."""
        person, stamp_ms = self._person, self.stamp_ms
        if action == "cancel_temp_target" and self._stops(action, "temp_target"):
            person.sender("user.target")(self._target._replace(stamp_ms=stamp_ms, duration_ms=0))
            person.note(action, "ends the temporary target")
        elif action == "cancel_override" and self._stops(action, "override"):
            person.sender("user.mode")(m.Override(stamp_ms, 100.0, 0))
            person.note(action, "ends the override")
        elif action == "close_loop" and self._stops(action, "open_loop", "temp_basal"):
            person.sender("user.mode")(m.OpenLoop(stamp_ms, 0))

    def enter_carbs(
        self, carbs_g: float, bolused: bool, name: str, ahead_ms: int, absorption_ms: int
    ) -> None:
        """It is a plain announcement, unless it has a name, a date or an absorption time."""
        person, (last_ms, last_lag_ms) = self._person, self._typed
        lag_ms = max(0, last_ms + last_lag_ms + TYPING_MS - person.now_ms)
        self._typed, stamp_ms = (person.now_ms, lag_ms), self.stamp_ms + lag_ms
        message: m.Message = m.Announcement(stamp_ms, carbs_g, bolused)
        if name or ahead_ms or absorption_ms:
            self._last_id += 1
            message = self._entries[name] = m.CarbEntry(
                stamp_ms, carbs_g, bolused, ahead_ms, absorption_ms, self._last_id
            )
        person.sender("user.meal")(message)
        person.note("carb_entry", f"enters {carbs_g:.3g} g{_shifted(ahead_ms)}")

    def _entry(self, name: str) -> m.CarbEntry | None:
        if name not in self._entries:
            text = f"the entry '{name}' could not be changed, since it was not there at the time"
            self._person.cannot_honour(text)
        return self._entries.get(name)

    def _edit(self, event: i.EditEntryEvent) -> None:
        if not (old := self._entry(event.edit_entry)):
            return
        stamp_ms = self.stamp_ms
        new = self._entries[event.edit_entry] = old._replace(
            stamp_ms=stamp_ms,
            carbs_g=old.carbs_g if event.carbs_g is None else event.carbs_g,
            ahead_ms=old.dated_ms - stamp_ms if event.dated_ms is None else event.dated_ms,
            absorption_ms=event.absorption_ms or old.absorption_ms,
        )
        self._person.send_or_warn("user.meal", m.EditEntry(*new[:2], *new[3:]), "an edit")
        dated = "" if event.dated_ms is None else _shifted(event.dated_ms)
        text = f"changes the entry of {old.carbs_g:.3g} g to {new.carbs_g:.3g} g{dated}"
        self._person.note("edit_entry", text)
