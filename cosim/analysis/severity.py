"""How badly a run went for the patient, as a grade from 0 to 4 on each side.

The limits are from Battelino et al. 2023 (second-hand), Klonoff et al., J Diabetes Sci Technol
2024;18:1472, and Tidepool's risk scores. How they are combined is our assumption. It is no
clinical classification: a severe low is defined by needing help, and not by a number.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..kernel.actor import Floats
from ..kernel.clock import MINUTE_MS, span_text
from .outcomes import EPISODE_MIN, stretches

# Each is a grade, a limit in mg/dL, and the minutes beyond it. The worst come first.
LOWS = ((4, 10, 1), (4, 40, 240), (3, 40, 15), (3, 54, 120), (2, 54, 15), (2, 70, 120), (1, 70, 15))
HIGHS = ((3, 400, 120), (2, 250, 120), (1, 250, 15))
KETONES_MMOL_L = ((4, 3.0), (3, 1.6), (2, 1.0))


class Grade(NamedTuple):
    """One side's grade, with what earned it and the minute at which that began."""

    level: int = 0
    reason: str = ""
    onset_min: float | None = None


class Severity(NamedTuple):
    """The grades of the worst low, and of the worst high or ketones."""

    low: Grade = Grade()
    high: Grade = Grade()

    @property
    def level(self) -> int:
        """The greater of the two."""
        return max(self.low.level, self.high.level)

    def figures(self) -> dict[str, int]:
        """By the names that requirements, summaries and tables use."""
        low, high = self.low.level, self.high.level
        return {"severity_low": low, "severity_high": high, "severity": max(low, high)}


def _longest(beyond: NDArray[np.bool_], needed_min: int) -> tuple[int, int]:
    """The minutes and the start of the longest time beyond a limit.

    Fifteen minutes must be in a row. A longer time is that of an episode, which a return of under
    15 min does not end.
    """
    gap_min = EPISODE_MIN if needed_min > EPISODE_MIN else 0
    best, minutes, first, last_stop = (0, 0), 0, 0, -EPISODE_MIN
    for start, stop in stretches(beyond):
        if start - last_stop >= gap_min:
            minutes, first = 0, start
        minutes, last_stop = minutes + stop - start, stop
        if minutes > best[0]:
            best = (minutes, first)
    return best


def _low(glucose_mg_dl: Floats) -> Grade:
    lowest_mg_dl = glucose_mg_dl.min()
    for level, limit, needed_min in LOWS if lowest_mg_dl < 70 else ():
        inclusive = needed_min == 240  # as Tidepool has it
        if lowest_mg_dl <= limit:
            beyond = glucose_mg_dl <= limit if inclusive else glucose_mg_dl < limit
            minutes, start = _longest(beyond, needed_min)
            if minutes >= needed_min:
                side = "at or under" if inclusive else "under"
                return Grade(
                    level,
                    f"{side} {limit} mg/dL for {span_text(minutes * MINUTE_MS)}",
                    float(start),
                )
    return Grade()


def _high(glucose_mg_dl: Floats) -> Grade:
    for level, limit, needed_min in HIGHS if glucose_mg_dl.max() > 250 else ():
        minutes, start = _longest(glucose_mg_dl > limit, needed_min)
        if minutes >= needed_min:
            return Grade(
                level, f"over {limit} mg/dL for {span_text(minutes * MINUTE_MS)}", float(start)
            )
    return Grade()


def _ketotic(ketones_mmol_l: Floats) -> Grade:
    highest = ketones_mmol_l.max()
    for level, limit in KETONES_MMOL_L:
        if highest >= limit:
            start = float((ketones_mmol_l >= limit).argmax())
            return Grade(level, f"the ketone indicator at {highest:.1f} mmol/L", start)
    return Grade()


def severity_of(glucose_mg_dl: Floats, ketones_mmol_l: Floats | None = None) -> Severity:
    """From true plasma glucose, and the ketone indicator, at every minute."""
    high = _high(glucose_mg_dl)
    if ketones_mmol_l is not None and (ketotic := _ketotic(ketones_mmol_l)).level > high.level:
        high = ketotic
    return Severity(_low(glucose_mg_dl), high)


GRAVE = 2
"""An assumption: from this grade on the patient was not well, whatever the requirements say."""
SEVERE = 3
"""From this grade on, campaigns and assessments count the harm as severe."""


def is_alarming(worsened: object, level: int | None) -> bool:
    """The one rule for what no page shows green, of a run or of anything that is made of runs."""
    return bool(worsened or (level or 0) >= GRAVE)
