"""The CGM's receiver. It alarms on the readings that reach it, so a fault can fool it."""

from cosim.kernel.actor import Actor, Timer
from cosim.kernel.messages import Reading
from cosim.spec.base import key
from cosim.spec.events import Period
from cosim.spec.parts import Glucose

from .alarms import Alarms, AlarmSettings


class DisplaySettings(AlarmSettings):
    """The receiver's alarms. Each is off until its key is given."""

    low_alarm_mg_dl: Glucose | None = key("Alarm on a reading below this.", None)
    high_alarm_mg_dl: Glucose | None = key("Alarm on a reading above this.", None)
    no_data_alarm_ms: Period | None = key("Alarm when no reading has come for this long.", None)


class Display:
    """Raises the low, high and no-data alarms from the readings as they arrive."""

    def __init__(
        self, device: Actor, alarms: Alarms, source: str = "", channel: str = "cgm.glucose"
    ) -> None:
        self._source = source
        self._settings: DisplaySettings = device.settings
        self._alarms = alarms
        self._silence = Timer(device, lambda: alarms.set("no_data", True))
        settings = self._settings
        if settings.no_data_alarm_ms:
            self._silence.set(settings.no_data_alarm_ms)
        if settings.low_alarm_mg_dl or settings.high_alarm_mg_dl or settings.no_data_alarm_ms:
            device.listen(channel, self._on_reading)

    def _on_reading(self, reading: Reading) -> None:
        settings = self._settings
        if reading.source not in ("", self._source):
            return
        if settings.no_data_alarm_ms:
            self._alarms.set("no_data", False)
            # A reading that comes at the very deadline is in time.
            self._silence.set(settings.no_data_alarm_ms + 1)
        if settings.low_alarm_mg_dl:
            self._alarms.set("low", reading.glucose_mg_dl < settings.low_alarm_mg_dl)
        if settings.high_alarm_mg_dl:
            self._alarms.set("high", reading.glucose_mg_dl > settings.high_alarm_mg_dl)
