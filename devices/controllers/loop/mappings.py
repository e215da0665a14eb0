"""A decision in the JSON form of LoopAlgorithm's fixtures, to and from the arrays."""

from collections.abc import Callable, Mapping
from datetime import UTC, datetime
from math import isfinite
from typing import Any

import numpy as np

from cosim.errors import InputError, shorten, unknown
from cosim.kernel.actor import Floats

from . import inputs as i
from .algorithm import Prediction, predict, refusal, value_at
from .dose import ABOVE, BELOW, IN_RANGE, SUSPEND, dose

MAX_SPAN_S = 366 * 86_400
"""How far a reading, a dose or an entry may lie from `predictionStart`."""
DEFAULT_ABSORPTION_S = 3 * 3600

_REQUIRED = object()
_NOTICES = {
    SUSPEND: "glucoseBelowSuspendThreshold",
    BELOW: "allGlucoseBelowTarget",
    IN_RANGE: "predictedGlucoseInRange",
}


class _Fields:
    """One mapping of the input. Whatever is wrong with it is an `InputError` with its key."""

    def __init__(self, content: Any, path: str = "") -> None:
        if not isinstance(content, Mapping):
            raise InputError.about(f"expected a mapping, but got {shorten(content)}", key=path[:-1])
        self._content, self._path = content, path

    def get(self, name: str, convert: Callable[[Any], Any], default: Any = _REQUIRED) -> Any:
        try:
            if (value := self._content.get(name)) is not None:
                return convert(value)
            if default is _REQUIRED:
                raise ValueError("this key is required")
        except (ValueError, TypeError, OverflowError) as error:
            raise InputError.about(error, key=self._path + name) from None
        return default

    def table(
        self, name: str, columns: int, row: Callable[["_Fields"], tuple[float, ...]]
    ) -> Floats:
        items = enumerate(self.get(name, list, []))
        rows = [row(_Fields(item, f"{name}.{index}.")) for index, item in items]
        return np.array(rows, float).reshape(-1, columns)


def _number(value: Any) -> float:
    if isinstance(value, str) or not isfinite(value):
        raise ValueError(f"expected a finite number, but got {shorten(value)}")
    return float(value)


def _positive(value: Any) -> float:
    if not 0 < _number(value) <= MAX_SPAN_S:
        raise ValueError(f"expected a number above 0, and at most {MAX_SPAN_S:,}")
    return float(value)


def _seconds(value: Any) -> float:
    moment = value if isinstance(value, datetime) else datetime.fromisoformat(value)
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()


def _one_of(what: str, options: Mapping[str, Any]) -> Callable[[Any], Any]:
    def convert(value: Any) -> Any:
        if value not in options:
            raise ValueError(unknown(what, value, options))
        return options[value]

    return convert


_insulin = _one_of("insulin type", i.INSULIN_MODELS)
_is_basal = _one_of("type of dose", {"bolus": False, "basal": True})
_dosing = _one_of(
    "type", {name: name for name in (i.TEMP_BASAL, i.AUTOMATIC_BOLUS, i.MANUAL_BOLUS)}
)


def _inputs(given: _Fields) -> i.Inputs:
    now_s: float = given.get("predictionStart", _seconds)
    sources: dict[str, int] = {}
    usual = i.INSULIN_MODELS["novolog"]

    def near(value: Any) -> float:
        if abs((time_s := _seconds(value)) - now_s) > MAX_SPAN_S:
            raise ValueError("is past the limit of a year from predictionStart")
        return time_s

    def reading(item: _Fields) -> tuple[float, ...]:
        source = sources.setdefault(item.get("provenanceIdentifier", str, ""), len(sources))
        return (
            item.get("date", near),
            item.get("value", _number),
            source,
            item.get("isDisplayOnly", bool, False),
        )

    def one_dose(item: _Fields) -> tuple[float, ...]:
        times_s = item.get("startDate", near), item.get("endDate", near)
        model = item.get("insulinType", _insulin, usual)
        return *times_s, item.get("volume", _number), item.get("type", _is_basal), *model

    def entry(item: _Fields) -> tuple[float, ...]:
        absorption_s = item.get("absorptionTime", _positive, DEFAULT_ABSORPTION_S)
        return item.get("date", near), item.get("grams", _number), absorption_s

    def schedule(name: str, *values: str) -> Floats:
        def row(item: _Fields) -> tuple[float, ...]:
            times_s = item.get("startDate", _seconds), item.get("endDate", _seconds)
            return *times_s, *(item.get(value, _number) for value in values)

        return given.table(name, 2 + len(values), row)

    return i.Inputs(
        now_s,
        given.table("glucoseHistory", 4, reading),
        given.table("doses", 6, one_dose),
        given.table("carbEntries", 3, entry),
        schedule("basal", "value"),
        schedule("sensitivity", "value"),
        schedule("carbRatio", "value"),
        schedule("target", "lowerBound", "upperBound"),
        given.get("suspendThreshold", _number, None),
        given.get("maxBolus", _number),
        given.get("maxBasalRate", _number),
        given.get("recommendationType", _dosing, i.AUTOMATIC_BOLUS),
        given.get("recommendationInsulinType", _insulin, usual),
        given.get("automaticBolusApplicationFactor", _number, 0.4),
        given.get("maxActiveInsulinMultiplier", _number, 2.0),
        given.get("useIntegralRetrospectiveCorrection", bool, False),
        given.get("useMidAbsorptionISF", bool, False),
        given.get("includePositiveVelocityAndRC", bool, True),
        given.get("gradualTransitionsThreshold", _number, 40.0),
    )


def _check_schedules(inputs: i.Inputs) -> None:
    """Where the original aborts. Compiled code checks no bounds, so this comes before it."""
    first_entry_s = inputs.entries[:, i.TIME].min(initial=np.inf)
    for key, schedule in (("sensitivity", inputs.sensitivity), ("carbRatio", inputs.carb_ratio)):
        if len(inputs.entries) and value_at(schedule, first_entry_s) is None:
            raise InputError.about("must start by the first entry of carbohydrate", key=key)
    if value_at(inputs.target, inputs.now_s) is None:
        raise InputError.about("must start by predictionStart", key="target")
    if (inputs.doses[:, i.END] < inputs.doses[:, i.START]).any():
        raise InputError.about("one ends before it starts", key="doses")


def _notice(inputs: i.Inputs, found: Prediction) -> str | None:
    reading_s, glucose_mg_dl = inputs.readings[-1, :2]
    if (
        lower_mg_dl := value_at(inputs.target, reading_s)
    ) is not None and glucose_mg_dl < lower_mg_dl:
        return "currentGlucoseBelowTarget"
    dip = "predictedGlucoseBelowTarget" if found.needed.has_dip else None
    return _NOTICES.get(found.needed.result, dip)


def decide(content: Mapping[str, Any]) -> dict[str, Any]:
    """The body of the package's `decide`."""
    inputs = _inputs(_Fields(content))
    if name := refusal(inputs):
        return {"error": name}
    _check_schedules(inputs)
    found = predict(inputs)
    rate_u_h, bolus_u = dose(inputs, found.needed, found.basal_u_h, found.iob_u)
    answer: dict[str, Any] = {} if bolus_u is None else {"bolus": bolus_u}
    if rate_u_h is None:
        answer["notice"] = _notice(inputs, found)
    else:
        direction = {ABOVE: "increase", IN_RANGE: "neutral"}.get(found.needed.result, "decrease")
        answer |= {"rate": rate_u_h, "direction": direction}
    answer |= {"iob": found.iob_u, "cob": found.cob_g}
    for name in ("forecast", "insulin", "carbs", "momentum", "rc", "counteraction", "sums"):
        table = getattr(found, name).copy()
        table[:, :-1] -= inputs.now_s
        answer[name] = table.tolist()
    return answer
