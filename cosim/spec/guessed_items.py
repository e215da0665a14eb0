"""Events and faults in a form that we lack, and the line to write instead. See `guesses`."""

from collections.abc import Collection

from ..kernel.channels import CHANNELS
from .document import one_line
from .guesses import USUAL_MG_DL, Keys, as_fault, noise_for, number_in, respelt, with_unit
from .tree import fold, get
from .units import DURATION, PERCENT

_TIMING = ("name", "at", "after", "when", "for", "until", "every", "probability")
_FAULT_KEYS = ("kind", "channel", "bus", "value", *_TIMING)
_FLOW, _SENSOR = "pump.delivery", "cgm.glucose"
_FAILURES = {
    "occlusion occluded blockage pump_occlusion no_delivery pump_failure": ("truncate", _FLOW),
    "site_failure infusion_set_failure leakage disconnect disconnection": ("leak", _FLOW),
    "over_delivery overdelivery overdose under_delivery underdelivery": ("scale", _FLOW),
    "signal_loss sensor_dropout cgm_dropout sensor_failure cgm_failure": ("drop", _SENSOR),
    "sensor_stuck stuck_sensor frozen_sensor sensor_freeze cgm_freeze": ("hold", _SENSOR),
    "sensor_bias cgm_bias sensor_offset sensor_error calibration_error": ("add", _SENSOR),
    "sensor_noise cgm_noise": ("noise", _SENSOR),
    "sensor_drift cgm_drift": ("drift", _SENSOR),
    "missed_bolus missed_meal_bolus unannounced_meal": ("drop", "user.meal"),
}
"""The everyday names of failures, each with the kind and the channel that make it."""
_BY_LENGTH = ("exercise", "sleep", "suspend", "illness", "compression", "signal_loss", "open_loop")
_NEEDS = {"exercise": {"intensity": "60%"}, "illness": {"sensitivity": "60%"}}
_EFFORTS = {"light": "25%", "moderate": "50%", "vigorous": "75%", "intense": "75%"}


def _failure(name: str, keys: Keys) -> Keys | None:
    found = next((made for names, made in _FAILURES.items() if name in names.split()), None)
    if not found:
        return None
    kind, channel = found
    value, share_pct = keys.get("value"), number_in(keys.get("value"), PERCENT)
    sized: Keys = {}
    if kind == "truncate" and share_pct and 0 < share_pct < 100:
        kind, sized = "scale", {"field": "rate", "value": f"{100 - share_pct:g}%"}
    elif kind == "scale":
        step_pct = abs(share_pct or 30) * (-1 if name.startswith("under") else 1)
        sized = {"value": f"{100 + step_pct:g}%"}
    elif kind == "leak" and share_pct:
        sized = {"value": value}
    elif channel == _SENSOR and kind not in ("drop", "hold"):
        sized = {"value": with_unit(value or 20, "mg/dL")}
    timing = {key: value for key, value in keys.items() if key in _TIMING}
    line = {"kind": kind, "channel": channel, **sized, **timing}
    return _by_share(line) or line


def _by_share(keys: Keys) -> Keys | None:
    """A fault that takes an amount, and was given a percentage."""
    kind, share_pct = fold(str(keys.get("kind"))), number_in(keys.get("value"), PERCENT)
    if share_pct is None:
        return None
    factor_pct = {"add": 100 + share_pct, "sub": 100 - abs(share_pct), "set": share_pct}
    if kind in factor_pct:
        return keys | {"kind": "scale", "value": f"{max(0, factor_pct[kind]):g}%"}
    if kind in ("noise", "drift", "spike") and str(keys.get("channel")).startswith("cgm."):
        return keys | {"value": "-" * (share_pct < 0 and kind != "noise") + noise_for(share_pct)}
    return None


def named_fault(data: Keys, kinds: Collection[str], events: Collection[str]) -> str | None:
    """For a fault whose kind is the everyday name of a failure, or an event."""
    keys = respelt(data, _FAULT_KEYS)
    name = fold(str(keys.get("kind")))
    if name in kinds:
        return None
    if line := _failure(name, keys):
        return f"'{name}' is a kind of fault on a channel; write {one_line(line)}"
    if name in events and name not in CHANNELS:
        example = _by_length(name, {"at": "08:00", **keys}) if name in _BY_LENGTH else None
        if example:
            kept = {k: v for k, v in example.items() if k not in ("kind", "channel", "value")}
            return f"'{name}' is an event; under 'events' write {one_line(kept)}"
        return f"'{name}' is an event; it goes under 'events', as a key beside 'at'"
    return None


def fault_advice(data: Keys, key: str) -> str | None:
    """What to add to the problem with this key of a fault."""
    keys = respelt(data, _FAULT_KEYS) if get(data, "kind") is None else data
    if keys is not data and fold(key) not in keys:
        return f"Write {one_line(_by_share(keys) or keys)}" if "kind" in keys else None
    if key == "value" and (line := _by_share({fold(k): v for k, v in data.items()})):
        share = "a share" if line["kind"] == "scale" else f"that share of {USUAL_MG_DL} mg/dL"
        return f"For {share}, write {one_line(line)}"
    return None


def _by_length(kind: str, keys: Keys) -> Keys:
    line = {k: v for k, v in keys.items() if k != "for"}
    line[kind] = with_unit(keys.get("for", "1h"), "min")
    if effort := _EFFORTS.get(str(keys.get("intensity", keys.get(kind))).lower()):
        line["intensity"] = effort
    return line if "heart_rate" in line else line | _NEEDS.get(kind, {}) | line


def dosed_meal(at: object, meal: object, bolus: object, how: str = "bolus") -> str:
    """The two things that a meal with a bolus of its own can mean."""
    eaten = {"at": at, "meal": meal}
    return (
        f"If this is its whole dose, write {one_line(eaten | {'announced': False})} and "
        f"{one_line({'at': at, how: bolus})}; or give the controller 'meal_bolus: false', so "
        "that it still learns of the meal. If it comes on top of the meal's own bolus, give the "
        "meal 'announced: true'"
    )


def event_advice(data: Keys, kinds: Collection[str]) -> str | None:
    """For an event that was refused: what to write in place of all of it."""
    keys = {fold(key): value for key, value in data.items()}
    marked = [key for key in keys if key in kinds]
    if not marked:
        return _named_event(keys, kinds)
    keys = respelt(keys, ["at", "for", "until", *(k for k in keys if k not in _LENGTHS_AND_TIMES)])
    kind, at = marked[0], keys.get("at", "08:00")
    value = keys[kind]
    if sorted(marked) == ["bolus", "meal"]:
        apart = "an event does one thing; write meal and bolus as separate events"
        return f"{apart}. {dosed_meal(at, keys['meal'], keys['bolus'])}"
    if marked[1:]:
        return None
    if kind in ("occlusion", "site_failure"):
        keys |= {"for": value} if number_in(value, DURATION) else {}
        if keys.keys() & {"for", "until"} and (line := _failure(kind, keys | {"value": value})):
            return f"as an event, it lasts until a site change; for a set time, {as_fault(line)}"
        return f"write {one_line(keys | {kind: '100%'})}" if value is True else None
    if kind in ("basal", "temp_basal") and (share_pct := number_in(value, PERCENT)):
        signed = str(value).strip()[0] in "+-"
        line = {
            "at": at,
            "override": f"{share_pct + 100 * signed:g}%",
            "for": keys.get("for", "2h"),
        }
        return (
            f"'{kind}' is a rate, such as 0.5 U/h; to scale the controller's basal, and its "
            f"carb ratio and correction factor with it, write {one_line(line)}"
        )
    if kind == "basal" and "for" in keys:
        line = {"at": at, "temp_basal": value, "for": keys["for"]}
        return f"'basal' holds from then on; for a set time, write {one_line(line)}"
    if kind in _BY_LENGTH and "for" in keys:
        return f"the value of '{kind}' is its length; write {one_line(_by_length(kind, keys))}"
    return None


_LENGTHS_AND_TIMES = ("time", "start", "from", "duration", "length", "to", "end")


def _named_event(keys: Keys, kinds: Collection[str]) -> str | None:
    """`{type: meal, carbs: 50}`, or a fault among the events."""
    marker = next((key for key in ("type", "kind", "event") if key in keys), None)
    if marker is None:
        return None
    name = fold(str(keys.pop(marker)))
    keys = respelt(keys, ["at", "for", *(k for k in keys if k not in _LENGTHS_AND_TIMES)])
    if "channel" in keys and name not in kinds:
        return f"this is a fault; {as_fault({'kind': name, **keys})}"
    if name in _BY_LENGTH:
        return f"an event's kind is a key; write {one_line(_by_length(name, keys))}"
    amount = next((k for k in keys if k in ("carbs", "amount", "value", "units", "rate")), None)
    if name in kinds and amount and not ("for" in keys and name in ("occlusion", "site_failure")):
        line = {name if key == amount else key: value for key, value in keys.items()}
        return f"an event's kind is a key; write {one_line(line)}"
    fault = _failure(name, keys)
    return f"this is a fault; {as_fault(fault)}" if fault else None
