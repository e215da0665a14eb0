"""A hazard or a recall, as the scenarios that put one system and one subject through it."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ..analysis.account import Step
from ..design.recall_variants import causes_of, swapped
from ..design.search_space import Candidate
from ..design.systems import with_system
from ..errors import InputError, Problem
from ..kernel.channels import CHANNELS, INNER
from ..kernel.clock import MINUTE_MS, span_text
from ..recalls.catalog import every_recall
from ..spec.base import validate
from ..spec.conditions import Condition
from ..spec.hazard import Hazard
from ..spec.patterns import Size
from ..spec.recall import unmet
from ..spec.references import Files
from ..spec.scenario import ROLES, Scenario, build_scenario, patient_settings
from ..spec.sources import bundled, read_named
from ..spec.tree import (
    Map,
    Place,
    fold,
    from_python,
    get,
    parse_path,
    place_of,
    problem_at,
    to_python,
    with_value,
)
from .day import LEAD_MS, PEOPLE, day_around

MAX_HAZARDS = 1000


class Cell(NamedTuple):
    """One subject, with one person, under one size and moment of a topic."""

    topic: int
    size: int
    moment: int
    subject: str
    person: str
    seed: int


def day_tree(cell: Cell, moment: str, system: Map) -> Map:
    """The assessment's day for a cell's subject and person."""
    own: dict[str, Any] = {"seed": cell.seed, "patient": {"model": "reference", "id": cell.subject}}
    own |= {"person": PEOPLE[cell.person]} if PEOPLE[cell.person] else {}
    return with_system(from_python(day_around(moment) | own), system)


class Topic(ABC):
    """A row of the table of risks."""

    name: str
    category: str
    happens: str
    plausible: str
    basis: str
    sizes: Sequence[str] = ("",)
    moments: Sequence[str] = ("",)
    mitigations: Sequence[str] = ()
    criteria: Sequence[Condition] = ()
    needs: tuple[str, ...] = ()
    file: str | None

    @abstractmethod
    def usual(self, cell: Cell, system: Map, files: Files) -> Scenario:
        """The day without it. Raises `InputError` if it does not suit the system."""

    @abstractmethod
    def added(self, cell: Cell, usual: Scenario) -> Candidate:
        """Its faults and events."""

    def day_key(self, cell: Cell) -> object:
        """Equal for cells whose days without the hazard are the same."""
        return cell.topic, cell.moment, cell.subject, cell.person

    def happened(self, cell: Cell) -> list[Step]:
        """The start of an account, where the faults alone would not tell it."""
        return []

    def disturbed(self, cell: Cell, usual: Scenario, files: Files, strictly: bool) -> Scenario:
        """Unless `strictly`, a fault on a variable that this system lacks is left out."""
        added = self.added(cell, usual)
        if not strictly:
            exposed = {name for role in ROLES for name in getattr(usual, role).exposed()}
            lacking = {name for name, info in CHANNELS.items() if info.bus == INNER} - exposed
            kept = [fault for fault in added.faults if get(fault, "channel") not in lacking]
            added = added._replace(faults=kept)
        return build_scenario(added.tree(usual.tree), (), files, allow_code=True)

    def obstacle(self, cell: Cell, system: Map, files: Files) -> str:
        """Why it cannot be tried on a system. Empty if it can."""
        try:
            usual = self.usual(cell, system, files)
            self.disturbed(cell, usual, files, strictly=True)
        except InputError as error:
            return causes_of(error)
        return unmet(self.needs, usual)


def _by_basal(schedule: Any, basal_u_h: float) -> Any:
    """A pump's schedule may be written in percent of the patient's basal."""
    if not isinstance(schedule, dict):
        return schedule
    return {
        clock: f"{float(rate[:-1]) / 100 * basal_u_h:.3f} U/h" if str(rate).endswith("%") else rate
        for clock, rate in schedule.items()
    }


class HazardTopic(Topic):
    """From a file of the library, or of the user's."""

    def __init__(self, path: Path) -> None:
        self._tree, problems = read_named(path)
        self._hazard = hazard = validate(Hazard, self._tree, None, problems)
        self.name, self.category, self.file = hazard.name, hazard.category, str(path)
        self.happens, self.plausible, self.basis = hazard.happens, hazard.plausible, hazard.basis
        of_basal = " of the basal" * bool(hazard.of)
        self.sizes = [f"{size}{of_basal}" for size in hazard.sizes] or [""]
        self.moments, self.mitigations = hazard.moments, hazard.mitigations
        self.criteria, self.needs = hazard.criteria, hazard.needs

    def __repr__(self) -> str:
        return repr(to_python(self._tree))

    def day_key(self, cell: Cell) -> object:
        return repr(self._hazard.changes), self.moments[cell.moment], cell.subject, cell.person

    def usual(self, cell: Cell, system: Map, files: Files) -> Scenario:
        tree = day_tree(cell, self.moments[cell.moment], system)
        for dotted, value in self._hazard.changes.items():
            place = place_of(self._tree, ("changes", dotted))
            try:
                if fold(dotted) == "pump.basal_schedule":
                    basal_u_h = patient_settings(get(tree, "patient")).therapy().basal_u_h
                    value = from_python(_by_basal(value, basal_u_h))
                tree = with_value(tree, parse_path(dotted), value, place)
            except ValueError as error:
                raise InputError(
                    [problem_at(self._tree, ("changes", dotted), str(error))]
                ) from None
        return build_scenario(tree, (), files, allow_code=True)

    def added(self, cell: Cell, usual: Scenario) -> Candidate:
        hazard, basal_u_h = self._hazard, usual.patient.therapy().basal_u_h
        size: Size | None = hazard.sizes[cell.size] if hazard.sizes else None
        for_ms = hazard.for_ms or (size.number if size else 0)
        blanks = {
            "size": hazard.size_text(size, basal_u_h) if size else "",
            "for": span_text(for_ms),
            "end": usual.clock(LEAD_MS + for_ms)[:5],
            "name": "added",
        }
        faults, events = hazard.written(usual.clock(LEAD_MS)[:5], blanks)
        return Candidate(faults=faults, events=events)

    def happened(self, cell: Cell) -> list[Step]:
        size = f" ({self.sizes[cell.size]})" * bool(self._hazard.sizes)
        return (
            [Step(LEAD_MS / MINUTE_MS, self.happens.rstrip(".") + size)]
            if self._hazard.events
            else []
        )

    def own_problems(self, files: Files) -> list[Problem]:
        """Those of its faults and events that no system could mend, at their lines in its file."""
        found: dict[Problem, None] = {}
        system = from_python({"controller": "openaps"})
        for size in range(len(self.sizes)):
            cell = Cell(0, size, 0, "adult#001", "unaware", 0)
            try:
                usual = self.usual(cell, system, files)
            except InputError:  # its changes may be meant for another system
                return []
            try:
                self.disturbed(cell, usual, files, strictly=False)
            except InputError as error:
                for problem in error.problems:
                    section, index, *rest = parse_path(problem.key + ".0")
                    index = int(index) - len(usual.events) * (section == "events")
                    path = (section, index, *rest[:-1])
                    found[problem_at(self._tree, path, problem.message)] = None
        return [*found]


class RecallTopic(Topic):
    """A recall keeps its own day, person and devices, and gets the system and the subject."""

    category = "recall"

    def __init__(self, recall: Scenario) -> None:
        section = recall.recall
        assert section
        self._recall, self.file = recall, recall.tree.place.file
        self.name, self.happens, self.needs = (
            f"recalls/{recall.name}",
            section.mechanism,
            section.needs,
        )
        self.plausible = " ".join(filter(None, ("Recalled:", f"{section.device}.", section.number)))
        self.basis = " ".join(("Sourced:", *section.sourced)) * bool(section.sourced)
        self.basis = f"{self.basis} Assumed: {' '.join(section.assumed) or 'nothing.'}".strip()
        self.mitigations = [section.mitigation.text] if section.mitigation else []

    def __repr__(self) -> str:
        return self._recall.fingerprint()

    def __reduce__(self) -> tuple[Any, ...]:
        return _recall_from, (self._recall.tree,)

    def usual(self, cell: Cell, system: Map, files: Files) -> Scenario:
        tree = self._recall.tree.without("recall", "faults", "description")
        tree = tree.without("monitors") if "controller" in system else tree
        for habit, value in PEOPLE[cell.person].items():
            if habit != "sleep" and getattr(self._recall.person, habit, None) is None:
                tree = with_value(tree, ("person", habit), value, Place())
        whole = system.without()
        whole.put("patient", from_python({"model": "reference", "id": cell.subject}), Place())
        return swapped(self._recall, tree, whole, True, files)

    def added(self, cell: Cell, usual: Scenario) -> Candidate:
        written = to_python(get(self._recall.tree, "faults") or [])
        return Candidate(faults=written if isinstance(written, list) else [written])


def _recall_from(tree: Map) -> RecallTopic:
    return RecallTopic(build_scenario(tree))


def _files_at(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    found = (file for file in sorted(path.iterdir()) if file.suffix.lower() in (".yaml", ".yml"))
    if not (files := [file for file in found if not file.name.startswith(".")]):
        raise InputError.about("this folder holds no YAML file", path)
    if len(files) > MAX_HAZARDS:
        raise InputError.about(f"{len(files):,} files are past the limit of {MAX_HAZARDS:,}", path)
    return files


def read_topics(own: Iterable[Path], files: Files) -> list[Topic]:
    """The library, the user's hazards and the recalls. One of the user's replaces its namesake."""
    hazards = {each.name: each for each in map(HazardTopic, bundled(hazards=True).values())}
    problems: list[Problem] = []
    named: dict[str, Path] = {}
    for path in (file for each in own for file in _files_at(each)):
        try:
            topic = HazardTopic(path)
            hazards[topic.name] = topic
            problems += topic.own_problems(files)
            if not named.setdefault(topic.name, path).samefile(path):
                problems.append(Problem(f"{named[topic.name]} has the same name", str(path)))
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(problems)
    recalls = (RecallTopic(each) for each in every_recall() if isinstance(each, Scenario))
    return [*hazards.values(), *recalls]
