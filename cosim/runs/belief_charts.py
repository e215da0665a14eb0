"""What the controller believed, beside what really was."""

import numpy as np

from ..analysis.on_board import on_board
from ..analysis.trace import entered_g
from ..kernel.clock import MINUTE_MS
from ..report.charts import PURPLE, RECEIVED, TRUTH, AmountChart, GlucoseChart, Period, TimeChart
from .glucose_charts import shade_faults
from .insulin_charts import is_detailed
from .run import Run

_CURVE = "The true line puts what {} through a standard curve, so small gaps mean nothing."


def belief_charts(result: Run, period: Period) -> list[TimeChart]:
    """Each only if the controller has that belief. Carbohydrate also if an entry was wrong."""
    columns = result.columns
    has_iob, has_cob = (np.isfinite(columns[f"controller_{n}"]).any() for n in ("iob_u", "cob_g"))
    entered, eaten = columns["carbs_entered_g"], columns["carbs_g"]
    misentered = entered.any() and not np.allclose(entered[entered > 0], eaten[entered > 0])
    if not (is_detailed(period) and (has_iob or has_cob or misentered)):
        return []
    rows_min = columns["time_min"].astype(float)
    times_min, iob_u, cob_g = on_board(result.world, period.end_min)
    charts: list[TimeChart] = []
    if has_iob:
        charts.append(chart := AmountChart(period, "Insulin on board", "U", 130))
        chart.line("True", times_min, iob_u, TRUTH)
        chart.line("The controller's belief", rows_min, columns["controller_iob_u"], RECEIVED)
        chart.note = "Beyond the scheduled basal. " + _CURVE.format("reached the body")
    if (has_cob and (entered.any() or eaten.any())) or misentered:
        charts.append(chart := AmountChart(period, "Carbohydrate on board", "g", 130))
        chart.line("True", times_min, cob_g, TRUTH)
        if has_cob:
            chart.line("The controller's belief", rows_min, columns["controller_cob_g"], RECEIVED)
        if len((entries := entered_g(result.world)).values):
            chart.marks(
                "Entered", entries.times_ms / MINUTE_MS, entries.values, "circle-open", PURPLE, 11
            )
        chart.note = _CURVE.format("was eaten")
    if np.isfinite(forecast := columns["controller_forecast_mg_dl"]).any():
        charts.append(chart := GlucoseChart(period, "The controller's forecast", 150))
        chart.line("True glucose", rows_min, columns["plasma_glucose_mg_dl"], TRUTH)
        chart.line("Where it expects glucose to end", rows_min, forecast, RECEIVED)
        chart.note = (
            "Each point is the end of that moment's forecast, before the dose that follows."
        )
    for each in charts:
        shade_faults(each, result)
    return charts
