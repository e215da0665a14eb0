"""The journal as charts: what the person did, and what befell the devices."""

from collections import defaultdict

from ..kernel.clock import MINUTE_MS
from ..kernel.journal import Note
from ..report.charts import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    SKY,
    VERMILION,
    Period,
    TimeChart,
)
from ..report.lanes import Lanes, Look, windows_of
from .glucose_charts import shade_faults
from .run import Run

ASLEEP = Look("Asleep", "", "#a9b4d0", 7)
EXERCISING = Look("Exercise", "", GREEN, 7)
STOPPED = Look("Pump stopped", "", VERMILION, 7)
DETECTION = Look("Detection", "diamond", BLUE)
EVENT = Look("Event", "circle", INK, 8)

_DAY, _FOOD, _DOSES, _CARE = "Sleep and activity", "Food", "Insulin", "Checks and upkeep"
_SETTING = (_DOSES, Look("Setting", "square", GREY, 8))
_UPKEEP = (_CARE, Look("Upkeep", "square-open", INK, 8))
_CHANGED = (_FOOD, Look("Entry changed", "x", PURPLE, 8, 0.25))
_ACTIONS = {
    "exercise": (_DAY, Look("", "triangle-right", GREEN, 10)),
    "illness": (_DAY, Look("Illness", "star", ORANGE, 11)),
    "meal": (_FOOD, Look("Meal", "triangle-up", PURPLE)),
    "carb_entry": (_FOOD, Look("Entered", "circle-open", PURPLE, 8, 0.25)),
    "edit_entry": _CHANGED,
    "delete_entry": _CHANGED,
    "rescue": (_FOOD, Look("Rescue", "diamond", VERMILION)),
    "bolus": (_DOSES, Look("Bolus", "circle", BLUE, 8)),
    "missed_bolus": (_DOSES, Look("Missed bolus", "x", VERMILION)),
    "cancel_bolus": (_DOSES, Look("Bolus cancelled", "x", BLUE)),
    "injection": (_DOSES, Look("Injection", "triangle-down", PURPLE)),
    **dict.fromkeys(("basal", "temp_target", "cancel_temp_target", "time_zone"), _SETTING),
    **dict.fromkeys(("override", "cancel_override", "temp_basal", "open_loop"), _SETTING),
    "fingerstick": (_CARE, Look("Fingerstick", "circle-open", SKY, 8)),
    **dict.fromkeys(("site_change", "refill", "charge", "sensor_change", "calibrate"), _UPKEEP),
}
_CHARTED = (_ACTIONS["meal"], _ACTIONS["carb_entry"])
_ELSEWHERE = {
    *("sleep", "wake", "alarm", "alarm_missed", "alarm_cleared"),
    *("fault", "fault_end", "bolus_end"),
}
_DEVICES = {"cgm": "Sensor", "pump": "Pump", "meter": "Meter", "controller": "Controller"}


def _mark(chart: Lanes, label: str, look: Look, notes: list[Note]) -> None:
    times_min = [note.at_ms / MINUTE_MS for note in notes]
    chart.dots(chart.lane(label), look, times_min, lambda index: notes[index].text)


def _between(notes: list[Note], on: str, off: str, period: Period) -> list[tuple[float, float]]:
    switches = [(n.at_ms / MINUTE_MS, n.what == on) for n in notes if n.what in (on, off)]
    return windows_of(switches, period.end_min)


def person_chart(result: Run, period: Period) -> TimeChart | None:
    """What the person did. None if that was only to eat."""
    sim = result.world.sim
    groups: dict[tuple[str, Look], list[Note]] = {place: [] for place in _ACTIONS.values()}
    for note in sim.journal.notes:
        if note.what in _ACTIONS:
            groups[_ACTIONS[note.what]].append(note)
    sleep_min = _between(sim.journal.notes, "sleep", "wake", period)
    # Meals and their entries are on other charts already.
    if not sleep_min and not any(groups[place] for place in groups if place not in _CHARTED):
        return None
    chart = Lanes(period, "The person")
    bouts = sim.channels["body.exercise"].sent
    bouts_min = [(at / MINUTE_MS, (at + bout.duration_ms) / MINUTE_MS) for at, bout in bouts]
    for look, windows_min in ((ASLEEP, sleep_min), (EXERCISING, bouts_min)):
        if windows_min:
            chart.bars(chart.lane(_DAY), look, windows_min, look.name.lower())
    for (label, look), notes in groups.items():
        if notes:
            _mark(chart, label, look, notes)
    shade_faults(chart, result)
    return chart


def device_chart(result: Run, period: Period) -> TimeChart | None:
    """Also takes whatever a plug-in notes."""
    groups: defaultdict[tuple[str, Look], list[Note]] = defaultdict(list)
    notes = result.world.sim.journal.notes
    for note in notes:
        if note.what == "detection":
            groups[f"Monitor {note.subject}", DETECTION].append(note)
        elif note.what not in _ACTIONS and note.what not in _ELSEWHERE:
            groups[_DEVICES.get(note.who, note.who.replace("cgm ", "Sensor ")), EVENT].append(note)
    if not groups:
        return None
    chart = Lanes(period, "Devices")
    if stops_min := _between(notes, "suspend", "resume", period):
        chart.bars(chart.lane(_DEVICES["pump"]), STOPPED, stops_min, "no insulin")
    for (label, look), group in groups.items():
        _mark(chart, label, look, group)
    shade_faults(chart, result)
    return chart
