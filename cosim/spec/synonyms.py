"""Words that people reach for in place of ours. They are never accepted, only led to ours."""

from collections.abc import Iterable

from ..errors import nearest, shorten, unknown
from .tree import fold

_KEYS = {
    "at": "time start from begin when",
    "for": "duration length lasts",
    "over": "duration extended for",
    "until": "to end stop",
    "every": "repeat interval period",
    "period": "interval every",
    "kind": "type",
    "message": "type bolus",
    "model": "type kind algorithm",
    "channel": "target on signal where",
    "value": "factor sd std sigma rate by delay amount size magnitude offset bias",
    "offsets": "points profile value",
    "lowest": "min minimum low lower",
    "highest": "max maximum high upper",
    "probability": "p chance",
    "meal": "carbs carbohydrate eat",
    "bolus": "insulin dose",
    "carbs": "amount to value grams meal",
    "injection": "pen inject",
    "source": "sensor",
    "devices": "device",
    "run_in": "warm_up lead_in",
    "strength": "concentration potency",
    "heart_rate": "hr pulse",
    "meal_plan": "meals",
    "events": "meals",
    "cgm": "sensor",
    "buses": "radio bus links",
    "life": "expiry lifetime",
    "latency": "delay",
    "loss": "drop",
    "target": "setpoint",
    "correction_factor": "isf cf",
    "carb_ratio": "icr cr",
    "runs": "n count samples size",
    "vary": "cases grid sweep matrix",
}
_NAMES = {
    "hold": "freeze frozen stuck",
    "add": "offset bias",
    "truncate": "occlusion block zero",
    "shift": "stamp timestamp shift_stamp",
    "drop": "loss lose dropout",
    "scale": "gain multiply",
    "pump.command": "pump controller command",
    "pump.delivery": "insulin delivery",
    "cgm.glucose": "sensor",
    "latin-hypercube": "lhs",
    "long-acting": "glargine degludec detemir basal long",
    "intermediate-acting": "nph",
    "short-acting": "regular",
    "old": "keep stale",
    "glucose": "bg plasma",
    "tir": "time_in_range",
}
"""Each of our words, with the others that may mean it. The first that is on offer wins."""


def _synonym(word: object, known: Iterable[str], table: dict[str, str]) -> str | None:
    offered, folded = set(known), fold(str(word))
    return next(
        (w for w, others in table.items() if w in offered and folded in others.split()), None
    )


def meant_key(key: str, known: Iterable[str]) -> str | None:
    """The known key of the same meaning, or else of a similar spelling, or None."""
    options = list(known)
    return _synonym(key, options, _KEYS) or nearest(key, options)


def unknown_word(what: str, word: object, known: Iterable[str]) -> str:
    """As `unknown`, but a word of the same meaning comes before one that is spelt alike."""
    options = list(known)
    if meant := _synonym(word, options, _KEYS if what == "key" else _NAMES):
        return f"unknown {what} {shorten(word)}; did you mean '{meant}'?"
    return unknown(what, word, options)
