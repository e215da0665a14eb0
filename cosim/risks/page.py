"""The page of an assessment."""

from functools import partial

import numpy as np
from markupsafe import Markup

from ..analysis.severity import is_alarming
from ..kernel.clock import MINUTE_MS, clock_text, span_text
from ..report.charts import GREY, INK
from ..report.page import banner, render
from ..report.sketch import sketch
from ..spec.document import dump
from .plan import Plan
from .risk import Risk
from .table import RiskTable
from .worst import BENCH_H, Shown

STEP_MIN = 5


def _drawing(shown: Shown) -> Markup:
    count = len(shown.glucose_mg_dl)
    if count <= STEP_MIN or count > len(shown.usual_mg_dl):
        return Markup()
    lines = [
        ("without the hazard", GREY, "6 4", shown.usual_mg_dl[:count:STEP_MIN]),
        ("with it", INK, "", shown.glucose_mg_dl[::STEP_MIN]),
    ]
    start = [] if shown.start_min is None else [(shown.start_min, shown.start_min + count / 100)]
    times_min = np.arange(0, count, STEP_MIN, dtype=float)
    return Markup(sketch(times_min, lines, start, shown.start_of_day_ms, 150))


def _clock(shown: Shown, at_min: float) -> str:
    return clock_text(shown.start_of_day_ms, at_min * MINUTE_MS)


def _is_harmless(risk: Risk) -> bool:
    is_well = not (is_alarming(risk.worsened_pct, risk.severity) or risk.is_grave)
    return risk.status == "passed" and is_well and risk.change in (None, "same")


def risks_page(table: RiskTable, plan: Plan) -> str:
    """The whole page, as HTML."""
    is_grave = any(risk.is_grave for risk in table.risks)
    return render(
        "risks.html",
        name=f"Risks of {table.system}",
        description="",
        status=banner(table.status, alarming=is_alarming(is_grave, table.severity)),
        verdict=table.verdict,
        warnings=[],
        charts=[],
        table=table,
        plan=plan,
        harmless=[risk for risk in table.risks if _is_harmless(risk)],
        systems=[dump(each) for each in (plan.system, plan.against) if each],
        drawings={name: _drawing(shown) for name, shown in table.shown.items()},
        clocks={name: partial(_clock, shown) for name, shown in table.shown.items()},
        span=lambda length_min: span_text(round(length_min) * MINUTE_MS),
        bench_h=BENCH_H,
    )
