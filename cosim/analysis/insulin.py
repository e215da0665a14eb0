"""Insulin counted three ways, and carbohydrate."""

import math
from operator import attrgetter, itemgetter
from typing import Any, NamedTuple

import numpy as np

from ..engine import World
from ..kernel.actor import Floats, Therapy
from ..kernel.bus import Log
from ..kernel.clock import DAY_MS, HOUR_MS, MINUTE_MS
from ..kernel.messages import Bolus, CancelBolus, ForcedResume, Resume, SetBasal, Suspend, TempBasal
from .outcomes import stretches
from .series import Steps

CHANNELS_READ = (
    *("pump.command", "pump.delivery", "user.bolus", "user.pump", "user.clock"),
    *("body.meal", "body.injection"),
)

STEP_MS = HOUR_MS // 4
ON_BOARD = np.linspace(1, 0, 5 * HOUR_MS // STEP_MS, endpoint=False)
"""An assumption: the share of a dose that is left after each step falls in a line over 5 h."""
NEEDS_INSULIN_MG_DL = 110
"""An assumption: below this, to give little insulin is good control."""


def _schedule(therapy: Therapy, start_of_day_ms: int, end_ms: int) -> list[tuple[int, float]]:
    """Each change of the programmed rate, from some time before the start."""
    if not therapy.basal_schedule:
        return [(0, float(therapy.basal_u_h))]
    return [
        (max(0, day * DAY_MS + from_ms - start_of_day_ms), rate_u_h)
        for day in range(-1, end_ms // DAY_MS + 2)
        for from_ms, rate_u_h in therapy.basal_schedule
    ]


def _zoned_schedule(world: World) -> list[tuple[int, float]]:
    """The same, by the local time that the person has set on the pump."""
    sim, therapy = world.sim, world.therapy
    local_ms = sim.start_of_day_ms
    changes = _schedule(therapy, local_ms, sim.now_ms)
    for at_ms, zone in sim.channels["user.clock"].sent:
        if zone.device == "pump":
            local_ms = (local_ms + zone.shift_ms) % DAY_MS
            changes = [change for change in changes if change[0] < at_ms]
            changes += [
                (max(at_ms, ms), u_h) for ms, u_h in _schedule(therapy, local_ms, sim.now_ms)
            ]
    return changes


def _commands(world: World) -> list[tuple[int, Any, str]]:
    """All that was asked of the pump, in order, and on which channel. A retry asks nothing new."""
    sim = world.sim
    entries = [
        (at_ms, command, name)
        for name in ("pump.command", "user.bolus", "user.pump")
        for at_ms, command in _without_renewals(_first_of_each(sim.channels[name].sent))
    ]
    entries += [(at_ms, rate_u_h, "") for at_ms, rate_u_h in _zoned_schedule(world)]
    entries.sort(key=itemgetter(0))
    return [*entries, (2 * sim.duration_ms + DAY_MS, None, "")]


def _first_of_each(log: Log) -> Log:
    # A retry sends the very same object again.
    if len(set(map(id, map(itemgetter(1), log)))) == len(log):
        return log
    first: dict[int, tuple[int, Any]] = {}
    for entry in log:
        first.setdefault(id(entry[1]), entry)
    return list(first.values())


def _without_renewals(log: Log) -> Log:
    """Of temps that only prolong one another, the first is made to last for all."""
    kept: Log = []
    rate_u_h, end_ms = math.nan, 0
    command: Any
    for at_ms, command in (*log, (0, None)):
        span_ms = command.duration_ms if type(command) is TempBasal else 0
        if span_ms > 0 and at_ms < end_ms and command.rate_u_h == rate_u_h:
            end_ms = at_ms + span_ms
            continue
        if end_ms and end_ms != kept[-1][0] + kept[-1][1].duration_ms:
            kept[-1] = kept[-1][0], TempBasal(0, rate_u_h, end_ms - kept[-1][0])
        rate_u_h, end_ms = (command.rate_u_h, at_ms + span_ms) if span_ms > 0 else (math.nan, 0)
        kept.append((at_ms, command))
    return kept[:-1]


class Commanded(NamedTuple):
    """What a perfect pump would give on the commands as sent."""

    basal_u_h: Steps
    boluses_u: list[tuple[float, float]]
    """Those given at once, each with its time in ms."""
    extended_u: list[tuple[float, float]]
    """Each extended bolus in full, with its start in ms."""
    extended_u_h: Steps
    """The flow of the extended boluses, which a stop cuts short."""

    def total_u(self, times_ms: Floats) -> Floats:
        """All insulin asked for from the start up to each time."""
        total_u = self.basal_u_h.integral_until(times_ms)
        total_u = total_u + Steps.of_pairs(self.boluses_u).sum_before(times_ms)
        return total_u + self.extended_u_h.integral_until(times_ms)


def commanded(world: World) -> Commanded:
    """Follow the schedule and every command as a pump without limits or faults would."""
    rates: list[tuple[float, float]] = []
    flows: list[tuple[float, float]] = []
    boluses: list[tuple[float, float]] = []
    spread: list[tuple[float, float]] = []
    extended: list[tuple[int, float]] = []
    stopped_by: set[str] = set()
    scheduled_u_h, temp_u_h, temp_end_ms, follows_schedule = 0.0, 0.0, 0, True

    def mark(at_ms: int) -> None:
        rate_u_h = temp_u_h if temp_end_ms > at_ms else scheduled_u_h
        rates.append((at_ms, 0.0 if stopped_by else rate_u_h))
        if spread:
            flow_u_h = sum(part_u_h for end_ms, part_u_h in extended if end_ms > at_ms)
            flows.append((at_ms, 0.0 if stopped_by else flow_u_h))

    for at_ms, command, channel in _commands(world):
        if extended or 0 < temp_end_ms <= at_ms:
            for end_ms in sorted((temp_end_ms, *(end_ms for end_ms, _ in extended))):
                if rates[-1][0] < end_ms <= at_ms:
                    mark(end_ms)
            extended = [part for part in extended if part[0] > at_ms]
        kind = type(command)
        if kind is TempBasal:
            rate_u_h, span_ms = command.rate_u_h, command.duration_ms
            if 0.0 <= rate_u_h < math.inf and span_ms >= 0:
                temp_u_h, temp_end_ms = rate_u_h, at_ms + span_ms
        elif kind is Bolus and 0 <= command.amount_u < math.inf:
            if (span_ms := command.duration_ms) > 0:
                extended.append((at_ms + span_ms, command.amount_u * HOUR_MS / span_ms))
                spread.append((at_ms, command.amount_u))
            else:
                boluses.append((at_ms, command.amount_u))
        elif kind is SetBasal:
            scheduled_u_h, follows_schedule = command.rate_u_h, False
        elif kind is float and follows_schedule:
            scheduled_u_h = command
        elif kind is Suspend:
            stopped_by.add(channel)
            extended = []
        elif kind is Resume:
            stopped_by = stopped_by - {channel} if channel == "pump.command" else set()
        elif kind is ForcedResume:
            stopped_by = set()
        elif kind is CancelBolus:
            extended = []
        mark(at_ms)
    return Commanded(Steps.of_pairs(rates), boluses, spread, Steps.of_pairs(flows))


def running_totals(world: World, times_ms: Floats) -> dict[str, Floats]:
    """Each amount from the start up to each time."""
    delivery, meals = world.sim.channels["pump.delivery"], world.sim.channels["body.meal"]

    reported = Steps.of(delivery.sent, attrgetter("rate_u_h")).at_least_0()
    reported_u = delivered_u = reported.integral_until(times_ms)
    if delivery.stages or any(flow.strength_pct != 100 for _, flow in delivery.sent):
        arrived = Steps.of(delivery.received(), attrgetter("insulin_u_h")).at_least_0()
        delivered_u = arrived.integral_until(times_ms)
    injected_u = np.zeros(len(times_ms))
    if injections := world.sim.channels["body.injection"].received():
        injected_u = Steps.of(injections, lambda pen: max(pen.amount_u, 0)).sum_before(times_ms)
        delivered_u = delivered_u + injected_u
    eaten = Steps.of(meals.received(), lambda meal: max(meal.carbs_g, 0))
    return {
        "insulin_commanded_u": commanded(world).total_u(times_ms),
        "insulin_reported_u": reported_u,
        "insulin_delivered_u": delivered_u,
        "carbs_g": eaten.sum_before(times_ms),
        "insulin_injected_u": injected_u,
    }


def unreleased_u(world: World, times_ms: Floats) -> Floats | float:
    """The part of the injections before each time that a slow insulin still holds back."""
    return sum(
        max(pen.amount_u, 0)
        * (times_ms > at_ms)
        * (1 - (times_ms - at_ms) / pen.release_ms).clip(0)
        for at_ms, pen in world.sim.channels["body.injection"].received()
    )


class Shortage(NamedTuple):
    """The longest times for which insulin was short, while glucose gave no reason for that."""

    under_half_min: float = 0.0
    under_quarter_min: float = 0.0
    """Of the insulin on board that the basal keeps there. The half is Tidepool's limit."""
    at_any_glucose_min: float = 0.0
    """Under half, whatever glucose was."""


def shortage(doses_u: Floats, glucose_mg_dl: Floats, basal_u_h: float) -> Shortage:
    """From what was delivered in each `STEP_MS`, and the glucose at the end of each."""
    if not len(doses_u):
        return Shortage()
    usual_u = basal_u_h * STEP_MS / HOUR_MS
    since_long_before_u = np.concatenate((np.full(len(ON_BOARD) - 1, usual_u), doses_u))
    on_board_u = np.convolve(since_long_before_u, ON_BOARD, "valid")

    def longest_min(share: float, above_mg_dl: float = NEEDS_INSULIN_MG_DL) -> float:
        short = (on_board_u < share * usual_u * ON_BOARD.sum()) & (glucose_mg_dl > above_mg_dl)
        steps = max(stop - start - 1 for start, stop in stretches(short)) if short.any() else 0
        return steps * STEP_MS / MINUTE_MS

    any_min = longest_min(1 / 2, -1)
    half_min = any_min and longest_min(1 / 2)
    return Shortage(half_min, half_min and longest_min(1 / 4), any_min)
