"""How a device sounds its alarms."""

from functools import partial
from typing import Annotated, ClassVar

from cosim.kernel.actor import Actor, Timer
from cosim.kernel.clock import DAY_MS, MINUTE_MS
from cosim.kernel.messages import Alarm, ClearAlarm
from cosim.spec.base import Inert, key, quantity
from cosim.spec.parts import PartSettings
from cosim.spec.units import DURATION

Interval = Annotated[int, quantity(DURATION, MINUTE_MS, DAY_MS)]


class AlarmSettings(PartSettings):
    """The keys of every device that can sound an alarm."""

    alarm_repeat_ms: Interval = key("An alarm sounds this often until cleared.", 5 * MINUTE_MS)
    alarm_snooze_ms: Interval = key(
        "A cleared alarm whose cause lasts sounds again after this.", 30 * MINUTE_MS
    )

    inert_if: ClassVar[dict[str, Inert]] = {
        "alarm_repeat": lambda device, _: device.possible_alarms() == [] and "it has no alarm on",
        "alarm_snooze": lambda device, scene: (
            (device.possible_alarms() == [] and "it has no alarm on")
            or (
                not (scene.setting("person", "alarms") or scene.does("clear_alarms"))
                and not scene.is_faulted("user.alarm")
                and "nobody clears an alarm"
            )
        ),
    }

    def _own_alarms(self) -> dict[str, object]:
        """Each that it has, with something true if it is switched on."""
        return {}

    def possible_alarms(self) -> list[str] | None:
        if super().possible_alarms() is None:
            return None
        return [name for name, is_on in self._own_alarms().items() if is_on]


class Alarms:
    """One device's alarms. Each repeats while its cause lasts, and the person can snooze it."""

    def __init__(self, device: Actor) -> None:
        self._device = device
        self._send = device.sender("alarm")
        self._timers: dict[str, Timer] = {}
        device.listen("user.alarm", self._on_clear)

    def set(self, name: str, applies: bool) -> None:
        """Start or end an alarm. Stating again what already holds changes nothing."""
        if applies and name not in self._timers:
            self._timers[name] = Timer(self._device, partial(self._sound, name))
            self._device.note("alarm", f"sounds the {name.replace('_', ' ')} alarm", name)
            self._sound(name)
        elif not applies and name in self._timers:
            self._timers.pop(name).cancel()
            self._send(Alarm(self._device.now_ms, name, False))

    def fall_silent(self) -> None:
        """No more repeats, as when the battery is empty."""
        for timer in self._timers.values():
            timer.cancel()

    def _sound(self, name: str) -> None:
        self._send(Alarm(self._device.now_ms, name))
        self._timers[name].set(self._device.settings.alarm_repeat_ms)

    def _on_clear(self, clear: ClearAlarm) -> None:
        timer = self._timers.get(clear.name)
        if timer and timer.due_ms is not None:
            timer.set(self._device.settings.alarm_snooze_ms)
