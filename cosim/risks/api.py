"""The function behind `cosim assess`."""

import os
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from hashlib import sha256
from pathlib import Path
from tempfile import TemporaryDirectory

from .. import store
from ..campaign.code_digest import code_digest
from ..campaign.execute import executor_for, run_missing, seconds_per_run
from ..campaign.kept_batches import BATCHES, KeptBatches
from ..design.systems import System, system_of
from ..errors import InputError, unknown
from ..spec.hazard import parse_criterion
from ..spec.references import Files
from ..spec.tree import fold
from ..store import Out
from ..workers import Progress, available_cores, job_count, no_progress
from .plan import Plan
from .result import EXAMPLES, TABLES, RiskAssessment
from .risk import DEFAULT_CRITERION
from .topics import Topic, read_topics

Paths = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]

_UNFINISHED = "assessment.json"
"""Among the batches: whose they are."""


def _chosen(topics: list[Topic], only: Iterable[str]) -> list[Topic]:
    known = {fold(word): word for topic in topics for word in (topic.category, topic.name)}
    for name in only:
        if fold(name) not in known:
            raise InputError.about(unknown("hazard or category", name, known.values()), key="only")
    wanted = set(map(fold, only))
    return [t for t in topics if not wanted or wanted & {fold(t.name), fold(t.category)}]


class Assessor:
    """An assessment that has been checked, and is ready to run."""

    def __init__(
        self,
        system: System,
        against: System | None,
        hazards: Paths,
        criteria: str | Sequence[str],
        only: str | Sequence[str],
        patients: str | Sequence[str],
        quick: bool,
        allow_code: bool,
    ) -> None:
        paths = [hazards] if isinstance(hazards, str | os.PathLike) else hazards
        criteria, only, patients = (
            [each] if isinstance(each, str) else each for each in (criteria, only, patients)
        )
        try:
            self._criteria = [*map(parse_criterion, criteria)] or [DEFAULT_CRITERION]
        except ValueError as error:
            raise InputError.about(error, key="criteria") from None
        ours, files = system_of(system, allow_code), Files()
        theirs = None if against is None else system_of(against, allow_code)
        topics = _chosen(read_topics(map(Path, paths), files), only)
        self.plan = plan = Plan(topics, ours, theirs, quick, patients, files)
        self._is_partial = bool(only)
        self._runs_key = plan.fingerprint()
        identity = sha256(repr((self._runs_key, [*map(str, self._criteria)])).encode()).hexdigest()
        inputs = (*(each.place.file for each in (ours, theirs) if each), *(t.file for t in topics))
        name = f"assessment of {plan.days[0].controller.label()}"
        self.claim = store.Claim("assessment", name, identity, (*TABLES, EXAMPLES), inputs)

    def estimate_seconds(self, jobs: int | None) -> float:
        """From timing a few runs. The usual days and the worst runs add about a quarter."""
        count = len(self.plan)
        cores = min(job_count(jobs), available_cores())
        return 1.25 * count * seconds_per_run(self.plan) / cores if count else 0.0

    def _kept(self, path: Path, overwrite: bool) -> KeptBatches:
        """Those of an earlier try are taken up, if the runs and the code are the same."""
        kept, mark = KeptBatches(path, len(self.plan)), path / BATCHES / _UNFINISHED
        identity = {"runs": self._runs_key, "code": code_digest(self.plan.files)}
        if overwrite or store.read_json(mark) != identity:
            kept.drop_batches()
            store.write_json(mark, identity)
        return kept

    def execute(
        self,
        out: Out,
        jobs: int | None,
        scheduler: str | None,
        overwrite: bool,
        progress: Progress | None,
    ) -> RiskAssessment:
        """Run what is missing, and with `out` save the results there."""
        self.claim.check(out, overwrite)
        with ExitStack() as stack:
            path = Path(out or stack.enter_context(TemporaryDirectory(prefix="cosim-")))
            executor = stack.enter_context(executor_for(job_count(jobs), scheduler))
            with store.Folder(path, self.claim, overwrite).locked():
                kept = self._kept(path, overwrite)
                if len(self.plan):
                    run_missing(kept, self.plan, executor, progress or no_progress)
                result = RiskAssessment(
                    self.plan, kept.rows(), self._criteria, self.claim, self._is_partial
                )
            if out is not None:
                result.explain(job_count(jobs))
                result.save(out, overwrite=overwrite)
            if not result.error:  # else the next call tries those again, and keeps the rest
                (path / BATCHES / _UNFINISHED).unlink()
                kept.drop_batches()
        return result


def assess(
    system: System,
    out: Out = None,
    *,
    against: System | None = None,
    hazards: Paths = (),
    criteria: str | Sequence[str] = (),
    only: str | Sequence[str] = (),
    patients: str | Sequence[str] = (),
    quick: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    allow_code: bool = False,
    progress: Progress | None = None,
) -> RiskAssessment:
    """Put a system through every hazard and recall, on the reference cohort.

    A system is a controller's name or class, a Python file, or a scenario that states its parts.
    `against` pairs it with another, run by run. `hazards` are files or folders of your own, and
    `only` names hazards or categories, and `patients` subjects. With `out`, the tables, the report
    and each hazard's worst run are saved there. A second call finishes what the first left.
    """
    assessor = Assessor(system, against, hazards, criteria, only, patients, quick, allow_code)
    return assessor.execute(out, jobs, scheduler, overwrite, progress)
