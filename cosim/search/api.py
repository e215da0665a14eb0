"""The functions behind `cosim falsify` and `cosim tolerance`."""

from collections.abc import Sequence
from numbers import Integral

from ..design.loading import load_scenario
from ..design.plausible_space import PlausibleSpace, chosen_disturbances
from ..design.search_space import SearchSpace
from ..design.systems import System, system_of
from ..errors import InputError, Problem, shorten
from ..spec.document import one_line
from ..spec.limits import MAX_RUNS
from ..spec.scenario import Scenario, build_scenario
from ..spec.sources import Source
from ..spec.tree import Place, get, with_value
from ..store import Out
from ..workers import Progress, job_count, no_progress
from .baseline import Baseline
from .budget import Budget
from .exploration import review_exploration
from .explorer import Explorer
from .falsifier import Falsifier
from .findings import fingerprint
from .pool import Pool
from .result import (
    ExploredResult,
    SearchResult,
    ToleranceMap,
    exploration_claim,
    search_claim,
    tolerance_claim,
)
from .review import review
from .termination import Terminated, interrupting
from .tolerance_grid import MAX_SEEDS, SEEDS, Grid
from .tolerance_scan import scan


def _whole(name: str, value: object, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        message = f"expected a whole number from {low} to {high:,}, but got {shorten(value)}"
        raise InputError.about(message, key=name)
    return int(value)


def _with_requirements(source: Source | Scenario, allow_code: bool) -> Scenario:
    scenario = load_scenario(source, allow_code)
    if not scenario.require:
        message = "nothing could fail; add a requirement, such as {always: glucose > 54 mg/dL}"
        raise InputError.about(message, scenario.tree.place.file, key="require")
    return scenario


class Search:
    """A search that has been checked, and is ready to run."""

    def __init__(
        self,
        source: Source | Scenario,
        budget: int,
        seed: int,
        first: bool,
        plausible: bool,
        against: System | None,
        allow_code: bool,
    ) -> None:
        self._budget = _whole("budget", budget, 1, MAX_RUNS)
        self._seed, self._first = _whole("seed", seed, 0, 2**63 - 1), first
        scenario = load_scenario(source, allow_code)
        self._system = None if against is None else system_of(against, allow_code)
        search = scenario.search
        has_bounds = search and "faults" in search.model_fields_set
        self._plausible = plausible or bool(search.plausible if search else self._system)
        if self._plausible and has_bounds:
            section = get(scenario.tree, "search").without("faults")
            tree = with_value(scenario.tree, ("search",), section, Place())
            scenario = build_scenario(tree, allow_code=scenario.allow_code)
        self._explores = self._plausible or self._system is not None
        self.scenario = scenario if self._explores else _with_requirements(scenario, allow_code)
        self._space = SearchSpace(scenario)
        if self._space.missing:
            raise InputError(map(Problem, self._space.missing))
        more: list[object] = [one_line(self._system)] if self._explores else []
        more += [chosen_disturbances(scenario)] if self._plausible else []
        self.identity = fingerprint(scenario, self._budget, self._seed, first, *more)

    def _falsify(self, jobs: int, progress: Progress) -> SearchResult:
        with Pool(self.scenario, jobs, self._space.runs_code) as pool:
            runs = Budget(self._space, pool, self._budget, progress)
            falsifier = Falsifier(self._space, runs, self._seed, self._first)
            falsifier.execute()
            return SearchResult(falsifier, self.identity, review(falsifier, pool))

    def _explore(self, jobs: int, progress: Progress) -> SearchResult:
        baseline = Baseline(self.scenario, self._system, jobs)
        day = baseline.scenario
        space = PlausibleSpace(day, baseline.carried()) if self._plausible else SearchSpace(day)
        with Pool(day, jobs, space.runs_code or baseline.runs_code, baseline.yardstick()) as pool:
            runs = Budget(space, pool, self._budget, progress)
            runs.runs["search"] += self._budget > 1  # the baseline's
            explorer = Explorer(space, runs, self._seed, self._first, baseline, pool)
            explorer.execute()
            return ExploredResult(explorer, self.identity, review_exploration(explorer, pool))

    def execute(
        self, out: Out, jobs: int | None, overwrite: bool, progress: Progress | None
    ) -> SearchResult:
        """Search, and with `out` save the results there."""
        if self._explores:
            exploration_claim(self.scenario, self._system, self.identity).check(out, overwrite)
        else:
            search_claim(self.scenario, self.identity).check(out, overwrite)
        with interrupting() as signals:
            search = self._explore if self._explores else self._falsify
            result = search(job_count(jobs), progress or no_progress)
            if out is not None:
                result.save(out, overwrite=overwrite)
        if signals:
            raise Terminated(signals[0], result.verdict)
        if result.interrupted:
            raise KeyboardInterrupt(result.verdict)
        return result


def falsify(
    source: Source | Scenario,
    out: Out = None,
    *,
    budget: int = 2000,
    seed: int = 0,
    first: bool = False,
    plausible: bool = False,
    against: System | None = None,
    jobs: int | None = None,
    overwrite: bool = False,
    allow_code: bool = False,
    progress: Progress | None = None,
) -> SearchResult:
    """Look for the smallest faults that break a scenario's requirements.

    It makes at most `budget` runs, shrinking included, and with `first` stops at one kind of
    failure. A few of them are then made again, to be explained. With `plausible` it draws everyday
    disturbances. With `against`, a controller or a system's file, it reports only what that one
    withstands. The result depends on `seed`, and not on `jobs`. After Ctrl-C what was found is
    saved in `out`, and `KeyboardInterrupt` is raised. SIGTERM does the same, with `SystemExit`.
    """
    search = Search(source, budget, seed, first, plausible, against, allow_code)
    return search.execute(out, jobs, overwrite, progress)


def tolerance(
    source: Source | Scenario,
    out: Out = None,
    *,
    fault: str | None = None,
    sizes: Sequence[str | float] = (),
    patients: Sequence[str] = (),
    longest: str | None = None,
    step: str = "5 min",
    seeds: int = SEEDS,
    jobs: int | None = None,
    overwrite: bool = False,
    allow_code: bool = False,
    progress: Progress | None = None,
) -> ToleranceMap:
    """For each patient and each size of a fault, how long it may last before a requirement breaks.

    The fault is the scenario's last, or the one named. By default it is tried up to the size and
    the duration that it has there. `patients` holds ids, or "all". Each run that draws anything
    at random is made with `seeds` seeds, from the scenario's own, and the shortest time counts.
    """
    scenario = _with_requirements(source, allow_code)
    scenario.check_ready()
    grid = Grid(
        scenario, fault, sizes, patients, longest, step, _whole("seeds", seeds, 1, MAX_SEEDS)
    )
    tolerance_claim(grid).check(out, overwrite)
    with Pool(scenario, job_count(jobs), scenario.runs_code()) as pool:
        result = ToleranceMap(grid, scan(grid, pool, progress or no_progress))
    if out is not None:
        result.save(out, overwrite=overwrite)
    return result
