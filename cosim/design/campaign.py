"""A validated campaign. Its runs are made on demand."""

import math
from collections.abc import Iterable, Iterator, Sequence
from hashlib import sha256
from itertools import islice, product
from typing import Any

from ..errors import InputError, Problem
from ..spec.document import one_line
from ..spec.guesses import varied_line
from ..spec.references import Files
from ..spec.scenario import Scenario, build_scenario
from ..spec.slips import slips
from ..spec.tree import Map, fold, get, problem_at, to_python
from .axes import Axis, Option, applied, joined
from .sampling import Design

MAX_PROBLEMS = 200
MAX_READ_FOR_SLIPS = 50
MAX_CHECKED = 2000
"""Combinations of one section that are validated. Past this, each value is, but alone."""

# Whether a time lies within the run depends on these, whatever else is varied.
_TIMELINE = {"start", "duration"}


class Campaign:
    """A validated campaign. Get one from `cosim.load`."""

    def __init__(
        self, tree: Map, base: Map, axes: list[Axis], design: Design, files: Files, allow_code: bool
    ) -> None:
        self.name = "campaign"
        self.description = ""
        self.tree = tree
        self.base = base
        self.axes = axes
        self._design = design
        self.files = files
        self._allow_code = allow_code
        self._count = design.count()
        self._fingerprint = ""
        self.slips: list[Problem] = []
        """What in `vary` probably does not mean what was intended."""
        # What any of its runs has:
        self.requirement_count = 0
        self.monitors: dict[str, None] = {}
        self.missing: dict[str, None] = {}
        self.has_faults = self.runs_code = False

    def __len__(self) -> int:
        return self._count

    @property
    def varied(self) -> list[str]:
        """The table's columns for what is varied."""
        return list(self.columns())

    def scenario(self, run_id: int) -> Scenario:
        """The scenario of one run. Ids count from 0."""
        if not 0 <= run_id < len(self):
            raise InputError.about(f"no run {run_id}; the ids go from 0 to {len(self) - 1}")
        return self.build(self.option(run_id))

    def warnings(self) -> list[Problem]:
        """What is accepted, but may not do what its author expects. Only some runs are read."""
        found: dict[object, Problem] = {}
        for choices in islice(self._worth_checking(), MAX_READ_FOR_SLIPS):
            scenario = self.build(self._chosen(choices))
            for problem in (problem_at(scenario.tree, *each) for each in slips(scenario)):
                found.setdefault((problem.file, problem.line, problem.key), problem)
        return [*self.slips, *found.values()]

    def _advised(self, problem: Problem) -> Problem:
        """A problem that comes from an entry of `vary` in a form that we lack."""
        vary = get(self.tree, "vary")
        for key, written in vary.items() if isinstance(vary, Map) else ():
            is_its = fold(problem.key) in (fold(key), f"{fold(key)}.model")
            if is_its and not isinstance(written, dict):
                line = varied_line(key, written)
                if line != f"{fold(key)}: {one_line(written)}":
                    return problem_at(self.tree, ("vary", key), f"write this as '{line}'")
        return problem

    def fingerprint(self) -> str:
        """Equal for campaigns that have the same runs in the same order."""
        return self._fingerprint

    def to_dict(self) -> dict[str, Any]:
        """The campaign as written, with its base taken in."""
        whole = self.tree.without()
        whole.put("base", self.base, whole.place)
        return dict(to_python(whole))

    def columns(self) -> dict[str, type]:
        """The varied columns, each with the type of its values."""
        return {name: kind for axis in self.axes for name, kind in axis.columns().items()}

    def _chosen(self, choices: Sequence[int]) -> Option:
        return joined(axis.options[n] for axis, n in zip(self.axes, choices, strict=True))

    def option(self, run_id: int) -> Option:
        """All that one run changes in the base."""
        return self._chosen(self._design.choices(run_id))

    def build(self, option: Option) -> Scenario:
        """The validated scenario that these changes give."""
        tree = applied(self.base, option.changes)
        return build_scenario(tree, files=self.files, allow_code=self._allow_code)

    @staticmethod
    def pair_key(option: Option) -> str:
        """Equal for runs that differ in their faults alone."""
        others = (change for change in option.changes if change.section != "faults")
        return one_line([[change.key, change.value] for change in others])

    def pair_share(self) -> float:
        """About how many fault-free pairs have to be run, for each run."""
        on_faults = [a for a in self.axes if any(c.section == "faults" for c in a.changes())]
        pairs = math.prod(
            len({self.pair_key(axis.options[n]) for n in axis.representative()})
            if axis in on_faults
            else len(axis)
            for axis in self.axes
        )
        return min(1, pairs / len(self)) * self.has_faults

    def _worth_checking(self) -> Iterator[tuple[int, ...]]:
        """Enough runs to meet every problem: sections are checked apart, so they need no cross."""
        touched = [{change.section for change in axis.changes()} for axis in self.axes]
        first = (0,) * len(self.axes)
        yield first
        for section in sorted(set().union(*touched)):
            chosen = [
                axis.representative() if sections & {section, *_TIMELINE} else (0,)
                for axis, sections in zip(self.axes, touched, strict=True)
            ]
            if math.prod(map(len, chosen)) <= MAX_CHECKED:
                yield from product(*chosen)
            else:
                for index, options in enumerate(chosen):
                    yield from ((*first[:index], n, *first[index + 1 :]) for n in options)

    def check(self, known: Iterable[Problem], design: object) -> None:
        """Validate enough runs to meet every problem, and work out the fingerprint from them."""
        problems = dict.fromkeys(known)
        shape = [(len(axis), list(axis.columns())) for axis in self.axes]
        digest = sha256(repr((shape, design)).encode())
        for choices in dict.fromkeys(self._worth_checking()):
            try:
                scenario = self.build(option := self._chosen(choices))
            except InputError as error:
                problems |= dict.fromkeys(map(self._advised, error.problems))
                if len(problems) > MAX_PROBLEMS:
                    break
            else:
                digest.update(f"{scenario.fingerprint()}{option.cells}".encode(errors="replace"))
                self._learn(scenario)
        if problems:
            raise InputError(problems)
        self._fingerprint = digest.hexdigest()

    def check_ready(self) -> None:
        """Refuse to start if this computer lacks something that a run needs."""
        if self.missing:
            raise InputError(map(Problem, self.missing))

    def _learn(self, scenario: Scenario) -> None:
        self.requirement_count = max(self.requirement_count, len(scenario.require))
        self.monitors |= dict.fromkeys(monitor.label() for monitor in scenario.monitors)
        self.missing |= dict.fromkeys(scenario.missing())
        self.has_faults |= bool(scenario.faults)
        self.runs_code |= scenario.runs_code()
