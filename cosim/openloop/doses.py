"""A controller's doses beside the recorded ones."""

from collections import Counter
from dataclasses import asdict, dataclass
from functools import cached_property
from hashlib import sha256
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import store
from ..analysis.caveats import Caveat, status_of
from ..analysis.idle import MAX_REASON_CHARS, idle_caveat
from ..analysis.trace import Columns
from ..analysis.wording import counted
from ..kernel.actor import Floats
from ..records.record import ROWS_PER_HOUR, STEP_MIN, Record
from ..spec.scenario import Scenario
from .world import STEP_MS, OpenLoopWorld, readings_mg_dl

if TYPE_CHECKING:
    import pandas as pd

_NO_ROWS = Caveat(
    "requirement_not_exercised",
    "No total dose could be compared. Give a record that has readings, basal and boluses together.",
)
_NOT_THE_PATIENTS = ("pump", "target_mg_dl", "target_schedule")


@dataclass(frozen=True)
class Agreement:
    """The measures of Zhou et al. (CHASE 2022, Table 9), of the insulin in each 5 min."""

    rows: int
    recorded_mean_u: float
    recorded_sd_u: float
    controller_mean_u: float
    controller_sd_u: float
    mse_u2: float


def _agreement(recorded_u: Floats, controller_u: Floats) -> Agreement | None:
    known = np.isfinite(recorded_u + controller_u)
    if not known.any():
        return None
    theirs, ours = recorded_u[known], controller_u[known]
    figures = (theirs.mean(), theirs.std(), ours.mean(), ours.std(), np.mean((ours - theirs) ** 2))
    return Agreement(len(ours), *map(float, figures))


def fingerprint(scenario: Scenario, record: Record, *choices: object) -> str:
    """Equal for the same controller and choices on the same recorded values."""
    digest = sha256(repr((scenario.fingerprint(), *choices)).encode())
    for column in (readings_mg_dl(record), record.basal_u_h, record.bolus_u, record.carbs_g):
        digest.update(column.tobytes())
    return digest.hexdigest()


class Doses:
    """How a controller's doses compare with a record's. `OpenLoopResult` adds saving."""

    def __init__(self, replay: OpenLoopWorld, claim: store.Claim) -> None:
        self.replay, self._claim = replay, claim
        self.name = claim.name
        self.error = replay.error
        """Why the replay stopped early. Everything else then describes the part that ran."""

    @cached_property
    def columns(self) -> Columns:
        """The content of `doses.csv`."""
        record = self.replay.record
        basal_u_h, bolus_u = self.replay.doses()
        reasons = [""] * (len(record) + 1)
        for at_ms, reason in self.replay.sim.reasons or ():
            reasons[at_ms // STEP_MS] = reason
        return {
            "time": np.char.replace(np.datetime_as_string(record.times, "s"), "T", " "),
            "time_min": np.arange(len(record)) * STEP_MIN,
            "glucose_mg_dl": readings_mg_dl(record),
            "carbs_g": record.carbs_g,
            "recorded_basal_u_h": record.basal_u_h,
            "controller_basal_u_h": basal_u_h,
            "recorded_bolus_u": record.bolus_u,
            "controller_bolus_u": bolus_u,
            "controller_reason": reasons[:-1],
        }

    @cached_property
    def doses(self) -> "pd.DataFrame":
        """A row for each of the record's."""
        import pandas as pd

        return pd.DataFrame(self.columns | {"time": self.replay.record.times})

    @cached_property
    def agreement(self) -> dict[str, Agreement | None]:
        """Of `basal`, `bolus` and `total`, over the rows with a reading and a known dose."""
        table = self.columns
        unread = np.where(np.isnan(table["glucose_mg_dl"]), np.nan, 0.0)
        basal_u = np.array([table["recorded_basal_u_h"], table["controller_basal_u_h"]])
        basal_u = basal_u / ROWS_PER_HOUR + unread
        bolus_u = np.array([table["recorded_bolus_u"], table["controller_bolus_u"]]) + unread
        if self.replay.manual_boluses:
            bolus_u[0] = 0
        pairs = {"basal": basal_u, "bolus": bolus_u, "total": basal_u + bolus_u}
        return {name: _agreement(*pair) for name, pair in pairs.items()}

    @property
    def warnings(self) -> list[str]:
        """What the parts warned of, and what the record lacks."""
        record, clock = self.replay.record, self.replay.scenario.clock
        found = [
            f"{text} ({counted(count, 'time')}, from {clock(first_ms)})"
            for text, (first_ms, count) in self.replay.sim.warnings.items()
        ]
        assumed = ", and the controller is told of the scheduled one" * bool(self.replay.history)
        for values, what in (
            (readings_mg_dl(record), "no reading: not compared"),
            (record.basal_u_h, f"an unknown basal: it is not compared{assumed}"),
            (record.bolus_u, "an unknown bolus: it is not compared"),
            (record.carbs_g, "unknown carbohydrate: the controller is told of none"),
        ):
            if count := int(np.isnan(values).sum()):
                found.append(f"{count:,} of {counted(len(record), 'row')} with {what}")
        if record.long_acting_u is not None and (record.long_acting_u > 0).any():
            found.append("the record's long-acting insulin is left out of everything")
        if record.clock_shift_min is not None and np.ptp(record.clock_shift_min):
            found.append("the record's clock changes, but schedules keep to the first row's")
        return found

    def _idle(self) -> Caveat | None:
        decisions, glucose_mg_dl = self.replay.sim.decisions, self.columns["glucose_mg_dl"]
        # A controller need not explain what it decides, so each reading counts as a decision too.
        count = max(decisions.declined + decisions.made, int(np.isfinite(glucose_mg_dl).sum()))
        if 2 * decisions.declined <= count:
            left_range = bool(((glucose_mg_dl < 70) | (glucose_mg_dl > 180)).any())
            return idle_caveat(self.replay, left_range)
        reasons = Counter(reason for _, reason in decisions.refusals if reason)
        reason = reasons.most_common(1)[0][0][:MAX_REASON_CHARS].rstrip(". ")
        return Caveat(
            "controller_idle",
            f"The controller declined {decisions.declined:,} of its "
            f"{counted(count, 'decision')}, so the doses are mostly "
            f'the schedule of the pump. Its reason: "{reason}". Change its settings or the record.',
        )

    @cached_property
    def caveats(self) -> list[Caveat]:
        """Why the doses may say little about the controller, each with a `code` and a `text`."""
        if self.error:
            return []
        return list(filter(None, [None if self.agreement["total"] else _NO_ROWS, self._idle()]))

    @property
    def status(self) -> str:
        """`error`; else `inconclusive` on a caveat; else `passed`, which says nothing of safety."""
        return status_of(error=self.error, violated=False, doubted=self.caveats)

    @property
    def verdict(self) -> str:
        """The conclusion, in a sentence or two."""
        if self.error:
            return f"The replay could not finish: {self.error}."
        if (total := self.agreement["total"]) is None:
            return (
                "Inconclusive: no row has a reading and a known basal and bolus, so totals cannot "
                "be compared."
            )
        doubt = "Inconclusive: the controller was not deciding for much of the record. "
        return doubt * bool(self.caveats) + (
            f"Over {counted(total.rows, 'row')} of 5 min the controller gives "
            f"{total.rows * total.controller_mean_u:,.2f} U, and the record has "
            f"{total.rows * total.recorded_mean_u:,.2f} U"
            + " without its boluses" * self.replay.manual_boluses
            + f"; the mean squared error is {total.mse_u2:.3g} U²."
        )

    def summary(self) -> dict[str, Any]:
        """The content of `summary.json`."""
        replay, scenario = self.replay, self.replay.scenario
        decisions = replay.sim.decisions
        return {
            **store.head("open-loop replay"),
            "name": self.name,
            "fingerprint": self._claim.fingerprint,
            "status": self.status,
            "verdict": self.verdict,
            "caveats": [asdict(caveat) for caveat in self.caveats],
            "decisions": {"made": decisions.made, "declined": decisions.declined},
            "error": self.error,
            "rows": len(replay.record),
            "history": "recorded" if replay.history else "own",
            "manual_boluses": replay.manual_boluses,
            "therapy": {
                k: v for k, v in asdict(replay.therapy).items() if k not in _NOT_THE_PATIENTS
            },
            "agreement": {name: each and asdict(each) for name, each in self.agreement.items()},
            "warnings": self.warnings,
            "scenario": scenario.to_dict(),
        }
