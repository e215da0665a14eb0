"""One day without a defect and with it, as recalls and hazards are run, in a form to send."""

from collections.abc import Sequence
from contextlib import ExitStack
from typing import NamedTuple

import numpy as np

from ..analysis.account import Step, account_of
from ..analysis.assessment import Assessment
from ..analysis.evidence import observed
from ..analysis.harm import caused_harm
from ..analysis.judgement import Judgement, judge_run
from ..kernel.actor import Floats
from ..kernel.bus import Log
from ..kernel.channels import CHANNELS
from ..kernel.journal import Note
from ..spec.scenario import Scenario

_SHOWN = ("cgm.glucose", "meter.glucose", "alarm", "body.meal", "pump.delivery")
_NONE = Judgement("error", [], None)


class Arm(NamedTuple):
    """One run: without the defect, with it, or with it and some change to the system."""

    found: Assessment
    glucose_mg_dl: Floats
    """The truth at every minute."""
    received: dict[str, Log]
    notes: list[Note]
    judgement: Judgement
    """Against the arm without the defect."""
    account: Sequence[Step] = ()
    """This, `received` and `notes` are for the report, and empty in a cohort."""


Arms = dict[str, Arm]


def run_arms(scenarios: dict[str, Scenario], shown: bool, happened: Sequence[Step] = ()) -> Arms:
    """Each is judged against `without`. With `shown`, `defect` gets its account."""
    with ExitStack() as stack:
        runs = {
            name: stack.enter_context(observed(scenario, CHANNELS if shown else ()))
            for name, scenario in scenarios.items()
        }
        pair_world, pair = runs["without"]
        arms = {}
        for name, (world, (found, _)) in runs.items():
            account = []
            if shown and name == "defect" and not (found.error or pair.found.error):
                account = account_of(
                    world, pair_world, found, caused_harm(found, pair.found), happened
                )
            received = {c: list(world.sim.channels[c].received()) for c in _SHOWN if shown}
            notes = list(world.sim.journal.notes) if shown else []
            arms[name] = Arm(found, found.glucose_mg_dl.copy(), received, notes, _NONE, account)
        # Only now, since judging may move the worlds on past their end.
        return {
            name: arm._replace(judgement=judge_run(scenarios[name], runs[name][1], pair))
            for name, arm in arms.items()
        }


def unfinished(cause: str) -> Arms:
    """Arms that stand for runs that could not be made."""
    return dict.fromkeys(("without", "defect"), Arm(Assessment(cause), np.empty(0), {}, [], _NONE))
