"""Drawing disturbances, and changing them. `falsify` and the Hypothesis strategy share it.

All chance comes from one function that gives numbers from 0 up to 1. Smaller numbers give simpler
draws, which is how Hypothesis shrinks.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from ..design.fault_templates import along
from ..design.search_space import AddedFault, Point, SearchSpace
from .trial import Trial

Chance = Callable[[], float]
T = TypeVar("T")

UNAIMED = 1 / 3
IN_STEP = 2 / 3
"""The share of starts that are uniform, and of second disturbances that are aimed at the first."""
RARE = 30
"""A type of message that is sent at most so often in a day is aimed at."""
NEAR_MIN = 90
LARGE_DOSES = 6


def _one(options: Sequence[T], chance: Chance) -> T:
    return options[min(int(chance() * len(options)), len(options) - 1)]


def _spread(low: float, high: float, chance: Chance) -> float:
    """Half of the time uniform, and half of the time log-uniform."""
    return along(low, high, chance(), logarithmic=chance() < 0.5)


def _turns_min(trial: Trial) -> list[float]:
    """When the most insulin was given, when it stopped or started, and glucose's extremes."""
    if not trial.trace or len(trial.trace.times_min) < 3:
        return []
    times_min, glucose_mg_dl, _, delivery_u_h = trial.trace
    rates_u_h = delivery_u_h[:-1].copy()
    rows = [int(glucose_mg_dl.argmax()), int(glucose_mg_dl.argmin())]
    edges = np.flatnonzero(np.diff(rates_u_h == 0)) + 1
    rows += [int(row) for row in edges[:: 1 + len(edges) // LARGE_DOSES]]
    for _ in range(LARGE_DOSES):
        rows.append(row := int(rates_u_h.argmax()))
        rates_u_h[abs(times_min[:-1] - times_min[row]) <= 30] = -1
    return [float(times_min[row]) for row in rows]


class Draws:
    """`usual` are the thorough runs of the undisturbed day."""

    def __init__(self, space: SearchSpace, usual: Sequence[Trial]) -> None:
        self._space = space
        self._sent_min: dict[tuple[str, str], set[float]] = {}
        for trial in usual:
            for (channel, message), times_min in (trial.traffic or {}).items():
                for aim in ((channel, message), (channel, "")):
                    self._sent_min.setdefault(aim, set()).update(times_min)
        most = RARE * max(1, space.end_min / 1440)
        self._rare_min = {a: sorted(at) for a, at in self._sent_min.items() if len(at) <= most}
        sources = (
            {at for trial in usual for at in trial.notes_min},
            {at for trial in usual for at in _turns_min(trial)},
            {at for times_min in self._rare_min.values() for at in times_min},
        )
        self._moments_min = [sorted(source) for source in sources if source]
        self._kinds: dict[str, dict[tuple[str, str], list[int]]] = {}
        self._followers: dict[str, list[int]] = {}
        for index, template in enumerate(space.templates):
            if space.follows(index):
                self._followers.setdefault(template.channel, []).append(index)
            else:
                group = self._kinds.setdefault(template.group, {})
                group.setdefault((template.kind, template.channel), []).append(index)
        self.tried: Counter[tuple[str, str]] = Counter()
        """If its user counts here, the kinds that have been tried less are drawn more."""

    def _template(self, chance: Chance) -> int:
        kinds = self._kinds[_one([*self._kinds], chance)]
        # Groups that have more kinds get more draws, but not in proportion.
        other = self._kinds[_one([g for g, each in self._kinds.items() for _ in each], chance)]
        kinds = kinds if chance() < 0.5 else other
        kind = min(_one([*kinds], chance), _one([*kinds], chance), key=self.tried.__getitem__)
        variants = kinds[kind]
        whole = [index for index in variants if not self._space.templates[index].message]
        return _one(whole if whole and chance() < 0.5 else variants, chance)

    def _near(self, moment_min: float, for_min: float, chance: Chance) -> float:
        """A start at which a disturbance begins at a moment, covers it, or just misses it."""
        how, gap_min = chance(), along(1, NEAR_MIN, chance(), logarithmic=True)
        if how < 0.25:
            return moment_min
        if how < 0.55:
            return moment_min + gap_min
        if how < 0.9:
            return moment_min - (chance() * for_min if for_min else gap_min)
        return moment_min - for_min - gap_min + 1

    def _start(self, template: int, for_min: float, chance: Chance) -> float:
        aimed = self._space.templates[template]
        # Any other start would change no message at all.
        if rare_min := self._rare_min.get((aimed.channel, aimed.message)):
            return int(_one(rare_min, chance)) - int(chance() * max(0, for_min - 5))
        if chance() < UNAIMED or not self._moments_min:
            return chance() * self._space.end_min
        return self._near(int(_one(_one(self._moments_min, chance), chance)), for_min, chance)

    def _sized(self, template: int, chance: Chance) -> AddedFault:
        shortest, longest = self._space.lengths_min(template)
        for_min = _spread(shortest, longest, chance) if shortest else 0
        size = self._space.templates[template].size_at(chance(), logarithmic=chance() < 0.5)
        return self._space.pick(template, 0, for_min, size)

    def _at(self, pick: AddedFault, at_min: float) -> AddedFault:
        return self._space.pick(pick.template, at_min, pick.for_min, pick.size)

    def _fresh(self, chance: Chance) -> AddedFault:
        pick = self._sized(self._template(chance), chance)
        return self._at(pick, self._start(pick.template, pick.for_min, chance))

    def _beside(self, first: AddedFault, chance: Chance) -> AddedFault:
        """A further disturbance, which is mostly in step with the first."""
        ends_min = first.at_min, first.at_min + first.for_min
        sent = (self._followers.get(name, ()) for name in self._space.sends(first.template))
        if (followers := [index for each in sent for index in each]) and chance() < 0.4:
            pick = self._sized(_one(followers, chance), chance)
            return self._at(pick, _one(ends_min, chance))
        if chance() > IN_STEP:
            return self._fresh(chance)
        pick = self._sized(self._template(chance), chance)
        moment_min = _one((*ends_min, first.at_min + chance() * first.for_min), chance)
        return self._at(pick, self._near(moment_min, pick.for_min, chance))

    def _choices(self, chance: Chance) -> tuple[int, ...]:
        return tuple(_one(range(len(axis)), chance) for axis in self._space.axes)

    def point(self, chance: Chance) -> Point:
        """One disturbance, or as often more, up to the space's limit."""
        picks = [self._fresh(chance)] if self._space.max_count and self._kinds else []
        while 0 < len(picks) < self._space.max_count and chance() >= 0.5:
            picks.append(self._beside(_one(picks, chance), chance))
        return Point(choices=self._choices(chance)).with_picks(*picks)

    def _changed(self, pick: AddedFault, chance: Chance) -> AddedFault:
        at_min, template, for_min, size = pick
        space, how = self._space, chance()
        steps, longest = space.templates[template].steps, space.lengths_min(template)[1]
        if how < 0.3:
            return self._at(pick, at_min + _one((-1, 1), chance) * _spread(1, 120, chance))
        if how < 0.45:
            return self._at(pick, self._start(template, for_min, chance))
        if how < 0.8:  # more of the same, at either end
            more_min = chance() * (longest - for_min)
            stronger = size + chance() * (steps - size + 1) * (chance() < 0.7)
            return space.pick(
                template, at_min - more_min * (chance() < 0.3), for_min + more_min, stronger
            )
        return self._at(self._sized(template, chance), at_min)

    def mutated(self, point: Point, chance: Chance) -> Point:
        """A near neighbour: moved, made stronger or weaker, or with another companion."""
        picks, how = [*point.picks], chance()
        if not picks or (how > 0.9 and point.choices):
            return point._replace(choices=self._choices(chance))
        kept = picks.pop(_one(range(len(picks)), chance))
        if how < 0.4 and self._space.max_count > 1:
            rest = picks[: self._space.max_count - 2]
            return point.with_picks(kept, *rest, self._beside(kept, chance))
        if how < 0.55 and picks:  # they move as one, and so stay in step
            shift_min = self._start(kept.template, kept.for_min, chance) - kept.at_min
            return point.with_picks(
                *(self._at(each, each.at_min + shift_min) for each in point.picks)
            )
        return point.with_picks(*picks, self._changed(kept, chance))
