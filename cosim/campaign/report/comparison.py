"""The report of two campaigns, paired."""

from shlex import quote
from typing import Any

import numpy as np
import pandas as pd

from ...analysis.severity import GRAVE, SEVERE
from ...analysis.signals import truth_of
from ...analysis.wording import counted
from ...report.charts import BLUE, VERMILION, GlucoseChart, Stroke, TimeChart
from ...report.page import banner, render
from ...report.text import clipped
from ...runs.glucose_charts import period_of, shade_faults
from ..levels import levels_of, names_of
from ..losses import HIGHER_MG_DL, TOLERANCES
from ..pairing import SIDES, Pairing
from ..result import each_record, records
from .distributions import dots
from .rerun import CHECKED, repeated

Row = dict[Any, Any]

LISTED = 200
TRACES = 4
MAX_KEYS = 12
MAX_VALUES = 10

_STROKES = {"old": Stroke(BLUE, 1.8, (7, 4)), "new": Stroke(VERMILION, 2.2)}
_SCATTERS = (
    ("Time in range", "tir_pct", "%", (0, 25, 50, 75, 100)),
    ("Lowest glucose", "min_mg_dl", "mg/dL", (0, 45, 90, 135, 180)),
    ("Highest glucose", "max_mg_dl", "mg/dL", (90, 180, 270, 360, 450)),
)


def _overall(both: pd.DataFrame, side: str) -> dict[str, float]:
    h1, h2, passed = (both[f"{side}_{name}"].astype(bool) for name in ("h1", "h2", "passed"))
    shares = {"violation": ~passed, "hazard": h1 | h2, "h1": h1, "h2": h2}
    if (severity := both[f"{side}_severity"]).notna().all():
        shares |= {"severe": severity >= SEVERE, "marked": severity >= GRAVE}
    return {
        **{name: 100 * float(flags.mean()) for name, flags in shares.items()},
        **{name: float(both[f"{side}_{name}"].mean()) for name in TOLERANCES},
        "min_mg_dl": float(both[f"{side}_min_mg_dl"].min()),
        "max_mg_dl": float(both[f"{side}_max_mg_dl"].max()),
    }


def _scatters(both: pd.DataFrame) -> list[Row]:
    is_worse = (both["worse"] != "").to_numpy()
    scatters = []
    for title, name, unit, ticks in _SCATTERS:
        x, y = (
            (both[f"{side}_{name}"].to_numpy(float) - ticks[0]) / (ticks[-1] - ticks[0])
            for side in SIDES
        )
        groups = {"others": ~is_worse, "worse": is_worse}
        layers = {kind: dots(x[chosen], y[chosen]) for kind, chosen in groups.items()}
        scatters.append({"title": title, "unit": unit, "ticks": ticks, "layers": layers})
    return scatters


def _where(pairs: pd.DataFrame, settings: pd.DataFrame) -> dict[str, Row]:
    """For each key, the values with the largest share of runs that got worse."""
    tables = {}
    for key in ("fault", "subject", *settings):
        values = settings[key] if key in settings else pairs[key]
        levels = levels_of(values, MAX_VALUES) if key in settings else names_of(values)
        runs, worse = levels.tally(), levels.tally(pairs["worse"] != "")
        order = [code for code in np.argsort(-worse / runs, kind="stable") if worse[code]]
        if len(runs) > 1 and order:
            rows = [(levels.labels[n], int(worse[n]), int(runs[n])) for n in order[:MAX_VALUES]]
            more = len(order[MAX_VALUES:])
            tables[key] = {"rows": rows, "more": more, "spared": len(runs) - len(order)}
    return tables


def _trace(comparison: Pairing, pair: Row) -> TimeChart | None:
    runs = {}
    for side, result in zip(SIDES, (comparison.old, comparison.new), strict=True):
        again = repeated(result, {name: pair[f"{side}_{name}"] for name in ("run_id", *CHECKED)})
        if again is None or (period := period_of(again)) is None:
            return None
        runs[side] = again, period
    before, after = (period for _, period in runs.values())
    title = f"Run {pair['new_run_id']}: {clipped(pair['fault'], 50)}"
    chart = GlucoseChart(after._replace(end_min=max(before.end_min, after.end_min)), title, 240)
    for side, (again, _) in runs.items():
        glucose_mg_dl = truth_of(again.world)["glucose"]
        times_min = np.arange(len(glucose_mg_dl), dtype=float)
        chart.line(side.title(), times_min, glucose_mg_dl, _STROKES[side])
    chart.target_range()
    shade_faults(chart, runs["new"][0], "Fault")
    chart.note = f"{clipped(pair['subject'], 80)}: {clipped(pair['worse'], 300)}."
    if before.start_of_day_ms != after.start_of_day_ms:
        chart.note += " The old run is moved to start with the new."
    return chart


def comparison_page(comparison: Pairing) -> str:
    """The whole page, as HTML. It repeats the few runs that it draws."""
    pairs, totals = comparison.table, comparison.counts()
    both = pairs.loc[comparison.both_finished]
    keys = [key for key in comparison.keys if key not in ("faults", "patient.id")][:MAX_KEYS]
    settings, worst = comparison.settings[keys], comparison.worst_first().head(LISTED)
    values = each_record(settings.loc[worst.index])
    listed = [row | {"settings": each} for row, each in zip(records(worst), values, strict=True)]
    drawn = [pair for pair in listed if pair["new_tir_pct"] is not None][:TRACES]
    charts = [chart for pair in drawn if (chart := _trace(comparison, pair))]
    results = dict(zip(SIDES, (comparison.old, comparison.new), strict=True))
    lost = int((pairs["new_status"] == "error").sum())
    return render(
        "comparison.html",
        name=comparison.name,
        description="",
        status=banner(comparison.status, alarming=bool(comparison.still_wrong)),
        verdict=comparison.verdict,
        caveats=comparison.caveats,
        warnings=[f"{counted(lost, 'run')} of the new campaign could not finish"] * bool(lost),
        charts=charts,
        untraced=len(drawn) - len(charts),
        totals=totals,
        names=comparison.titles,
        folders={side: quote(str(r.folder or side.upper())) for side, r in results.items()},
        judged=any(result.judged for result in results.values()),
        paired_by=comparison.keys,
        criteria=comparison.on,
        higher_mg_dl=HIGHER_MG_DL,
        tolerances=TOLERANCES,
        finished=len(both),
        overall={side: _overall(both, side) for side in SIDES} if len(both) else None,
        scatters=_scatters(both) if len(both) > 1 else [],
        ways=comparison.ways.most_common(),
        where=_where(pairs, settings) if listed else {},
        listed=listed,
    )
