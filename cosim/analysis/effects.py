"""What a fault did to the messages, in words, from what was sent and what arrived."""

from collections import Counter
from typing import Any

from ..engine import World
from ..kernel.bus import Fate
from ..kernel.channels import CHANNELS
from ..kernel.clock import span_text
from ..kernel.messages import kind_of
from ..spec.targets import quantities, type_name
from ..spec.units import dimension_of

_NOUNS = {
    "body.glucose": "what the sensor measures",
    "body.meal": "the meal that reaches the body",
    "pump.delivery": "the insulin that reaches the body",
    "cgm.glucose": "the sensor's reading",
    "cgm.controller": "the reading that the controller gets",
    "cgm.display": "the reading on the display",
    "meter.glucose": "the meter's reading",
    "user.meal": "the entry of carbohydrate",
    "user.bolus": "the bolus that the person entered",
    "pump.command": "the {kind} command",
    "pump.status": "the pump's {kind}",
    "pump.display": "the bolus on the pump's screen",
    "pump.pressure": "the pressure that the pump senses",
    "pump.clock": "the error of the pump's clock",
    "controller.iob": "the controller's insulin on board",
    "calculator.iob": "the calculator's insulin on board",
    "calculator.glucose": "the calculator's glucose",
    "body.injection": "the injection that reaches the body",
    "cgm.backfill": "the backfilled reading",
    "user.injection": "the logged injection",
    "user.glucose": "the entered fingerstick",
    "user.mode": "the {kind} that the person set",
    "controller.correction_factor": "the controller's correction factor",
    "controller.carb_ratio": "the controller's carb ratio",
    "controller.basal": "the controller's scheduled basal",
    "controller.target": "the controller's target",
    "alarm": "the {name} alarm",
}


def _noun(channel: str, message: Any) -> str:
    kind = type_name(kind_of(message)).replace("_", " ")
    name = getattr(message, "name", "").replace("_", " ")
    return _NOUNS.get(channel, "the {kind} on " + channel).format(kind=kind, name=name)


def _quantity(value: float, field: str) -> str:
    return dimension_of(field).text(float(f"{value:.3g}") if abs(value) < 1000 else value)


def _change(channel: str, fates: list[Fate]) -> str:
    """Of the parcels whose content was altered."""
    message: Any = fates[0].parcel.message
    fields = [*CHANNELS[channel].values.get(kind_of(message), ())]
    fields += quantities(kind_of(message)).values()
    pairs: list[tuple[Any, Any]] = [
        (fate.parcel.original, fate.parcel.message)
        for fate in fates
        if type(fate.parcel.message) is type(message)
    ]
    field = next((f for f in fields if any(getattr(a, f) != getattr(b, f) for a, b in pairs)), None)
    if field is None:
        shift_ms = message.stamp_ms - pairs[0][0].stamp_ms
        return f"is dated {span_text(abs(shift_ms))} too {'late' if shift_ms > 0 else 'early'}"
    values = [(getattr(a, field), getattr(b, field)) for a, b in pairs]
    sent, got = max(values, key=lambda pair: abs(pair[1] - pair[0]))
    shares = {round(b / a, 3) for a, b in values if a}
    if field == "strength_pct":
        return f"has {got:g}% of its usual strength"
    if channel == "pump.delivery" and len(shares) == 1 and (len(values) > 1 or not got):
        return f"is {shares.pop():.0%} of what the pump gives"
    if len(values) == 1:
        return f"is {_quantity(got, field)} in place of {_quantity(sent, field)}"
    errors = {f"{b - a:.3g}" for a, b in values}
    if len({b for _, b in values}) == 1 and (len(errors) > 1 or not got):
        return f"is stuck at {_quantity(got, field)}"
    if len(shares) == 1 and len(errors) > 2 and min(shares) > 0:
        return f"is {shares.pop():.0%} of what it should be"
    more, less = ("long", "short") if field == "duration_ms" else ("high", "low")
    way = more if got > sent else less
    return f"is {'up to ' * (len(errors) > 1)}{_quantity(abs(got - sent), field)} too {way}"


def _way(fate: Fate, fault: str, seen: set[int]) -> str:
    parcel = fate.parcel
    if not fate.arrived:
        return "lost" if parcel.touched_by[-1] == fault else ""
    if fault in parcel.moved_by:
        return (
            "forged" if parcel.original is None else "repeated" if parcel.number in seen else "late"
        )
    return "altered" if fault in parcel.altered_by and parcel.original else ""


def effect_in_words(world: World, fault: str) -> str:
    """The most frequent thing that it did on the channel where it first had an effect."""
    affected = (channel for channel in world.sim.channels.values() if fault in channel.effects_ms)
    channel, *others = sorted(affected, key=lambda channel: channel.effects_ms[fault])
    ways, seen = [], set[int]()
    for fate in channel.fates:
        if fault in fate.parcel.touched_by and (way := _way(fate, fault, seen)):
            ways.append((way, fate))
        seen.add(fate.parcel.number)
    if not ways:
        return f"messages on {channel.name} are held back, and do not arrive before the end"
    way = Counter(way for way, _ in ways).most_common(1)[0][0]
    fates = [fate for other, fate in ways if other == way]
    message: Any = fates[0].parcel.message
    if way == "altered":
        text = _change(channel.name, fates)
    elif way == "late":
        delays_ms = {fate.at_ms - fate.parcel.sent_ms for fate in fates}
        text = f"arrives {'up to ' * (len(delays_ms) > 1)}{span_text(max(delays_ms))} late"
    elif way == "forged" and channel.name == "alarm":
        text = "sounds without its cause"
    elif way == "forged":
        fields = CHANNELS[channel.name].values.get(kind_of(message), ())[:1]
        size = "".join(f", for {_quantity(getattr(message, name), name)}," for name in fields)
        text = f"arrives{size} although nobody has just sent it"
    else:
        text = "is lost" if way == "lost" else "arrives more than once"
    until = (
        f", until {world.scenario.clock(fates[-1].at_ms)}"
        if fates[-1].at_ms > fates[0].at_ms
        else ""
    )
    windows_ms = next(each for each in world.faults if each.name == fault).windows_ms()
    spans_ms = [span for span in windows_ms if span[1] > max(span[0], fates[0].parcel.sent_ms)]
    if spans_ms and (len(spans_ms) > 1 or CHANNELS[channel.name].level):
        until = f", until {world.scenario.clock(spans_ms[0][1])}"
    if len(spans_ms) > 1:
        again = "again" if len(spans_ms) == 2 else f"{len(spans_ms) - 1} more times"
        until += f", and {again} from {world.scenario.clock(spans_ms[1][0])}"
    elsewhere = (
        f"; the fault also acts on {', '.join(other.name for other in others)}" if others else ""
    )
    return f"{_noun(channel.name, message)} {text}{until}{elsewhere}"
