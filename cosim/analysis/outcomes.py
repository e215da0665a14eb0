"""Glucose outcomes of a run, from true plasma glucose at every minute.

Ranges and episodes follow the international consensus (Battelino et al., Diabetes Care 42(8):1593,
2019, and Lancet Diabetes Endocrinol 11(1):42, 2023; both second-hand).
"""

import numpy as np
from numpy.typing import NDArray

from ..kernel.actor import Floats

EPISODE_MIN = 15


def risks(glucose_mg_dl: Floats) -> tuple[Floats, Floats]:
    """Kovatchev's low and high risk of each value. The formula ends at 1 mg/dL."""
    symmetric = 1.509 * (np.log(np.maximum(glucose_mg_dl, 1)) ** 1.084 - 5.381)
    risk = 10 * symmetric * symmetric
    low = np.where(symmetric < 0, risk, 0.0)
    return low, risk - low


def stretches(mask: NDArray[np.bool_]) -> list[list[int]]:
    """The first index of each run of true values, and the index after its last."""
    if not mask.any():
        return []
    padded = np.zeros(len(mask) + 2, bool)
    padded[1:-1] = mask
    pairs: list[list[int]] = (padded[1:] != padded[:-1]).nonzero()[0].reshape(-1, 2).tolist()
    return pairs


def episodes(beyond: NDArray[np.bool_]) -> int:
    """An episode starts with 15 min in a row beyond a limit, and ends with 15 in a row back."""
    count, ongoing, last_stop = 0, False, 0
    for start, stop in stretches(beyond):
        ongoing = ongoing and start - last_stop < EPISODE_MIN
        if not ongoing and stop - start >= EPISODE_MIN:
            count, ongoing = count + 1, True
        last_stop = stop
    return count


def glucose_outcomes(glucose_mg_dl: Floats) -> dict[str, float]:
    """Time in each range, extremes, risk indices and episodes, from glucose at every minute."""
    size = len(glucose_mg_dl)
    low, low54 = glucose_mg_dl < 70, glucose_mg_dl < 54
    high, high250 = glucose_mg_dl > 180, glucose_mg_dl > 250
    below, below54, above, above250, above140 = (
        int(np.count_nonzero(mask)) for mask in (low, low54, high, high250, glucose_mg_dl > 140)
    )
    mean_mg_dl = float(glucose_mg_dl.sum()) / size
    sd_mg_dl = (float(np.square(glucose_mg_dl - mean_mg_dl).sum()) / size) ** 0.5
    low_risk, high_risk = risks(glucose_mg_dl)
    return {
        "tir_pct": 100 * (size - below - above) / size,
        "titr_pct": 100 * (size - below - above140) / size,
        "tbr_pct": 100 * below / size,
        "tbr54_pct": 100 * below54 / size,
        "tar_pct": 100 * above / size,
        "tar250_pct": 100 * above250 / size,
        "min_mg_dl": float(glucose_mg_dl.min()),
        "max_mg_dl": float(glucose_mg_dl.max()),
        "mean_mg_dl": mean_mg_dl,
        "sd_mg_dl": sd_mg_dl,
        "cv_pct": 100 * sd_mg_dl / mean_mg_dl if mean_mg_dl > 0 else 0.0,
        # Bergenstal et al., Diabetes Care 41(11):2275, 2018 (second-hand).
        "gmi_pct": 3.31 + 0.02392 * mean_mg_dl,
        "lbgi": float(low_risk.sum()) / size,
        "hbgi": float(high_risk.sum()) / size,
        "low_episodes": episodes(low) if below else 0,
        "low54_episodes": episodes(low54) if below54 else 0,
        "high_episodes": episodes(high) if above else 0,
        "high250_episodes": episodes(high250) if above250 else 0,
    }
