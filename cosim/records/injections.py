"""Injections whose insulin the file does not name, which may be long-acting."""

from collections.abc import Callable, Sequence

import numpy as np

from ..kernel.actor import Floats
from .clock import DAY_S, HOUR_S, shown
from .record import Flags
from .streams import Doses, Streams

# Assumptions about what a long-acting dose looks like.
LEAST_U = 6
SAME_HOUR_S = 2 * HOUR_S
SAME_SHARE = 0.2
MEAL_WITHIN_S = HOUR_S / 2
_OPTION = "--long-acting 20U (at least), 21:00-23:00 or none"


def _habitual(wall_s: Floats, units: Floats, meals_s: Floats) -> Flags:
    """A large dose without a meal, repeated at one time of day on most days."""
    if len(meals_s) < 2:  # nothing tells it from a usual mealtime dose
        return np.zeros(len(units), bool)
    meals_s = np.sort(meals_s)
    before, after = (meals_s.searchsorted(wall_s + side * MEAL_WITHIN_S) for side in (-1, 1))
    alone = (before == after) & (units >= max(LEAST_U, np.median(units)))
    found = np.zeros(len(units), bool)
    for row in np.flatnonzero(alone):
        days = ((wall_s - wall_s[row]) / DAY_S).round()
        alike = np.abs(wall_s - wall_s[row] - days * DAY_S) <= SAME_HOUR_S
        alike &= alone & (np.abs(units - units[row]) <= SAME_SHARE * units[row])
        week = np.abs(days) <= 3
        found[row] = len(set(days[alike & week])) >= max(2, len(set(days[week])) / 2)
    return found


def _sort(account: Streams, wall: Callable[[Floats], Floats], meals_s: Floats | None) -> None:
    source, doses = account.source, account.doses["bolus_u"]
    pairs = set(account.unnamed)
    rows = np.flatnonzero([pair in pairs for pair in zip(*doses[:2], strict=True)])
    if not len(rows):
        return
    wall_s, units = wall(doses.time_s[rows]), doses.amount[rows]
    slow = np.zeros(len(rows), bool)
    if rule := source.options.long_acting:
        slow = (units >= rule.least_u) & ((wall_s - rule.from_s) % DAY_S <= rule.length_s)
    elif meals_s is not None:
        slow = _habitual(wall_s, units, meals_s)
    for chosen, kind in ((slow, "long-acting"), (~slow, "fast-acting")):
        source.note("assumed", f"an injection of unnamed insulin is {kind}", chosen.sum())
        if chosen.any() and not rule:
            largest = np.where(chosen, units, 0).argmax()
            why = ", as they recur daily with no meal" if kind == "long-acting" else ""
            source.warn(
                f"injections of unnamed insulin were taken as {kind}{why} ({chosen.sum():,}, such "
                f"as {units[largest]:g} U at {shown(wall_s[largest])}); to say which are "
                f"long-acting, give {_OPTION}"
            )
    account.add_doses("long_acting_u", doses.time_s[rows[slow]], units[slow])
    doses.amount[rows[slow]] = 0


def sort_injections(accounts: Sequence[Streams], wall: Callable[[Floats], Floats]) -> None:
    """Move the long-acting ones out of the boluses. `wall` turns times into the person's clock."""
    pumped = any("basal_u_h" in a.levels and not a.basal_is_nominal for a in accounts)
    meals: list[Doses] = [a.doses["carbs_g"] for a in accounts if "carbs_g" in a.doses]
    meals_s = np.concatenate([[], *(wall(d.time_s)[d.amount != 0] for d in meals)])
    for account in accounts:
        if account.unnamed:
            _sort(account, wall, None if pumped else meals_s)
    injected = any("long_acting_u" in account.doses for account in accounts)
    for account in accounts:
        if injected and account.basal_is_nominal and "basal_u_h" in account.levels:
            del account.levels["basal_u_h"]
            account.source.warn(
                "there is long-acting insulin and no sign of a pump, so the profile's basal "
                "was not counted"
            )
