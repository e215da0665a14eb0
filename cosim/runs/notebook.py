"""A run's glucose as a small drawing, for a notebook."""

from ..report.charts import GREY, INK, VERMILION
from ..report.sketch import sketch
from .run import Run


def glucose_svg(result: Run) -> str:
    """True and sensed glucose, with the fault-free pair and the times of the faults."""
    columns = result.columns
    times_min = columns["time_min"].astype(float)
    if len(times_min) < 2:
        return ""
    lines = [
        ("sensor", VERMILION, "", columns["cgm_received_mg_dl"]),
        ("true", INK, "", columns["plasma_glucose_mg_dl"]),
    ]
    pair = result.fault_free.columns
    if result.scenario.faults and len(pair["time_min"]) == len(times_min):
        lines.insert(0, ("without faults", GREY, "6 4", pair["plasma_glucose_mg_dl"]))
    windows_min = [window for fault in result.assessment.faults for window in fault.windows_min]
    return sketch(times_min, lines, windows_min, result.scenario.start.time_of_day_ms)
