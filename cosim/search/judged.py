"""Runs that are set against their pair. That costs more, so a search does it for a few only."""

from collections.abc import Sequence
from typing import NamedTuple

from ..analysis.account import Step, account_of
from ..analysis.assessment import FaultRecord
from ..analysis.evidence import Pairs, observed
from ..analysis.harm import caused_harm
from ..analysis.judgement import Judgement, judge_run
from ..analysis.parting import Parting, parting_against
from ..analysis.requirements import Verdict
from ..design.search_space import Candidate
from ..engine import World
from ..errors import InputError
from ..runs.run import Run
from .trial import Runner


class Case(NamedTuple):
    """A candidate to judge."""

    candidate: Candidate
    seed: int | None = None
    """In place of the scenario's."""
    explained: bool = False
    """Also work out its account."""
    happened: Sequence[Step] = ()
    """Its disturbances. With them, the account is against the yardstick of the search."""


class Judged(NamedTuple):
    """What is kept of a case."""

    error: str | None = None
    judgement: Judgement = Judgement("error", [], None)
    verdicts: Sequence[Verdict] = ()
    faults: Sequence[FaultRecord] = ()
    account: Sequence[Step] = ()
    is_random: bool = True
    """False if it took no random stream, so that every seed gives this very run."""
    refused: str | None = None
    parting: Parting | None = None


class Judge:
    """Judges cases in one process."""

    def __init__(self, runner: Runner) -> None:
        self._runner = runner
        self._pairs = Pairs()

    def __call__(self, case: Case) -> Judged:
        try:
            scenario = self._runner.scenario(case.candidate)
        except (InputError, ValueError) as error:
            return Judged(refused=str(error))
        if case.seed is not None:
            scenario = scenario.model_copy(update={"seed": case.seed})
        if case.explained:
            run = Run(World(scenario).finish())
            judged = Judged(run.error, run.judgement, run.requirements, run.assessment.faults)
            if self._runner.yardstick:
                return self._against_yardstick(case, run, judged)
            return judged._replace(account=run.account)
        shared = [change for change in case.candidate.changes if change.path != ("faults",)]
        with observed(scenario) as (world, evidence):
            pair = self._pairs.get(
                (repr((shared, case.candidate.events)), case.seed), scenario, evidence
            )
            judgement, found = judge_run(scenario, evidence, pair), evidence.found
            is_random = world.sim.is_random
        return Judged(found.error, judgement, found.requirements, found.faults, (), is_random)

    def _against_yardstick(self, case: Case, run: Run, judged: Judged) -> Judged:
        system = self._runner.yardstick and self._runner.yardstick.system
        changes = case.candidate.changes
        order = case.candidate._replace(system=system) if system else Candidate(changes)
        other = Run(World(self._runner.scenario(order)).finish())
        if run.error or other.error:
            return judged._replace(account=case.happened)
        harm = caused_harm(run.assessment, other.assessment)
        words = "under the reference" if system else "on the undisturbed day"
        steps = account_of(run.world, other.world, run.assessment, harm, case.happened, words)
        since_min = min((step.time_min for step in case.happened), default=0)
        parting = parting_against(run.world, other.world, since_min) if system else None
        return judged._replace(account=steps, parting=parting)
