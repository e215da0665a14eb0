"""The names that a condition can use."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

from ..kernel.channels import BELIEF, PUMP_STATE
from ..kernel.journal import ALARMS
from ..kernel.messages import Alarm
from .units import (
    CARBS,
    DURATION,
    GLUCOSE,
    INSULIN,
    KETONES,
    PLAIN,
    RATE,
    Dimension,
    dimension_of,
    without_unit,
)

Reader = Callable[[Any], float]


class _Sounding:
    """Counts the alarms that have reached the person, and whose cause is not over."""

    def __init__(self, name: str | None = None) -> None:
        self._name = name
        self._names: set[str] = set()

    def __call__(self, alarm: Alarm) -> float:
        if self._name in (None, alarm.name):
            (self._names.add if alarm.on else self._names.discard)(alarm.name)
        return len(self._names)


@dataclass(frozen=True)
class Signal:
    """A value that changes over a run: the body's own, or one that follows a channel."""

    dimension: Dimension
    meaning: str
    channel: str | None = None
    reader: Callable[[], Reader] = lambda: float
    """Makes a function that is shown each message in turn, and returns the value."""
    as_sent: bool = False
    initial: float = math.nan
    is_age: bool = False
    """Its value is the time since the latest message was made, and grows between messages."""


def _field(name: str) -> Callable[[], Reader]:
    return lambda: attrgetter(name)


_reading, _rate, _insulin = _field("glucose_mg_dl"), _field("rate_u_h"), _field("insulin_u_h")


def _basal() -> Reader:
    return lambda flow: float(flow.insulin_u_h * (1 - flow.bolus_share))


def _alarm(name: str | None, meaning: str) -> Signal:
    return Signal(PLAIN, meaning, "alarm", lambda: _Sounding(name), initial=0)


SIGNALS = {
    "glucose": Signal(GLUCOSE, "true plasma glucose"),
    "interstitial": Signal(GLUCOSE, "true interstitial glucose"),
    "ketones": Signal(KETONES, "the ketone indicator, which is not a validated model"),
    "cgm": Signal(GLUCOSE, "the latest reading received, after faults", "cgm.glucose", _reading),
    "cgm_sent": Signal(GLUCOSE, "the latest reading sent", "cgm.glucose", _reading, as_sent=True),
    "cgm_age": Signal(
        DURATION, "how old the latest reading received is", "cgm.glucose", is_age=True
    ),
    "meter": Signal(GLUCOSE, "the latest fingerstick shown", "meter.glucose", _reading),
    "delivery": Signal(
        RATE, "pump insulin reaching the body, boluses included", "pump.delivery", _insulin
    ),
    "basal": Signal(
        RATE, "pump insulin reaching the body, boluses left out", "pump.delivery", _basal
    ),
    "reported": Signal(
        RATE, "the flow that the pump believes it gives", "pump.delivery", _rate, as_sent=True
    ),
    "bolus": Signal(
        INSULIN,
        "the whole amount of the boluses being given",
        PUMP_STATE,
        _field("bolus_u"),
        initial=0,
    ),
    "suspended": Signal(
        PLAIN,
        "1 if the pump has stopped all insulin, else 0",
        PUMP_STATE,
        _field("suspended"),
        initial=0,
    ),
    "iob": Signal(INSULIN, "insulin on board, as the controller believes", BELIEF, _field("iob_u")),
    "cob": Signal(
        CARBS, "carbohydrate on board, as the controller believes", BELIEF, _field("cob_g")
    ),
    "forecast": Signal(
        GLUCOSE, "where the controller expects glucose to end", BELIEF, _field("forecast_mg_dl")
    ),
    "alarms": _alarm(None, "how many alarms have reached the person and still apply"),
    **{
        f"{name}_alarm": _alarm(name, f"1 if the alarm '{name}' is among them, else 0")
        for name in ALARMS
    },
}

OUTCOMES = {
    "tir_pct": "time in range, 70 to 180 mg/dL",
    "titr_pct": "time in tight range, 70 to 140 mg/dL",
    "tbr_pct": "time below 70 mg/dL",
    "tbr54_pct": "time below 54 mg/dL",
    "tar_pct": "time above 180 mg/dL",
    "tar250_pct": "time above 250 mg/dL",
    "min_mg_dl": "lowest glucose",
    "max_mg_dl": "highest glucose",
    "mean_mg_dl": "mean glucose",
    "sd_mg_dl": "standard deviation",
    "cv_pct": "coefficient of variation",
    "gmi_pct": "glucose management indicator",
    "lbgi": "low blood glucose index",
    "hbgi": "high blood glucose index",
    "low_episodes": "episodes below 70 mg/dL",
    "low54_episodes": "episodes below 54 mg/dL",
    "high_episodes": "episodes above 180 mg/dL",
    "high250_episodes": "episodes above 250 mg/dL",
    "max_ketones_mmol_l": "highest value of the ketone indicator",
    "insulin_commanded_u": "insulin commanded",
    "insulin_reported_u": "insulin reported by the pump",
    "insulin_delivered_u": "insulin delivered to the body, by pump and by pen",
    "carbs_g": "carbohydrate eaten",
    "insulin_injected_u": "the part of the delivered insulin that came from a pen",
}

HAZARDS = {"h1": "rising risk of low glucose", "h2": "rising risk of high glucose"}

SEVERITIES = {
    "severity_low": "the grade of the worst low, from 0 to 4",
    "severity_high": "the grade of the worst high or of the ketones, from 0 to 4",
    "severity": "the greater of the two grades",
}

Vocabulary = dict[str, tuple[str, Dimension]]
"""For each word that may be written, the name that it stands for and its dimension."""

SIGNAL_WORDS: Vocabulary = {name: (name, signal.dimension) for name, signal in SIGNALS.items()}
OUTCOME_WORDS: Vocabulary = {
    word: (name, dimension_of(name))
    for name in (*OUTCOMES, *HAZARDS, *SEVERITIES)
    for word in (without_unit(name), name)
}
