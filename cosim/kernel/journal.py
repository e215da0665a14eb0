"""What the person and the devices did, for the report and for faults that wait for it."""

from collections.abc import Callable
from typing import NamedTuple

HAPPENINGS = {
    "meal": "the person eats a meal",
    "carb_entry": "the person enters carbohydrate, whether or not they eat it",
    "edit_entry": "the person changes an entry of carbohydrate",
    "delete_entry": "the person deletes an entry of carbohydrate",
    "rescue": "the person eats to treat a low",
    "bolus": "the person enters a bolus",
    "missed_bolus": "the person forgets to enter a meal",
    "bolus_end": "the pump finishes a bolus",
    "cancel_bolus": "the person cancels the boluses under way",
    "injection": "the person injects insulin with a pen",
    "basal": "the person changes the scheduled basal",
    "temp_target": "the person sets a temporary target",
    "cancel_temp_target": "the person ends the temporary target",
    "override": "the person starts an override",
    "cancel_override": "the person ends the override",
    "temp_basal": "the person sets a temporary basal by hand",
    "open_loop": "the person switches automatic dosing off",
    "close_loop": "automatic dosing is on again",
    "time_zone": "the person sets another time zone",
    "exercise": "the person starts to exercise",
    "illness": "an illness begins",
    "sleep": "the person falls asleep",
    "wake": "the person wakes",
    "fingerstick": "the person takes a fingerstick",
    "alarm": "a device starts an alarm; a name may follow",
    "alarm_missed": "the person sleeps through an alarm; a name may follow",
    "alarm_cleared": "the person clears an alarm; a name may follow",
    "suspend": "the pump stops all insulin",
    "resume": "the pump starts again",
    "site_change": "the person changes the infusion site",
    "site_failure": "the infusion site fails",
    "occlusion": "the line blocks",
    "refill": "the person fills the reservoir",
    "charge": "the person charges the pump",
    "sensor_change": "the person inserts a new sensor",
    "calibrate": "the person calibrates the sensor",
    "compression": "the person lies on the sensor",
    "signal_loss": "the sensor stops giving readings",
    "restart": "the controller restarts",
    "clock_jump": "a device's clock jumps",
    "meal_not_dosed": "the controller can work out no bolus for a meal",
    "detection": "a safety monitor detects something",
    "fault": "a fault starts; its name must follow",
    "fault_end": "a fault ends; its name must follow",
}

ALARMS = {
    "low": "a reading is below the CGM's `low_alarm`",
    "high": "a reading is above the CGM's `high_alarm`",
    "no_data": "no reading has come for the CGM's `no_data_alarm`",
    "sensor_expired": "the sensor has reached its `life`",
    "occlusion": "pressure has reached the pump's `occlusion_alarm`",
    "low_reservoir": "the reservoir is down to `low_reservoir`",
    "empty_reservoir": "the reservoir is empty",
    "low_battery": "the battery is down to `low_battery`",
    "empty_battery": "the pump has shut down",
    "pump_expired": "the pump has reached its `life`",
    "not_looping": "`loop` has completed no cycle for 20 min",
    "low_suspend": "the `low-suspend` monitor sees a low",
    "sensor_doubt": "the `sensor-check` monitor does not believe the readings",
    "missing_insulin": "the `missing-insulin` monitor sees no effect of insulin",
    "pump_error": "the pump has stood still for its `stop_alarm`, or an `inject` fault raised it",
}


class Note(NamedTuple):
    """One happening, at its true time."""

    at_ms: int
    who: str
    what: str
    """One of `HAPPENINGS`."""
    subject: str
    """The name of the alarm or fault, if it is about one."""
    text: str


class Journal:
    """A run's happenings, in order."""

    def __init__(self) -> None:
        self.notes: list[Note] = []
        self.watchers: list[Callable[[Note], None]] = []

    def add(self, note: Note) -> None:
        """Keep a note, and tell the faults that wait for one."""
        self.notes.append(note)
        for watcher in self.watchers:
            watcher(note)
