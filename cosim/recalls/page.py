"""The report of one or more recalls."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..analysis.series import Steps
from ..analysis.severity import GRAVE
from ..kernel.clock import MINUTE_MS, span_text
from ..report.charts import (
    BLUE,
    FAULT_FREE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    RECEIVED,
    TRUTH,
    VERMILION,
    GlucoseChart,
    Period,
    Stroke,
    TimeChart,
    merged,
)
from ..report.lanes import Lanes, Look, windows_of
from ..report.page import banner, render
from ..runs.arms import Arm
from ..spec.document import one_line
from .cohort import ARMS
from .judging import error_of
from .result import RecallResult
from .tables import overall, set_caveats, set_status, trace_rows

STROKES = {"without": FAULT_FREE, "mitigated": Stroke(BLUE, 1.9, (2, 3)), "defect": TRUTH}
"""In the order of drawing."""
CLOSE_MIN = 5
"""Firings of a defect that are closer than this are shaded as one."""

_DOINGS = {
    "meal": Look("Meal", "triangle-up", PURPLE, 10),
    "rescue": Look("Rescue", "triangle-up-open", PURPLE, 10),
    "bolus": Look("Bolus entered", "diamond", BLUE, 8, 0.2),
    "site_change": Look("Site change", "square", GREEN, 8, 0.2),
}
_START = Look("Defect starts", "triangle-right", ORANGE, 11)
_ALARM = Look("Alarm reaches the person", "line-ns-open", VERMILION, 10)
_METER = Look("Meter shows a result", "circle-open", INK, 9)
_NO_INSULIN = Look("No insulin arrives", "", GREY, 4)


def _defect_windows(defect: Arm) -> list[tuple[float, float]]:
    windows_min = [window for fault in defect.found.faults for window in fault.windows_min]
    return [(start, end) for start, end in merged(windows_min, CLOSE_MIN).tolist()]


def _glucose_chart(result: RecallResult, period: Period) -> TimeChart:
    arms, defect = result.arms, result.arms["defect"]
    chart = GlucoseChart(period, "True glucose", 230)
    if any(fault.channel == "cgm.glucose" for fault in defect.found.faults):
        readings = Steps.of(defect.received["cgm.glucose"], lambda reading: reading.glucose_mg_dl)
        times_min = readings.times_ms / MINUTE_MS
        chart.marks(
            "Sensor, with the defect", times_min, readings.values, "circle", RECEIVED.color, 3
        )
    for name, stroke in STROKES.items():
        if name in arms:
            glucose_mg_dl = arms[name].glucose_mg_dl
            chart.line(
                ARMS[name], np.arange(len(glucose_mg_dl), dtype=float), glucose_mg_dl, stroke
            )
    order = list(ARMS.values())
    chart.legend.sort(key=lambda entry: (*order, entry["name"]).index(entry["name"]))
    if result.caused:
        times_min = np.array([violation.at_min for violation in result.caused])
        levels_mg_dl = defect.glucose_mg_dl[times_min.astype(int)]
        chart.marks("Violation", times_min, levels_mg_dl, "x", INK, 12)
        for violation, level_mg_dl in zip(result.caused, levels_mg_dl, strict=True):
            look = {"yshift": 10, "bgcolor": INK, "font": {"color": "white"}}
            chart.label(violation.harm, violation.at_min, level_mg_dl, **look)
    chart.target_range()
    chart.shade("Defect", _defect_windows(defect), ORANGE)
    return chart


def _add_lane(chart: Lanes, label: str, arm: Arm) -> None:
    def dots(look: Look, said: list[tuple[int, str]]) -> None:
        chart.dots(lane, look, [at_ms / MINUTE_MS for at_ms, _ in said], lambda i: said[i][1])

    lane, received = chart.lane(label), arm.received
    stops = [(at_ms / MINUTE_MS, not flow.rate_u_h) for at_ms, flow in received["pump.delivery"]]
    windows_min = [w for w in windows_of(stops, chart.period.end_min) if w[1] > w[0]]
    chart.bars(lane, _NO_INSULIN, windows_min, "no insulin arrives")
    starts = (
        (fault.windows_min[0][0], fault.name) for fault in arm.found.faults if fault.windows_min
    )
    dots(_START, sorted((round(at_min * MINUTE_MS), name) for at_min, name in starts))
    for what, look in _DOINGS.items():
        dots(look, [(note.at_ms, note.text) for note in arm.notes if note.what == what])
    dots(_ALARM, [(at_ms, f"{a.name} alarm") for at_ms, a in received["alarm"] if a.on])
    shown = received["meter.glucose"]
    dots(_METER, [(at_ms, f"the meter shows {r.glucose_mg_dl:.4g}") for at_ms, r in shown])


def _charts(result: RecallResult) -> list[TimeChart]:
    if not result.scenario or error_of(result.arms):
        return []
    scenario = result.scenario
    period = Period(scenario.start.time_of_day_ms, scenario.duration_ms / MINUTE_MS)
    lanes = Lanes(period, "What happened", 40)
    lanes.layout["xaxis"]["visible"] = False
    for name, arm in result.arms.items():
        _add_lane(lanes, ARMS[name], arm)
    return [_glucose_chart(result, period), *([lanes] if lanes.traces else [])]


def _item(result: RecallResult) -> dict[str, Any]:
    delay_min, scenario = result.time_to_harm_min, result.scenario
    return {
        "result": result,
        "section": result.section,
        "arms": {name: arm.found for name, arm in result.arms.items()},
        "judged": {name: arm.judgement for name, arm in result.arms.items()},
        "clock": lambda at_min: scenario and scenario.clock(at_min * MINUTE_MS),
        "cohort": result.cohort,
        "delay": "" if delay_min is None else span_text(round(delay_min) * MINUTE_MS),
        "patient": scenario and f"{scenario.patient.model} {scenario.patient.id}",
        "charts": _charts(result),
        "rows": list(trace_rows(result)),
    }


def recalls_page(results: Sequence[RecallResult], system: dict[str, Any]) -> str:
    """The whole page, as HTML."""
    items = [_item(result) for result in results]
    harmed = {result.id for result in results if result.status == "harmed" and results[1:]}
    return render(
        "recalls.html",
        name=results[0].id if len(results) == 1 else "Recalls",
        description="These are simulations of published descriptions, not of the makers' devices. "
        "They say nothing about how often a defect occurred, or about a product today.",
        status=banner(
            set_status(results), alarming=any((result.severity or 0) >= GRAVE for result in results)
        ),
        # Where there is harm, the caveats are in that recall's section.
        caveats=[c for c in set_caveats(results) if c.text.partition(": ")[0] not in harmed],
        verdict=overall(results),
        # Each recall's section has its own. These could undo a reassuring result.
        warnings=[f"{r.id}: {text}" for r in results if not r.harm for text in r.warnings],
        charts=[],  # the template draws them itself, as they come into view
        drawn=[chart for item in items for chart in item["charts"]],
        items=items,
        system={name: one_line(value) for name, value in system.items()},
        ARMS=ARMS,
    )
