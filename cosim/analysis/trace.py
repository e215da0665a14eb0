"""A run as tables: its trace every 5 min, and its messages."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..engine import World
from ..kernel.actor import Floats
from ..kernel.bus import Channel, Fate, Parcel
from ..kernel.channels import BELIEF, CHANNELS
from ..kernel.clock import MINUTE_MS
from ..kernel.journal import Note
from ..kernel.messages import Bolus, DeleteEntry, EditEntry, Message, SourcedReading, kind_of
from . import insulin
from .hazards import STEP_MIN, hazard_labels
from .series import Steps
from .signals import signal_steps, truth_of

Columns = dict[str, Any]
"""A table as one sequence for each column, so that writing it needs no pandas."""


def _newest(readings: Steps, times_ms: Floats) -> Floats:
    """The newest value since the row before. A gap stays a gap."""
    seen = readings.times_ms.searchsorted(times_ms, "right")
    return np.where(np.diff(seen, prepend=0) > 0, readings.at(times_ms), np.nan)


def rows_during(times_ms: Floats, windows_ms: list[tuple[int, int]]) -> NDArray[np.bool_]:
    """The rows whose span, up to the next row, meets a window."""
    during = np.zeros(len(times_ms), bool)
    for start_ms, end_ms in windows_ms:
        first = times_ms.searchsorted(start_ms, "right") - 1
        during[first : max(times_ms.searchsorted(end_ms), first + 1)] = True
    return during


def trace_columns(world: World) -> Columns:
    """The content of `trace.csv`: a row every 5 min, and one at the end."""
    truth = truth_of(world)
    if not truth:
        return {"time_min": np.zeros(0, int)}
    end_min = len(truth["glucose"]) - 1
    minutes = np.unique(np.append(np.arange(0, end_min, STEP_MIN), end_min))
    times_ms = minutes * float(MINUTE_MS)
    columns = {
        "time_min": minutes,
        "plasma_glucose_mg_dl": truth["glucose"][minutes],
        "interstitial_glucose_mg_dl": truth["interstitial"][minutes],
        "cgm_sent_mg_dl": _newest(signal_steps(world, "cgm_sent"), times_ms),
        "cgm_received_mg_dl": _newest(signal_steps(world, "cgm"), times_ms),
    }
    for name, totals in insulin.running_totals(world, times_ms).items():
        columns[name] = np.diff(totals, append=totals[-1])
    injected_u = columns.pop("insulin_injected_u")  # new columns go last
    columns["basal_delivered_u_h"] = np.nan_to_num(signal_steps(world, "basal").at(times_ms))
    if "ketones" in truth:
        columns["ketones_mmol_l"] = truth["ketones"][minutes]
    for name, labels in hazard_labels(truth["glucose"][::STEP_MIN]).items():
        columns[name] = np.append(labels, False)[: len(minutes)]
    windows_ms = [window for fault in world.faults for window in fault.windows_ms()]
    columns["fault_active"] = rows_during(times_ms, windows_ms)
    columns["controller_reason"] = _reasons(world, times_ms)
    for column, name in (("controller_iob_u", "iob"), ("controller_cob_g", "cob")):
        columns[column] = _newest(signal_steps(world, name), times_ms)
    columns["carbs_entered_g"] = np.diff(
        totals := entered_g(world).sum_before(times_ms), append=totals[-1]
    )
    columns["insulin_injected_u"] = injected_u
    columns["controller_forecast_mg_dl"] = _newest(signal_steps(world, "forecast"), times_ms)
    return columns


def _reasons(world: World, times_ms: Floats) -> list[str]:
    """For each row the last, and before it those that were given with a bolus."""
    rows: list[list[tuple[int, str]]] = [[] for _ in times_ms]
    for at_ms, reason in world.sim.reasons or ():
        rows[times_ms.searchsorted(at_ms, "right") - 1].append((at_ms, reason))
    dosed_ms = {at for at, sent in world.sim.channels["pump.command"].sent if type(sent) is Bolus}
    kept = (
        [text for at, text in row[:-1] if at in dosed_ms] + [t for _, t in row[-1:]] for row in rows
    )
    return [" | ".join(dict.fromkeys(texts)) for texts in kept]


def entered_g(world: World) -> Steps:
    """Each entry of carbohydrate as the controller got it. An edit counts with its difference."""
    standing_g: dict[int, float] = {}

    def change_g(message: Any) -> float:
        carbs_g: float = getattr(message, "carbs_g", 0.0)
        carbs_g, entry_id = carbs_g if abs(carbs_g) < np.inf else 0, getattr(message, "entry_id", 0)
        before_g = standing_g.get(entry_id, 0.0)
        if type(message) in (EditEntry, DeleteEntry):
            standing_g[entry_id] = carbs_g
            return carbs_g - before_g
        standing_g[entry_id] = before_g + carbs_g * (entry_id != 0)
        return carbs_g

    return Steps.of(world.sim.channels["user.meal"].received(), change_g)


TRACE_CHANNELS = ("cgm.glucose", "user.meal", BELIEF)
"""What a trace needs recorded, beyond what an assessment does."""

MESSAGE_COLUMNS = ("sent_min", "received_min", "channel", "type", "fate", "sent", "received", "by")


def _content(message: Message | None) -> str:
    if not isinstance(message, tuple):
        return ""
    values = [*zip(message._fields, message, strict=True)]
    values += [("source", message.source)] if isinstance(message, SourcedReading) else []
    return " ".join([f"{k}={v:.6g}" if isinstance(v, float) else f"{k}={v}" for k, v in values])


def _fate_word(fate: Fate, repeated: bool) -> str:
    parcel = fate.parcel
    if not fate.arrived:
        return "dropped"
    if parcel.original is None:
        return "injected"
    if repeated:
        return "duplicated"
    if parcel.message != parcel.original:
        return "altered"
    return "late" if fate.at_ms > parcel.sent_ms else "delivered"


def _message_rows(channel: Channel) -> list[tuple[Any, ...]]:
    def row(parcel: Parcel, fate: str, at_ms: int | None) -> tuple[Any, ...]:
        sent = _content(parcel.original)
        received = sent if parcel.message is parcel.original else _content(parcel.message)
        return (
            parcel.sent_ms / MINUTE_MS,
            np.nan if at_ms is None else at_ms / MINUTE_MS,
            channel.name,
            kind_of(parcel.message).__name__,
            fate,
            sent,
            "" if at_ms is None else received,
            "; ".join(parcel.touched_by),
        )

    rows, ended = [], set()
    for fate in channel.fates:
        word = _fate_word(fate, fate.parcel.number in ended)
        rows.append(row(fate.parcel, word, fate.at_ms if fate.arrived else None))
        ended.add(fate.parcel.number)
    for number, (at_ms, message) in enumerate(channel.sent):
        if number not in ended:
            parcel = Parcel(number, at_ms, message, message)
            rows.append(
                row(parcel, "in transit", None)
                if channel.stages
                else row(parcel, "delivered", at_ms)
            )
    return rows


def message_columns(world: World) -> Columns:
    """Each message as sent and as received, with the faults that touched it."""
    rows = [row for name in CHANNELS for row in _message_rows(world.sim.channels[name])]
    rows.sort(key=lambda row: row[0])
    return {name: [row[index] for row in rows] for index, name in enumerate(MESSAGE_COLUMNS)}


def journal_columns(world: World) -> Columns:
    """What the person and the devices did."""
    notes = world.sim.journal.notes
    columns: Columns = {"time_min": [note.at_ms / MINUTE_MS for note in notes]}
    return columns | {name: [getattr(note, name) for note in notes] for name in Note._fields[1:]}
