"""All that a search may try, and how one point in it is written down."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from ..errors import InputError, Problem
from ..kernel.channels import CHANNELS, INNER
from ..kernel.clock import MINUTE_MS, span_text
from ..spec import units
from ..spec.references import Files
from ..spec.scenario import ROLES, Scenario, build_scenario
from ..spec.search import Search
from ..spec.tree import Items, Map, Place, from_python, get, place_of, problem_at
from .axes import Axis, Change, Reader, applied, joined
from .campaign_file import cohort_of
from .fault_templates import DEFAULT_LIMITS, Template, templates
from .systems import with_system

_FIXED = ("duration", "require", "search")
"""Sections that define the search, and so cannot be varied by it."""


def _extended(tree: Map, section: str, added: Sequence[dict[str, Any]]) -> None:
    own = get(tree, section) or []
    items = Items(Place())
    items += [*([own] if isinstance(own, Map) else own), *from_python(added)]
    items.places = [Place()] * len(items)
    tree.put(section, items, Place())


class Candidate(NamedTuple):
    """What to run: the scenario with these changes, and these faults and events after its own."""

    changes: tuple[Change, ...] = ()
    faults: Sequence[dict[str, Any]] = ()
    thorough: bool = False
    """Load it as `cosim run` would, and note its traffic."""
    events: Sequence[dict[str, Any]] = ()
    system: Map | None = None
    """In place of the scenario's own."""
    require: Sequence[dict[str, Any]] = ()

    def tree(self, base: Map) -> Map:
        """The scenario to run, as it would be written."""
        tree = applied(base, self.changes).without()
        for section in ("faults", "events", "require"):
            if added := getattr(self, section):
                _extended(tree, section, added)
        return with_system(tree, self.system) if self.system else tree


class AddedFault(NamedTuple):
    """One fault. `for_min` is 0 if it is over at once, and `size` counts the template's steps."""

    at_min: int
    template: int
    for_min: int
    size: int


class Point(NamedTuple):
    """A place in the search space: the added faults, and the varied values."""

    picks: tuple[AddedFault, ...] = ()
    choices: tuple[int, ...] = ()
    """An option of each entry of `vary`. Empty for the scenario as it is written."""

    def with_picks(self, *picks: AddedFault) -> "Point":
        """The same varied values, with these faults instead."""
        return Point(tuple(sorted(picks)), self.choices)

    def others(self, index: int) -> tuple[AddedFault, ...]:
        """All its faults but one."""
        return self.picks[:index] + self.picks[index + 1 :]

    def form(self) -> tuple[int, ...]:
        """Its templates, without their times and sizes."""
        return tuple(sorted(pick.template for pick in self.picks))


Causes = frozenset[tuple[str, str]]
"""Kinds of fault, each with its channel."""


def _within(template: Template, longest_ms: int) -> Template:
    """A made-up message may have a duration of its own, which the bound covers too."""
    keys = template.shape.keys
    own = keys.get("duration")
    if units.split(own) and units.convert(own, units.DURATION) > longest_ms:
        shape = template.shape._replace(keys=keys | {"duration": span_text(longest_ms)})
        return replace(template, shape=shape)
    return template


class SearchSpace:
    """Raises `InputError` if the `search` section does not suit its scenario."""

    def __init__(self, scenario: Scenario) -> None:
        search = scenario.search or Search.model_construct()
        self.scenario = scenario
        self.bounds = bounds = search.faults
        self.tree = scenario.tree.without("search")
        self.end_min = scenario.duration_ms // MINUTE_MS
        self.longest_min = min(bounds.max_duration_ms // MINUTE_MS, self.end_min)
        self.grid_min = 1 if self.longest_min % 5 or self.longest_min < 30 else 5
        self.runs_code = scenario.runs_code()
        self.missing = scenario.missing()
        self.limits = DEFAULT_LIMITS | bounds.limits()
        self.max_count = bounds.max_count
        self.templates = self._find_templates()
        problems = [*self._unusable(), *self._unexposed(scenario)]
        self.axes: list[Axis] = []
        if search.vary:
            problems += self._read_axes(search.vary)
        if not bounds.max_count and not search.vary:
            problems.append(self._problem("max_count", "0 leaves nothing to try without 'vary'"))
        if problems:
            raise InputError(problems)

    def _find_templates(self) -> list[Template]:
        bounds = self.bounds
        found = templates(self.scenario, bounds.channels, bounds.kinds or None, self.limits)
        return [_within(each, bounds.max_duration_ms) for each in found]

    def _problem(self, key: str, message: str) -> Problem:
        return problem_at(self.scenario.tree, ("search", "faults", key), message)

    def _unusable(self) -> Iterator[Problem]:
        bounds = self.bounds
        for kind in bounds.kinds:
            if not any(template.kind == kind for template in self.templates):
                where = ", ".join(bounds.channels)
                yield self._problem("kinds", f"{kind} makes no sense on {where}")
        factor = bounds.limits().get(units.PLAIN)
        if factor and not any(t.shape.dimension is units.PLAIN for t in self.templates):
            yield self._problem("max_value", f"{factor:g} needs a unit, such as mmol/L or U")

    def _unexposed(self, scenario: Scenario) -> Iterator[Problem]:
        exposed = {name for role in ROLES for name in getattr(scenario, role).exposed()}
        for name in self.bounds.channels:
            if CHANNELS[name].bus == INNER and name not in exposed:
                message = f"{name} exists only {CHANNELS[name].route}; there is none"
                yield self._problem("channels", message)

    def _read_axes(self, vary: object) -> Iterator[Problem]:
        files = Files()
        reader = Reader(True, (), lambda changes: cohort_of(self.tree, files, changes))
        self.axes = reader.axes(vary, place_of(self.scenario.tree, ("search", "vary")))
        yield from reader.problems
        for place, axis in enumerate(self.axes):
            if fixed := next((c for c in axis.changes() if c.section in _FIXED), None):
                yield Problem("a search cannot vary this", *fixed.place, fixed.key)
                return
            for index in axis.representative():
                choices = tuple(index * (other == place) for other in range(len(self.axes)))
                try:
                    tree = applied(self.tree, self.changes(choices))
                    if get(tree, "search") is None:  # else it is refused in its turn
                        varied = build_scenario(tree, (), files, self.scenario.allow_code)
                        self.runs_code |= varied.runs_code()
                        self.missing += varied.missing()
                        yield from self._unexposed(varied)
                except InputError as error:
                    yield from error.problems

    def pick(self, template: int, at_min: float, for_min: float, size: float) -> AddedFault:
        """The nearest fault that is on the grid and within the bounds."""
        grid, shape = self.grid_min, self.templates[template]
        at = min(max(0, round(at_min / grid)), (self.end_min - 1) // grid) * grid
        span = min(max(1, round(for_min / grid)) * grid, self.longest_min, self.end_min - at)
        return AddedFault(at, template, span * shape.lasts, min(max(1, round(size)), shape.steps))

    def lengths_min(self, template: int) -> tuple[int, int]:
        """The shortest and the longest that it may last."""
        return self.grid_min, self.longest_min

    def fault_count(self, template: int) -> int:
        """How many faults it adds to a scenario."""
        return 1

    def follows(self, template: int) -> bool:
        """Whether its channel is in use only after some other disturbance."""
        return False

    def sends(self, template: int) -> Sequence[str]:
        """The channels that it brings into use."""
        return ()

    def causes(self, form: Sequence[int]) -> Causes:
        """The kinds and channels of these templates."""
        return frozenset((self.templates[i].kind, self.templates[i].channel) for i in form)

    def changes(self, choices: Sequence[int]) -> tuple[Change, ...]:
        """What these options of `vary` change in the scenario."""
        return joined(a.options[i] for a, i in zip(self.axes, choices, strict=False)).changes

    def varied(self, point: Point) -> dict[str, Any]:
        """A point's varied values, by key."""
        return joined(a.options[i] for a, i in zip(self.axes, point.choices, strict=False)).cells

    def candidate(self, point: Point) -> Candidate:
        """A point, as something that can be run."""
        faults = [
            self.templates[template].fault(at_min * MINUTE_MS, for_min * MINUTE_MS, size)
            for at_min, template, for_min, size in point.picks
        ]
        return Candidate(self.changes(point.choices), faults)
