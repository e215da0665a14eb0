"""The everyday disturbances that suit one scenario, as a space that can be searched."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from ..errors import InputError, unknown
from ..kernel.channels import CHANNELS
from ..kernel.clock import MINUTE_MS, span_text
from ..spec.disturbances import BUNDLED, Disturbance, Sizes, read_disturbances
from ..spec.patterns import Data, Size, filled
from ..spec.references import Files, beside
from ..spec.scenario import Scenario, build_scenario
from ..spec.scene import inert_keys
from ..spec.search import Plausible
from ..spec.shapes import Shape
from ..spec.tree import fold, place_of, problem_at
from ..spec.units import DURATION
from .fault_templates import Template, along
from .search_space import AddedFault, Candidate, Point, SearchSpace

SIZES = 24
GRID_MIN = 5
_LINKS = ("radio", "user")
_AT = ("search", "plausible")


def _settings(scenario: Scenario) -> Plausible:
    return (scenario.search and scenario.search.plausible) or Plausible.model_construct()


def space_file(scenario: Scenario) -> Path:
    """The file that a scenario's disturbances come from."""
    named = _settings(scenario).file
    return Path(beside(place_of(scenario.tree, (*_AT, "file")), named)) if named else BUNDLED


def chosen_disturbances(scenario: Scenario) -> list[Disturbance]:
    """Those that its `search` section asks for. Raises `InputError`."""
    settings, every = _settings(scenario), read_disturbances(space_file(scenario))
    known = {fold(word): word for each in every for word in (each.group, each.name)}
    for key in ("only", "without"):
        for name in getattr(settings, key):
            if fold(name) not in known:
                text = unknown("disturbance", name, known.values())
                raise InputError([problem_at(scenario.tree, (*_AT, key), text)])

    def is_among(each: Disturbance, names: Sequence[str]) -> bool:
        return any(fold(name) in (fold(each.name), fold(each.group)) for name in names)

    wanted = (each for each in every if not settings.only or is_among(each, settings.only))
    if not (chosen := [each for each in wanted if not is_among(each, settings.without)]):
        raise InputError([problem_at(scenario.tree, _AT, "this leaves nothing to try")])
    return chosen


def _rounded(size: Size) -> Size:
    """To what a person would write."""
    if size.dimension is DURATION:
        step_ms = MINUTE_MS * (GRID_MIN if abs(size.number) > 10 * MINUTE_MS else 1)
        number = round(size.number / step_ms) * step_ms or size.number
        return size._replace(number=number)
    return size._replace(number=float(f"{size.number:.{3 if abs(size.number) > 100 else 2}g}"))


@dataclass(frozen=True, eq=False)
class Variant(Template):
    """A disturbance with one range of sizes, on one channel and type of message if it takes any."""

    disturbance: Disturbance
    sizes: Sizes | None

    @property
    def group(self) -> str:
        return self.disturbance.group

    @property
    def acts_like(self) -> frozenset[str]:
        labels = self.disturbance.acts_like or (self.kind,)
        return frozenset(label.replace("$channel", self.channel) for label in labels)

    @cached_property
    def ladder(self) -> list[Size]:
        """Its sizes, from the mildest to the worst."""
        if not self.sizes:
            return []
        (low, dimension), (high, _) = self.sizes.mildest, self.sizes.worst
        inner = (along(low, high, n / SIZES, logarithmic=True) for n in range(1, SIZES))
        within = (_rounded(Size(number, dimension)) for number in inner)
        kept = (size for size in within if min(low, high) < size.number < max(low, high))
        return [*dict.fromkeys((self.sizes.mildest, *kept, self.sizes.worst))]

    @property
    def steps(self) -> int:
        return len(self.ladder) or 1

    def size_at(self, share: float, logarithmic: bool) -> int:
        if not (ladder := self.ladder):
            return 1
        wanted = along(ladder[0].number, ladder[-1].number, share, logarithmic)
        return 1 + min(range(len(ladder)), key=lambda step: abs(ladder[step].number - wanted))

    def blanks(self, pick: AddedFault, basal_u_h: float) -> dict[str, str]:
        """What its blanks are filled with."""
        size = (
            self.disturbance.size_text(self.ladder[pick.size - 1], basal_u_h) if self.sizes else ""
        )
        return {
            "size": size,
            "for": span_text(pick.for_min * MINUTE_MS),
            "end": span_text((pick.at_min + pick.for_min) * MINUTE_MS),
            "messages": f"{self.message} messages on {self.channel}".strip(),
        }


class PlausibleSpace(SearchSpace):
    """`carried` is each channel and type of message that the undisturbed day has."""

    def __init__(self, scenario: Scenario, carried: Collection[tuple[str, str]]) -> None:
        self._carried = sorted(carried)
        self._basal_u_h = scenario.patient.therapy().basal_u_h
        self._files = Files()
        self.left_out: dict[str, str] = {}
        """The disturbances that cannot act on this scenario, each with the cause."""
        super().__init__(scenario)
        self.max_count = _settings(scenario).max_count
        if not self.variants:
            causes = "; ".join(f"{name}: {cause}" for name, cause in self.left_out.items())
            raise InputError([problem_at(scenario.tree, _AT, f"none of these applies: {causes}")])
        self.longest_min = max(self.lengths_min(index)[1] for index in range(len(self.variants)))

    def _aims(self, disturbance: Disturbance, sent: Collection[str]) -> Iterator[tuple[str, str]]:
        if not disturbance.on_each_channel:
            yield "", ""
            return
        for channel, info in CHANNELS.items():
            types = [message for name, message in self._carried if name == channel]
            if info.bus in _LINKS and (types or channel in sent):
                yield from ((channel, message) for message in ("", *(types if types[1:] else ())))

    def _find_templates(self) -> list[Template]:
        self.grid_min = GRID_MIN
        chosen = chosen_disturbances(self.scenario)
        sent = {channel for each in chosen for channel in each.sends}
        self.variants: list[Variant] = []
        for each in chosen:
            for channel, message in self._aims(each, sent):
                for sizes in each.size or (None,):
                    head = each.name, channel, message, Shape({}), bool(each.lengths)
                    self.variants.append(Variant(*head, each, sizes))
                    if cause := self._obstacle(len(self.variants) - 1):
                        self.left_out.setdefault(self.variants.pop().kind, cause)
        for variant in self.variants:
            self.left_out.pop(variant.kind, None)
        return [*self.variants]

    def _obstacle(self, index: int) -> str | None:
        """Why a variant is no valid scenario at either end of its range, or has no effect."""
        variant, own = self.variants[index], len(self.scenario.events)
        for size in {1, variant.steps}:
            faults, events = self._written(self.pick(index, 0, self.end_min, size), 1)
            tree = Candidate(faults=faults, events=events).tree(self.tree)
            try:
                tried = build_scenario(tree, (), self._files, self.scenario.allow_code)
            except InputError as error:
                return error.problems[0].message
            added = tuple(f"events.{own + n}." for n in range(len(events)))
            found = (problem_at(tree, *each) for each in inert_keys(tried)) if events else ()
            inert = [each for each in found if each.key.startswith(added)]
            # An entry that one system ignores may matter to the other.
            if inert and "enter_carbs" not in inert[0].key:
                return inert[0].message.removeprefix("has no effect: ")
        return None

    def lengths_min(self, template: int) -> tuple[int, int]:
        lengths = self.variants[template].disturbance.lengths
        return (lengths.from_ms // MINUTE_MS, lengths.to_ms // MINUTE_MS) if lengths else (0, 0)

    def fault_count(self, template: int) -> int:
        return len(self.variants[template].disturbance.faults)

    def follows(self, template: int) -> bool:
        channel = self.variants[template].channel
        return bool(channel) and all(channel != name for name, _ in self._carried)

    def sends(self, template: int) -> Sequence[str]:
        return self.variants[template].disturbance.sends

    def pick(self, template: int, at_min: float, for_min: float, size: float) -> AddedFault:
        variant, (shortest, longest) = self.variants[template], self.lengths_min(template)
        span = min(max(round(for_min / GRID_MIN) * GRID_MIN, shortest), longest)
        # An event at the end of a disturbance must still lie within the run.
        is_bounded = variant.disturbance.has_blank("end")
        span = min(span, self.end_min - 1) if is_bounded else span
        at = min(max(0, round(at_min)), self.end_min - 1 - span * is_bounded)
        return AddedFault(at, template, span, min(max(1, round(size)), variant.steps))

    def _written(self, pick: AddedFault, number: int) -> tuple[list[Data], list[Data]]:
        variant = self.variants[pick.template]
        blanks = variant.blanks(pick, self._basal_u_h) | {"name": f"added {number}"}
        faults, events = variant.disturbance.written(span_text(pick.at_min * MINUTE_MS), blanks)
        aim: dict[str, Any] = {"channel": variant.channel, "message": variant.message}
        aim = {name: value for name, value in aim.items() if value}
        return [{"kind": fault.get("kind")} | aim | fault for fault in faults], events

    def candidate(self, point: Point) -> Candidate:
        written = [self._written(pick, number) for number, pick in enumerate(point.picks, 1)]
        faults, events = ([item for each in written for item in each[side]] for side in (0, 1))
        return Candidate(self.changes(point.choices), faults, events=events)

    def in_words(self, pick: AddedFault) -> str:
        """What happens, without its time."""
        variant = self.variants[pick.template]
        return str(filled(variant.disturbance.text, variant.blanks(pick, self._basal_u_h)))
