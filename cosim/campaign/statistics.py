"""What a campaign's table says. These functions take its finished runs."""

from typing import Any

import numpy as np
import pandas as pd

from ..analysis.outcomes import risks
from ..analysis.severity import SEVERE
from ..kernel.actor import Floats
from .intervals import interval_pct, intervals_pct
from .levels import Levels, names_of

GRADES = range(5)


def finished(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs that have outcomes, with `hazard`, `violation` and `severe` as further columns."""
    whole = runs[runs["error"].isna()] if runs["error"].notna().any() else runs
    known = {name: whole[name].astype(bool) for name in ("h1", "h2", "valid")}
    severe = whole["severity"].astype("Int64") >= SEVERE
    hazard = known["h1"] | known["h2"]
    return whole.assign(**known, hazard=hazard, violation=~whole["passed"], severe=severe)


def numbers(values: "pd.Series[Any]") -> Floats:
    """Flags or numbers, with NaN where a run has none."""
    return values.to_numpy(float, na_value=np.nan)


def flags(values: "pd.Series[Any]") -> Any:
    """Where it is known to be true."""
    return numbers(values) > 0


def share_interval_pct(whole: pd.DataFrame, name: str) -> tuple[float, float] | None:
    """The 95% interval of the share of runs with a flag, among those that were judged for it."""
    people, known = names_of(whole["individual"]), whole[name].notna()
    if not known.any():
        return None
    return interval_pct(people.tally(flags(whole[name])), people.tally(known))


def rates_by(whole: pd.DataFrame, levels: Levels) -> pd.DataFrame:
    """For each group, by its code: how its runs went. The worst group is first."""
    people, count = names_of(whole["individual"]), len(levels.labels)
    size = max(1, len(people.labels))
    # A cell is one person's runs in one group. Runs of no group are group 0 here.
    cell_of, cells = pd.factorize((levels.codes.astype(np.int64) + 1) * size + people.codes)
    rates = pd.DataFrame({"runs": levels.tally().astype(int)})

    def add_share(name: str, values: Floats, with_interval: bool) -> None:
        hits, known = values > 0, ~np.isnan(values)
        judged = levels.tally(known)
        rates[f"{name}_pct"] = 100 * levels.tally(hits) / np.where(judged > 0, judged, np.nan)
        if with_interval:
            tallies = (np.bincount(cell_of, each).astype(float) for each in (hits, known))
            low, high = intervals_pct(next(tallies), next(tallies), cells // size, count + 1)
            rates[f"{name}_low_pct"], rates[f"{name}_high_pct"] = low[1:], high[1:]

    for name in ("hazard", "h1", "h2", "violation", "harm"):
        add_share(name, numbers(whole[name]), name in ("hazard", "harm"))
    groups = whole.groupby(levels.codes, sort=False)
    rates["time_to_harm_min"] = groups["time_to_harm_min"].median()
    rates["mean_tir_pct"] = groups["tir_pct"].mean()
    rates["mean_tbr_pct"] = groups["tbr_pct"].mean()
    rates["min_mg_dl"] = groups["min_mg_dl"].min()
    rates["max_mg_dl"] = groups["max_mg_dl"].max()
    add_share("worsened", numbers(whole["worsened"]), True)
    rates["worst_severity"] = groups["severity"].max()
    # A run in which no fault fired would water down what the fault does.
    unfired = numbers(whole["fault_fired"]) == 0
    add_share("severe", np.where(unfired, np.nan, numbers(whole["severe"])), False)
    rates["fired"] = levels.tally(whole["harm"].notna()).astype(int)
    rates["never_fired"] = levels.tally(unfired).astype(int)
    rates["inconclusive"] = levels.tally(whole["status"] == "inconclusive").astype(int)
    order = ["worst_severity", "severe_pct", "worsened_pct", "hazard_pct", "violation_pct"]
    return rates[rates["runs"] > 0].sort_values(order, ascending=False, kind="stable")


def worst_first(whole: pd.DataFrame) -> Any:
    """Row positions: by severity, then violations, then the risk of the most extreme glucose."""
    low = risks(whole["min_mg_dl"].to_numpy(float))[0]
    high = risks(whole["max_mg_dl"].to_numpy(float))[1]
    severity = np.nan_to_num(numbers(whole["severity"]))
    return np.lexsort((-np.maximum(low, high), ~whole["violation"].to_numpy(), -severity))


def monitor_figures(whole: pd.DataFrame) -> pd.DataFrame:
    """For each monitor: how often and how soon it noticed a fault, and its false alarms."""
    rows = []
    for column in (c for c in whole.columns if c.startswith("monitor.") and c.endswith("_alarms")):
        name = column.removeprefix("monitor.").removesuffix(".false_alarms")
        watched = whole[column].notna()
        faulty = watched & whole["harm"].notna()
        delays_min = whole.loc[faulty, f"monitor.{name}.delay_min"]
        harmful = whole.loc[faulty, "harm"].fillna(False).astype(bool)
        rows.append(
            {
                "monitor": name,
                "faulty_runs": int(faulty.sum()),
                "detected_pct": 100 * delays_min.notna().mean(),
                "harmful_detected_pct": 100 * delays_min[harmful].notna().mean(),
                "median_delay_min": delays_min.dropna().median(),
                "false_alarms_per_run": whole.loc[watched, column].astype(float).mean(),
            }
        )
    return pd.DataFrame(rows)


def _by_grade(severity: "pd.Series[Any]") -> dict[str, int]:
    return {str(grade): int((severity == grade).sum()) for grade in GRADES}


def counts(runs: pd.DataFrame, whole: pd.DataFrame, graded: bool) -> dict[str, Any]:
    """The totals over all `runs`, of which `whole` finished. What is not known is None."""
    severity, worsened = whole["severity"], flags(whole["worsened"])
    grades = {
        "worsened": int(worsened.sum()),
        "severity": int(severity.max()) if severity.notna().any() else None,
        "by_severity": _by_grade(severity),
        "worsened_by_severity": _by_grade(severity[worsened]),
    }
    return {
        "runs": len(runs),
        "errors": len(runs) - len(whole),
        "violations": int(whole["violation"].sum()),
        "hazardous": int(whole["hazard"].sum()),
        "h1": int(whole["h1"].sum()),
        "h2": int(whole["h2"].sum()),
        "faulty": int(whole["harm"].count()),
        "harmed": int(whole["harm"].sum()),
        "invalid": int((~whole["valid"]).sum()),
        "warned": int(runs["warnings"].notna().sum()),
        **(grades if graded else dict.fromkeys(grades)),
        "never_fired": int((numbers(whole["fault_fired"]) == 0).sum()),
        "inconclusive": int((whole["status"] == "inconclusive").sum()),
    }
