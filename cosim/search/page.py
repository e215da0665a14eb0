"""The report of a search. It is drawn from what the runs left, so it costs no further run."""

import numpy as np

from ..analysis.parting import Parting
from ..design.plausible_space import PlausibleSpace
from ..kernel.clock import MINUTE_MS, span_text
from ..report.charts import (
    BLUE,
    FAULT_FREE,
    GREEN,
    INK,
    ORANGE,
    PURPLE,
    RECEIVED,
    TRUTH,
    GlucoseChart,
    Period,
    Stroke,
    TimeChart,
)
from ..report.page import Status, banner, render
from ..spec.scenario import Scenario
from .exploration import Exploration
from .findings import Findings
from .trial import Trial

DELIVERED = Stroke(BLUE, 1.3, filled=True)
REFERENCE = Stroke(GREEN, 2)
BASAL_MULTIPLE = 6
"""The insulin axis ends at so many times the mean rate, or a bolus would flatten the rest."""


def _charts(
    scenario: Scenario,
    trial: Trial,
    without: Trial | None,
    violated_min: float | None,
    parting: Parting | None = None,
) -> list[TimeChart]:
    trace, pair = trial.trace, without.trace if without else None
    if trace is None or len(trace.times_min) < 2:
        return []
    period = Period(scenario.start.time_of_day_ms, scenario.duration_ms / MINUTE_MS)
    glucose = GlucoseChart(period, "Glucose", 240)
    del glucose.layout["xaxis"]["title"]
    insulin = TimeChart(period, "Insulin delivered", "U/h", 100)
    other = trial.reference and trial.reference.trace
    insulin.line(
        "This system" if other else "This run",
        trace.times_min,
        trace.delivery_u_h,
        DELIVERED,
        steps=True,
    )
    glucose.line("Sensor, as last received", trace.times_min, trace.cgm_mg_dl, RECEIVED)
    if pair:
        name = "Undisturbed"
        glucose.line(name, pair.times_min, pair.glucose_mg_dl, FAULT_FREE)
        if not other:
            insulin.line(name, pair.times_min, pair.delivery_u_h, FAULT_FREE, steps=True)
    if other:
        glucose.line("The reference", other.times_min, other.glucose_mg_dl, REFERENCE)
        insulin.line("The reference", other.times_min, other.delivery_u_h, REFERENCE, steps=True)
    glucose.line("This system" if other else "True", trace.times_min, trace.glucose_mg_dl, TRUTH)
    glucose.legend.reverse()
    if violated_min is not None:
        row = [int(abs(trace.times_min - violated_min).argmin())]
        at_min = np.array([violated_min])
        glucose.marks("First violation", at_min, trace.glucose_mg_dl[row], "x", INK, 13)
    if parting:
        at_min = np.array([parting.time_min])
        level_mg_dl = np.interp(at_min, trace.times_min, trace.glucose_mg_dl)
        glucose.marks("They part", at_min, level_mg_dl, "diamond", PURPLE, 13)
    glucose.target_range()
    windows_min = [window for fault in trial.faults for window in fault.windows_min]
    glucose.shade("Fault", windows_min, ORANGE)
    insulin.shade("", windows_min, ORANGE)
    rates_u_h = trace.delivery_u_h[:-1]
    top_u_h = BASAL_MULTIPLE * float(rates_u_h.mean())
    insulin.layout["yaxis"] = {"rangemode": "tozero"}
    if rates_u_h.max() > top_u_h:
        insulin.layout["yaxis"] = {"range": [0, top_u_h]}
        insulin.note = "Boluses reach past the top. Point at one for its mean rate."
    return [glucose, insulin]


def _status(result: Findings) -> Status:
    # Finding nothing is not a pass.
    return "nothing found" if result.status == "passed" else banner(result.status)


def search_page(result: Findings) -> str:
    """The whole page, as HTML."""
    scenario, space = result.scenario, result.space
    panels = []
    for finding in result.findings:
        at_min = finding.violated.first_violation_min if finding.violated else None
        if at_min == scenario.duration_ms / MINUTE_MS:  # an outcome has no one time
            at_min = None
        panels.append(
            _charts(finding.scenario, finding.trial, finding.without, at_min, finding.parting)
        )
    nearest = []
    if not (result.found or result.error) and (index := result.nearest()) is not None:
        budget = result.falsifier.budget
        point, trial = budget.closest[index]
        without = budget.trials.get(point.with_picks()) if point.picks else None
        nearest = _charts(result.scenario_of(point), trial, without, None)
    sized = {template.shape.dimension for template in space.templates}
    return render(
        "search.html",
        name=scenario.name,
        description=scenario.description,
        status=_status(result),
        verdict=result.verdict,
        caveats=result.caveats,
        warnings=result.warnings,
        clock=lambda at_min: scenario.clock(at_min * MINUTE_MS),
        charts=[*nearest, *(chart for charts in panels for chart in charts)],
        result=result,
        summary=result.summary(),
        findings=list(zip(result.findings, panels, strict=True)),
        nearest=nearest,
        space=space,
        explored=result if isinstance(result, Exploration) else None,
        plausible=isinstance(space, PlausibleSpace),
        kinds=sorted({template.kind for template in space.templates}),
        longest=span_text(space.longest_min * MINUTE_MS),
        limits=[unit.text(limit) for unit, limit in space.limits.items() if unit in sized],
    )
