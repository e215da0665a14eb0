"""Boluses, injections and meals, as each uploader writes them."""

import re

import numpy as np

from ....kernel.actor import Floats
from ...clock import DAY_S, HOUR_S, shown
from ...insulins import acting, names_slow
from ...record import Flags
from ...streams import SAME_MOMENT_S, Streams
from ...table import number
from ..objects import Item, decoded, given, inner, is_true, numbers
from .treatments import Treatments

_EXTENDED_S = 15 * 60
"""An assumption: a bolus that takes longer was meant to, whatever it is called."""
_AMOUNTS = ("amount", "programmed", "enteredinsulin", "relative", "dose")


def _nested(log: Treatments, part: str, field: str) -> Floats:
    return np.array([number(inner(item, part, field)) for item in log.items], float)


def _parts(log: Treatments) -> tuple[Floats, Floats, Floats]:
    """The units given at once, the units given later, and over how many seconds."""
    items, lengths_s = log.items, log.lengths_s
    now = numbers(items, "insulin")
    # OpenAPS nests the pump's records, and `insulin` is their sum.
    later, copy = _nested(log, "square", "amount"), _nested(log, "bolus", "amount")
    lengths_s = np.where(
        later > 0, np.fmax(60 * _nested(log, "square", "duration"), lengths_s), lengths_s
    )
    copy = np.where(log.says("_type", "bolus"), numbers(items, "amount"), copy)
    now = np.where(given(items, "insulin"), (now - np.nan_to_num(later)).round(6), copy)
    combo = log.says("eventType", "combobolus")
    total = numbers(items, "enteredinsulin")
    share = (
        np.where(
            given(items, "splitExt"), numbers(items, "splitExt"), 100 - numbers(items, "splitNow")
        )
        / 100
    )
    by_rate = np.where(lengths_s > 0, numbers(items, "relative") * lengths_s / HOUR_S, np.nan)
    later = np.where(
        combo & np.isnan(later), np.where(np.isnan(by_rate), total * share, by_rate), later
    )
    now = np.where(combo & ~given(items, "insulin"), total * (1 - share), now)
    square = log.says("type", "square|dual.*|extended") | (lengths_s >= _EXTENDED_S)
    square &= np.isnan(later) & ~log.temp & (now > 0) & (lengths_s > 0)
    now, later = np.where(square, 0, now), np.where(square, now, later)
    # A combination with no length and no amount cancels the one that is running.
    stops_s = np.append(log.times_s[combo & (lengths_s == 0) & ~(now > 0) & ~(later > 0)], np.inf)
    ran_s = np.minimum(lengths_s, stops_s[stops_s.searchsorted(log.times_s, "right")] - log.times_s)
    cut = combo & (ran_s < lengths_s)
    later[cut] *= ran_s[cut] / lengths_s[cut]
    return now, later, np.where(cut, ran_s, lengths_s)


def _injections(item: Item, units: float, typed: bool, by_hand: bool) -> list[tuple[str, float]]:
    """A treatment's insulin by how long it acts. xDrip+ lists each pen in `insulinInjections`."""
    listed = decoded(item.get("insulinInjections") or [])
    if not isinstance(listed, list):
        return [("unclear", units)]
    found: list[tuple[str, float]] = [
        (acting(str(inner(pen, "insulin"))), number(inner(pen, "units"))) for pen in listed
    ]
    if found:
        rest = round(units - sum(amount for _, amount in found), 6)
        return (
            [("unclear", units)] if rest < -0.05 else found + [("unsaid", rest)] * int(rest > 0.05)
        )
    if not units > 0:
        return []
    label, notes = str(item.get("insulinType") or ""), str(item.get("notes") or "")
    if is_true(item.get("isBasalInsulin")) or names_slow(str(item.get("eventType"))):
        return [("slow", units)]
    if not typed:
        return [("slow" if acting(label) == "slow" else "fast", units)]
    if acting(label) != "unsaid":
        return [(acting(label), units)]
    if names_slow(notes) or notes.strip().lower() == "basal":
        alone = acting(notes) == "slow" and not number(item.get("carbs")) > 0
        return [("slow" if alone else "unclear", units)]
    if re.search(r"\bprim(e|ing)\b|air ?shot", notes, re.IGNORECASE):
        return [("unclear", units)]
    return [("unsaid" if by_hand else "fast", units)]


def _rivals(streams: Streams, log: Treatments, units: Floats) -> Flags:
    """The accounts of a bolus that another contradicts. The pump's own is believed."""
    grams, times_s = numbers(log.items, "carbs"), log.times_s
    lost, doubted = np.zeros((2, len(units)), bool)
    rows = np.flatnonzero(units > 0)
    for at, a in enumerate(rows):
        for b in rows[at + 1 : at + 5]:
            if times_s[b] - times_s[a] > SAME_MOMENT_S or units[a] == units[b]:
                continue
            one, other = log.items[a], log.items[b]
            two = log.pumped[a] != log.pumped[b] or one.get("enteredBy") != other.get("enteredBy")
            named = any(
                one.get(n) and one.get(n) == other.get(n) for n in ("_id", "syncIdentifier")
            )
            if named or grams[a] == grams[b] > 0 or (two and times_s[b] - times_s[a] <= 1):
                if log.pumped[a] == log.pumped[b]:
                    doubted[[a, b]] = True
                else:
                    lost[b if log.pumped[a] else a] = True
    streams.add_unclear("bolus_u", times_s, doubted, "one bolus is given with two amounts")
    if lost.any():
        streams.source.note("dropped", "a typed bolus that the pump contradicts", lost.sum())
        streams.source.warn(
            f"a bolus is given with two amounts, and only the pump's was counted ({lost.sum():,}, "
            f"first at {shown(times_s[lost][0])} UTC)"
        )
    return lost | doubted


def _meals(streams: Streams, log: Treatments, dosed: Flags) -> None:
    """AndroidAPS spreads a meal over its duration, which some versions give in milliseconds."""
    lengths_s = np.where(log.lengths_s > DAY_S, log.lengths_s / 60_000, log.lengths_s)
    spread = ~dosed & log.says("eventType", "mealbolus|carb.*|snackbolus|none|")
    grams, entered = numbers(log.items, "carbs"), given(log.items, "carbs")
    streams.add_doses("carbs_g", log.times_s, grams, entered, lengths_s * spread)


def add_doses(streams: Streams, log: Treatments) -> None:
    """Event names depend on the uploader, so the fields decide."""
    items, times_s = log.items, log.times_s
    now, later, lengths_s = _parts(log)
    _meals(streams, log, (now > 0) | (later > 0))
    primed = log.says("type", "prim(e|ing)") | log.says("_type", "prime")
    primed |= log.says("eventType", "prim(e|ing)")
    streams.source.note("dropped", "a prime, which does not reach the body", primed.sum())
    by_hand = (
        log.says("enteredBy", "xdrip.*") | log.says("eventType", "external.*") | (not log.has_pump)
    )
    pens = [
        [] if primed[row] else _injections(item, now[row], not log.pumped[row], by_hand[row])
        for row, item in enumerate(items)
    ]
    fast = np.array(
        [sum(u for kind, u in own if kind in ("fast", "unsaid")) for own in pens], float
    )
    counts = ~primed & ~_rivals(streams, log, fast)
    each = [(int(row), *pen) for row in np.flatnonzero(counts) for pen in pens[row]]
    sums: dict[tuple[int, str], float] = {}
    for row, kind, units in each:  # two equal injections in one treatment are no repeat
        sums[row, kind] = sums.get((row, kind), 0) + units
    rows = np.array([row for row, _ in sums], int)
    streams.add_injections(times_s[rows], np.array([*sums.values()]), [kind for _, kind in sums])
    streams.add_doses("bolus_u", times_s[counts], later[counts], None, lengths_s[counts])
    at_once = (counts & (later > 0) & (lengths_s == 0)).sum()
    streams.source.note("assumed", "an extended bolus has no duration, and counts at once", at_once)

    silent = counts & np.isnan(later) & np.array([not own for own in pens], bool) & (now != 0)
    promised = log.says(
        "eventType", "(correction|extended|square|dual(wave)?)?bolus|smb|external.*"
    )
    promised &= ~given(items, "carbs")
    other = np.any([numbers(items, name) > 0 for name in _AMOUNTS], axis=0) & ~log.temp
    unread = silent & (given(items, "insulin") | promised | other & ~log.halt & ~log.resume)
    cause = "a treatment seems to be a bolus, and has no amount that can be read"
    streams.add_unclear("bolus_u", times_s, unread, cause, lengths_s)
    texts = [f"{item.get('eventType')} {item.get('notes')}" for item in items]
    remarked = np.array([names_slow(text) for text in texts], bool) & ~(now > 0) & ~log.temp
    remarked &= np.array([not own for own in pens], bool)
    cause = "a note names long-acting insulin, and has no amount that can be read"
    streams.add_unclear("long_acting_u", times_s, remarked, cause)
