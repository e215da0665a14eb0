"""What people write before they have read the manual, and the line to write instead.

`synonyms` leads from a word to ours. This leads from a form that we lack to a whole line. It runs
only on input that is refused anyway.
"""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

from . import registry, units
from .document import one_line
from .synonyms import meant_key
from .tree import fold, get

Keys = dict[str, Any]
Guess = Callable[[Any, Keys], str | None]
"""Given the value of a key that a section lacks, and the whole section: what to write instead."""

GROUPS = {"all": "*", "adults": "adult*", "adolescents": "adolescent*", "children": "child*"}
"""The names of parts of a cohort, each with the pattern of its ids."""
USUAL_MG_DL = 140
"""The level at which a percentage of glucose is turned into an amount, as an example."""

_RANGE = re.compile(r"(?:from\s+)?(-?\d.*?)\s*(?:\.{2,3}|\u2026|\u2013|-|\sto\s)\s*(\+?\d.*)")
_VARIED = {
    "patient.id": "patients subjects subject cohort population id ids patient.ids",
    "seed": "seeds runs repeats repetitions replicates trials iterations n",
    "controller": "controllers algorithms",
    "cgm": "sensors cgms",
    "pump": "pumps",
}


def number_in(value: object, dimension: units.Dimension) -> float | None:
    """A value that is written with a unit of this dimension, in the inner unit."""
    with suppress(ValueError):
        if units.dimension_written(value, [dimension]):
            return units.convert(value, dimension)
    return None


def with_unit(value: object, unit: str) -> object:
    """A bare number gets this unit."""
    return f"{value} {unit}" if type(value) in (int, float) else value


def respelt(data: Keys, known: Iterable[str]) -> Keys:
    """The same keys in our words, where we have one."""
    ours = list(known)
    free = [key for key in ours if get(data, key) is None]
    return {fold(k) if fold(k) in ours else meant_key(k, free) or k: v for k, v in data.items()}


def as_fault(keys: Keys) -> str:
    """Advice to write these keys as a fault."""
    return f"under 'faults' write {one_line(keys)}"


def subject_line(value: object) -> str | None:
    """For a subject's id that stands where its model should."""
    found = re.fullmatch(r"([a-z]+)[\s#_-]*(\d{0,4})", str(value).strip().lower())
    lines = []
    for model in registry.names("patient") if found else ():
        with suppress(ValueError):  # a plug-in that is broken is not the problem here
            for id_ in registry.find("patient", model)[1].Settings.cohort():
                its = re.fullmatch(r"([a-z]+)\W*(\d+)", id_.lower())
                if found and its and (its[1], int(its[2])) == (found[1], int(found[2] or 1)):
                    lines.append(f"'patient: {one_line({'model': model, 'id': id_})}'")
    return (
        f"{value} is a subject, and needs its model; write {' or '.join(lines)}" if lines else None
    )


def _values(value: Any) -> Any:
    """A list or a range that was written as text."""
    lone = value[0] if isinstance(value, list) and len(value) == 1 else value
    if not isinstance(lone, str) or len(lone) > 200:
        return value
    if found := re.fullmatch(r"range\((?:(\d+),\s*)?(\d+)\)", lone):
        return {"from": int(found[1] or 0), "to": int(found[2]) - 1}
    if len(items := re.split(r"\s*;\s*|,\s+", lone)) > 1 or re.fullmatch(r"\d+(,\d+)+", lone):
        items = items if items[1:] else lone.split(",")
        return [int(item) if item.isdecimal() else item for item in items]
    if not (found := _RANGE.fullmatch(lone)):
        return value
    first, last = found.groups()
    if first.isdecimal() and last.isdecimal():
        return {"from": int(first), "to": int(last)}
    unit = re.sub(rf"^{units.NUMBER}", "", last) if re.fullmatch(units.NUMBER, first) else ""
    return {"from": first + unit, "to": last, "count": 5}


def varied_line(key: str, value: Any) -> str:
    """The entry of `vary` that was probably meant."""
    ours = next((k for k, others in _VARIED.items() if fold(key) in others.split()), fold(key))
    values = _values(value)
    each = values if isinstance(values, list) else [values]
    if ours == "patient" and all(str(v).lower() in GROUPS or subject_line(v) for v in each[:3]):
        ours = "patient.id"
    if ours == "seed" and type(values) is int and values > 0:
        values = {"from": 1, "to": values}
    if ours == "patient.id" and type(values) is int:
        values = "all"
    return f"{ours}: {one_line(values)}"


def _to_vary(key: str) -> Guess:
    return lambda value, _: f"under 'vary' write '{varied_line(key, value)}'"


def as_campaign(key: str, value: Any) -> str:
    """For several values of a key in a scenario."""
    line = f"vary: {{{varied_line(key, value)}}}"
    return f"a scenario is one run; for several, write a campaign with it as 'base', and '{line}'"


def is_several(value: Any) -> bool:
    """Whether it reads as a list, a range or a part of a cohort."""
    return isinstance(_values(value), list | dict) or str(value).lower() in GROUPS


def _to_campaign(key: str) -> Guess:
    return lambda value, _: as_campaign(key, value)


def _to_events(kind: str, example: str) -> Guess:
    def event(item: Any) -> Keys:
        keys = respelt(item, ["at"]) if isinstance(item, dict) else {}
        amounts = ["carbs", "cho", "grams", "size", "amount", "units", "dose", "value"]
        amount = next((k for k in keys if fold(k) in (kind, *amounts)), "")
        rest = {k: v for k, v in keys.items() if k not in ("at", amount)}
        size = with_unit(keys.get(amount, example), example.split()[1])
        return {"at": keys.get("at", "08:00"), kind: size, **rest}

    def guess(value: Any, _: Keys) -> str:
        if isinstance(value, dict) and all(key[:1].isdigit() for key in value):
            value = [{"at": at, kind: amount} for at, amount in value.items()]
        items = value if isinstance(value, list) and value else [value]
        more = ", and the others likewise" * (len(items) > 12)
        return f"write 'events: {one_line([event(item) for item in items[:12]])}'{more}"

    return guess


def _to_duration(unit: str) -> Guess:
    return lambda value, _: f"write 'duration: {with_unit(value, unit)}'"


def _weight(value: Any, _: Keys) -> str:
    return (
        f"in 'patient' write 'parameters: {one_line({'BW': with_unit(value, 'kg')})}'. "
        "The other parameters stay the subject's, so for a child choose one by 'id'"
    )


def _age(value: Any, _: Keys) -> str:
    found = re.match(r"\d{1,3}", str(value))
    years = int(found[0]) if found else 30
    group = "child" if years < 13 else "adolescent" if years < 20 else "adult"
    return f"no model takes an age; in a cohort that has one, choose a subject: 'id: {group}#001'"


def _correction_factor(value: Any, _: Keys) -> str:
    unit = "mmol/L/U" if type(value) in (int, float) and value < 12 else "mg/dL/U"
    return f"did you mean 'correction_factor'? Write 'correction_factor: {with_unit(value, unit)}'"


def noise_for(share_pct: float) -> str:
    """The size of noise that is this share of a usual glucose level."""
    return f"{abs(share_pct) * USUAL_MG_DL / 100:.3g} mg/dL"


def _on_sensor(kind: str, value: object) -> str:
    return as_fault({"kind": kind, "channel": "cgm.glucose", "value": value})


def _mard(value: Any, _: Keys) -> str:
    # The mean size of a Gaussian error is 0.8 of its standard deviation.
    noise = noise_for((number_in(with_unit(value, "%"), units.PERCENT) or 10) / 0.8)
    return (
        f"a model's error is its own; for this MARD at {USUAL_MG_DL} mg/dL, "
        f"take 'model: ideal', and {_on_sensor('noise', noise)}"
    )


def _noise(value: Any, _: Keys) -> str | None:
    share_pct = number_in(value, units.PERCENT)
    size = noise_for(share_pct) if share_pct else with_unit(value, "mg/dL")
    return _on_sensor("noise", size if number_in(size, units.GLUCOSE) else "10 mg/dL")


def _bias(value: Any, _: Keys) -> str:
    if (share_pct := number_in(value, units.PERCENT)) is not None:
        return _on_sensor("scale", f"{100 + share_pct:g}%")
    return _on_sensor("add", with_unit(value, "mg/dL"))


def _lag(value: Any, _: Keys) -> str:
    late = _on_sensor("delay", with_unit(value, "min"))
    return f"the patient's model has the lag of the tissue; for readings that come later, {late}"


IN_CAMPAIGN: dict[str, Guess] = {
    key: _to_vary(key)
    for ours, others in _VARIED.items()
    for key in (ours, "patient", *others.split())
}
IN_PATIENT: dict[str, Guess] = {
    **dict.fromkeys(("weight", "body_weight", "weight_kg", "bw", "mass"), _weight),
    **dict.fromkeys(("isf", "cf"), _correction_factor),
    "age": _age,
}
IN_SCENARIO: dict[str, Guess] = {
    **{key: _to_campaign(key) for key in ("patients", "seeds", "runs", "repeats", "controllers")},
    **dict.fromkeys(("meals", "meal", "carbs"), _to_events("meal", "45 g")),
    **dict.fromkeys(("boluses", "bolus"), _to_events("bolus", "2 U")),
    **{unit: _to_duration(unit) for unit in ("days", "hours", "minutes")},
    "weight": _weight,
}
IN_CGM: dict[str, Guess] = {
    **dict.fromkeys(("mard", "accuracy"), _mard),
    **dict.fromkeys(("noise", "noise_sd", "sd", "error"), _noise),
    **dict.fromkeys(("bias", "offset"), _bias),
    **dict.fromkeys(("lag", "delay", "latency"), _lag),
}
