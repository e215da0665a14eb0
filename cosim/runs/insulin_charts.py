"""The insulin of one run. Rates and boluses differ too much in size to share a chart."""

import numpy as np

from ..analysis import insulin
from ..analysis.outcomes import stretches
from ..analysis.series import Steps
from ..analysis.signals import basal_steps, signal_steps
from ..engine import World
from ..kernel.bus import Log
from ..kernel.clock import DAY_MS, MINUTE_MS, SECOND_MS
from ..report.charts import (
    BLUE,
    FAULT_FREE,
    GREY,
    INK,
    PURPLE,
    SKY,
    VERMILION,
    AmountChart,
    Period,
    Stroke,
    TimeChart,
)
from .glucose_charts import shade_faults
from .run import Run

COMMANDED = Stroke(INK, 1.2)
REPORTED = Stroke(VERMILION, 2.4, (2, 2))
DELIVERED = Stroke(SKY, 1.5, filled=True)

WITHOUT = "Delivered without faults"

MAX_DETAILED_DAYS = 7
"""Past this, single rates and boluses merge into a block of ink."""

SAME_SPOT_MS = 5 * MINUTE_MS


def is_detailed(period: Period) -> bool:
    """Whether single doses can be told apart."""
    return period.end_min * MINUTE_MS <= MAX_DETAILED_DAYS * DAY_MS


def _pair(result: Run) -> World | None:
    pair = result.fault_free
    return None if pair is result or pair.error else pair.world


def _differ(one: Steps, other: Steps) -> bool:
    times_ms = np.union1d(one.times_ms, other.times_ms)
    return not np.allclose(one.at(times_ms), other.at(times_ms), equal_nan=True)


def _basal_chart(result: Run, period: Period, commanded: Steps) -> TimeChart:
    world = result.world
    delivered = signal_steps(world, "basal")
    reported = basal_steps(
        world,
        world.sim.channels["pump.delivery"].sent,
        lambda flow: flow.rate_u_h * (1 - flow.bolus_share),
    )
    lines = [("Delivered", delivered, DELIVERED)]
    if _differ(reported, delivered):
        lines.append(("Reported by the pump", reported, REPORTED))
    lines.append(("Commanded", commanded, COMMANDED))
    if pair := _pair(result):
        lines.append((WITHOUT, signal_steps(pair, "basal"), FAULT_FREE))
    # The same times for every line, so that hovering compares rates at one instant.
    rows_ms = result.columns["time_min"] * float(MINUTE_MS)
    times_ms = np.unique(np.concatenate([rows_ms, *(rates.times_ms for _, rates, _ in lines)]))
    chart = AmountChart(period, "Basal rate", "U/h", 170)
    for name, rates, stroke in lines:
        chart.line(name, times_ms / MINUTE_MS, rates.at(times_ms), stroke, steps=True)
    if getattr(world.scenario.pump, "pulse_u", None):
        chart.note = "The pump gives pulses, which are shown as their mean over each 5 min."
    shade_faults(chart, result)
    return chart


def _boluses(flows: Log, end_ms: float, field: str = "insulin_u_h") -> Steps:
    """Each unbroken stretch of bolus flow as one amount, at the time that it began."""
    rates = Steps.of(flows, lambda flow: max(getattr(flow, field), 0) * flow.bolus_share)
    times_ms = np.append(rates.times_ms, end_ms)
    totals_u = rates.integral_until(times_ms)
    # By the share, not the rate: a bolus that is blocked shows as 0 U.
    running = np.array([flow.bolus_share > 0 for _, flow in flows], bool)
    return Steps.of_pairs(
        (times_ms[start], totals_u[stop] - totals_u[start]) for start, stop in stretches(running)
    )


def _summed(boluses: Steps) -> Steps:
    """Two marks on one spot would show a doubled bolus as a single one."""
    groups: list[list[float]] = []
    for at_ms, amount_u in sorted(zip(boluses.times_ms, boluses.values, strict=True)):
        if groups and at_ms - groups[-1][0] < SAME_SPOT_MS:
            groups[-1][1] += amount_u
        else:
            groups.append([at_ms, amount_u])
    return Steps.of_pairs((at_ms, amount_u) for at_ms, amount_u in groups)


def _bolus_chart(result: Run, period: Period, asked: Steps) -> TimeChart | None:
    world, end_ms = result.world, period.end_min * MINUTE_MS
    delivery = world.sim.channels["pump.delivery"]
    given = _boluses(delivery.sent, end_ms, "rate_u_h"), _boluses(delivery.received(), end_ms)
    commanded, reported, delivered = map(_summed, (asked, *given))
    pair = _pair(result)
    usual = _summed(_boluses(pair.sim.channels["pump.delivery"].received() if pair else [], end_ms))
    injected = Steps.of(world.sim.channels["body.injection"].received(), lambda pen: pen.amount_u)
    if not any(len(each.values) for each in (commanded, reported, delivered, usual, injected)):
        return None
    marks = [
        ("Delivered", delivered, "circle", BLUE, 8),
        ("Commanded", commanded, "circle-open", INK, 13),
    ]
    if _differ(reported, delivered):
        marks.insert(1, ("Reported by the pump", reported, "diamond-open", VERMILION, 16))
    if len(injected.values):
        marks.append(("Injected with a pen", injected, "triangle-down", PURPLE, 11))
    if pair:
        marks.append((WITHOUT, usual, "square-open", GREY, 11))
    chart = AmountChart(period, "Boluses", "U", 130)
    chart.note = (
        "Each bolus stands where it began. Those that overlap, or begin within 5 min, are summed."
    )
    for name, boluses, symbol, color, size_px in marks:
        chart.marks(name, boluses.times_ms / MINUTE_MS, boluses.values, symbol, color, size_px)
    shade_faults(chart, result)
    return chart


def _excess_chart(result: Run, period: Period) -> TimeChart | None:
    """A small excess that lasts for hours does not show in the rates."""
    if not _pair(result) or result.error:
        return None
    times_min = result.columns["time_min"].astype(float)
    added_u = (
        result.columns["insulin_delivered_u"] - result.fault_free.columns["insulin_delivered_u"]
    )
    if not np.abs(added_u).max() > 1e-9:
        return None
    chart = AmountChart(period, "Insulin added by the faults", "U", 110)
    chart.line(
        "So far, against the run without them", times_min, np.cumsum(added_u) - added_u, DELIVERED
    )
    shade_faults(chart, result)
    return chart


def _daily_chart(result: Run, period: Period) -> TimeChart:
    end_ms = period.end_min * MINUTE_MS
    edges_ms = np.append(np.arange(0, end_ms, DAY_MS), end_ms)
    totals_u = insulin.running_totals(result.world, edges_ms)
    lines = [("Delivered", "insulin_delivered_u", DELIVERED)]
    if not np.allclose(totals_u["insulin_reported_u"], totals_u["insulin_delivered_u"], rtol=0):
        lines.append(("Reported by the pump", "insulin_reported_u", REPORTED))
    lines.append(("Commanded", "insulin_commanded_u", COMMANDED))
    chart = AmountChart(period, "Insulin in each 24 h", "U", 200)
    chart.note = "Basal and boluses together, counted from the start of the run."
    if end_ms % DAY_MS:
        chart.note += " The last period is shorter."
    # Each total is drawn at both ends of its period, so that the nearest point is always its own.
    times_ms = np.column_stack([edges_ms[:-1], edges_ms[1:] - SECOND_MS]).ravel()
    for name, key, stroke in lines:
        chart.line(name, times_ms / MINUTE_MS, np.diff(totals_u[key]).repeat(2), stroke, steps=True)
    shade_faults(chart, result)
    return chart


def insulin_charts(result: Run, period: Period) -> list[TimeChart | None]:
    """Rates and boluses, or the daily totals of a long run."""
    if not is_detailed(period):
        return [_daily_chart(result, period), _excess_chart(result, period)]
    asked = insulin.commanded(result.world)
    # An extended bolus is a bolus here, as it is in the pump's flow.
    boluses = Steps.of_pairs(asked.boluses_u + asked.extended_u)
    return [
        _basal_chart(result, period, asked.basal_u_h),
        _bolus_chart(result, period, boluses),
        _excess_chart(result, period),
    ]
