"""The function behind `cosim recall`."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from hashlib import sha256
from typing import Any, NamedTuple

from .. import store
from ..design.recall_variants import Plan, causes_of, for_subject, plan_for
from ..design.systems import read_system
from ..errors import InputError
from ..runs.arms import Arms, run_arms, unfinished
from ..spec.document import one_line
from ..spec.scenario import Scenario
from ..spec.sources import Source
from ..spec.tree import to_python
from ..store import Out
from ..workers import Died, Progress, Workers, job_count
from .catalog import every_recall, find_recall
from .cohort import ARMS, Subject
from .recall_set import RecallSet
from .result import RecallResult


class Task(NamedTuple):
    """The arms of one plan, for one subject. With no subject, for the plan's own patient."""

    plan: int
    subject: str
    shown: bool
    """Keep what the report needs."""


Named = Source | Scenario
Controller = str | Mapping[str, Any] | type
Runs = Callable[[list[Task]], Iterator[tuple[int, Arms]]]


def _run_task(plans: Sequence[Plan], task: Task) -> Arms:
    defect, remedied, _ = plans[task.plan]
    assert defect
    if task.subject:
        try:
            defect = for_subject(defect, task.subject)
            remedied = remedied and for_subject(remedied, task.subject)
        except InputError as error:
            return unfinished(causes_of(error))
    scenarios = zip(ARMS, (defect.without_faults(), defect, remedied), strict=True)
    return run_arms({name: each for name, each in scenarios if each}, task.shown)


class Study:
    """Recalls, checked and ready to run on one system."""

    def __init__(
        self,
        recalls: Named | Sequence[Named] | None,
        controller: Controller | None,
        scenario: Named | None,
        cohort: bool | None,
        allow_code: bool,
    ) -> None:
        if isinstance(recalls, str | os.PathLike | Mapping | Scenario):
            recalls = [recalls]
        self.entries = (
            every_recall() if recalls is None else [find_recall(r, allow_code) for r in recalls]
        )
        if not self.entries:
            raise InputError.about("name at least one recall")
        allow_code = allow_code or (isinstance(scenario, Scenario) and scenario.allow_code)
        system = read_system(scenario, controller, allow_code)
        self.system: dict[str, Any] = to_python(system)
        self.cohort = "patient" not in system if cohort is None else cohort
        self.plans = [
            plan_for(entry, system, allow_code) if isinstance(entry, Scenario) else Plan(None)
            for entry in self.entries
        ]
        self._scenarios = [each for plan in self.plans for each in plan[:2] if each]
        for each in self._scenarios:
            each.check_ready()
        files = (entry.tree.place.file for entry in self.entries if isinstance(entry, Scenario))
        self._inputs = (system.place.file, *files)
        first = self.entries[0]
        self.name = first.name if isinstance(first, Scenario) else first.number
        self.name = self.name if len(self.entries) == 1 else "recalls"

    def fingerprint(self) -> str:
        """Equal for the same recalls on the same system."""
        marks = [e.fingerprint() if isinstance(e, Scenario) else e.number for e in self.entries]
        return sha256(repr((marks, one_line(self.system), self.cohort)).encode()).hexdigest()

    def claim(self) -> store.Claim:
        """What saving the results would write."""
        tables = ("traceability.csv", *["cohort.csv"] * self.cohort)
        return store.Claim("set of recalls", self.name, self.fingerprint(), tables, self._inputs)

    def _results(self, run: Runs, progress: Progress | None) -> list[RecallResult]:
        tasks = [
            Task(index, subject, shown=not subject)
            for index, plan in enumerate(self.plans)
            if plan.defect
            for subject in ("", *(plan.defect.patient.cohort() if self.cohort else ()))
        ]
        own: dict[int, Arms] = {}
        subjects: dict[int, Subject] = {}
        for position, arms in run(tasks):
            index, subject, _ = tasks[position]
            if subject and (scenario := self.plans[index].defect):
                subjects[position] = Subject.of(subject, scenario, arms)
            else:
                own[index] = arms
            if progress:
                progress(len(own) + len(subjects), len(tasks))
        cohorts: list[list[Subject]] = [[] for _ in self.plans]
        for position in sorted(subjects):
            cohorts[tasks[position].plan].append(subjects[position])
        return [
            RecallResult(entry, self.plans[index], own.get(index, {}), cohorts[index])
            for index, entry in enumerate(self.entries)
        ]

    def _run(self, jobs: int, progress: Progress | None) -> list[RecallResult]:
        isolated = any(each.runs_code() for each in self._scenarios)
        with Workers(partial(_run_task, self.plans), jobs, isolated) as workers:

            def run(tasks: list[Task]) -> Iterator[tuple[int, Arms]]:
                for position, arms in workers.run_all(tasks):
                    if isinstance(arms, Died):
                        arms = unfinished(f"when its process died ({arms.cause})")
                    yield position, arms

            results = self._results(run, progress)
            # Where only others were harmed, the worst of them shows why.
            again = [Task(i, r.account_of, True) for i, r in enumerate(results) if r.account_of]
            for position, arms in run(again):
                results[again[position].plan].account = list(arms["defect"].account)
        return results

    def execute(
        self, out: Out, jobs: int | None, overwrite: bool, progress: Progress | None = None
    ) -> RecallSet:
        """Run every recall, and with `out` save the results there."""
        self.claim().check(out, overwrite)
        found = RecallSet(self._run(job_count(jobs), progress), self.system, self.claim())
        if out is not None:
            found.save(out, overwrite=overwrite)
        return found


def run_recalls(
    recalls: Named | Sequence[Named] | None = None,
    out: Out = None,
    *,
    controller: Controller | None = None,
    scenario: Named | None = None,
    cohort: bool | None = None,
    jobs: int | None = None,
    overwrite: bool = False,
    allow_code: bool = False,
) -> list[RecallResult]:
    """Run recalls without their defect, with it, and with a mitigation. By default, all of them.

    A recall is a number, a name, a path or a scenario. `controller`, and the devices and patient
    that `scenario` states, replace the recall's own. `cohort` repeats the arms for every subject
    of the patient model; by default it is on unless `scenario` states a patient. With `out`, the
    tables and the report are saved in that folder.
    """
    study = Study(recalls, controller, scenario, cohort, allow_code)
    return study.execute(out, jobs, overwrite).results
