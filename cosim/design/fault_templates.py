"""The faults that can be tried on a scenario, from whatever kinds are installed.

A `Template` is a kind of fault on one channel. With a start, a duration and a size it is a fault.
"""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from pydantic import ValidationError

from ..kernel.channels import CHANNELS, INNER
from ..kernel.clock import HOUR_MS, MINUTE_MS, span_text
from ..spec import registry, units
from ..spec.scenario import ROLES, Scenario
from ..spec.shapes import SIZE, Shape
from ..spec.targets import type_name
from ..spec.units import Dimension

DEFAULT_LIMITS = {
    units.GLUCOSE: 100.0,
    units.RATE: 3.0,
    units.INSULIN: 5.0,
    units.CARBS: 60.0,
    units.DURATION: float(HOUR_MS),
    units.PERCENT: 100.0,
    units.SENSITIVITY: 50.0,
    units.CARB_RATIO: 10.0,
    units.HEART_RATE: 60.0,
    units.PLAIN: 3.0,
}
"""The largest sizes that are tried unless the user says otherwise. They are assumptions."""

MAX_STEPS = 200


def along(low: float, high: float, share: float, logarithmic: bool) -> float:
    """The value that lies so far from one end of a range to the other. Both have one sign."""
    return float(low * (high / low) ** share if logarithmic else low + share * (high - low))


def _filled(keys: Any, size: str) -> Any:
    if isinstance(keys, dict):
        return {key: _filled(value, size) for key, value in keys.items()}
    return size if keys == SIZE else keys


@dataclass(frozen=True, eq=False)
class Template:
    """A kind of fault on one channel, with the range of its sizes."""

    kind: str
    channel: str
    message: str
    """The one type of message that it takes; empty for all that it can."""
    shape: Shape
    lasts: bool
    """False if it is over at once, and so takes no duration."""

    @property
    def group(self) -> str:
        """The groups of a space share its random draws equally."""
        return self.channel

    @property
    def acts_like(self) -> frozenset[str]:
        """Findings that share one of these count as one cause."""
        return frozenset([f"{self.kind} {self.channel}"])

    @property
    def step(self) -> float:
        """Sizes go from the mildest in round steps of this, which is negative if they fall."""
        _, dimension, mildest, worst, _ = self.shape
        span = worst - mildest
        if not dimension or not span:
            return 0.0
        if dimension is units.DURATION and abs(span) >= 5 * MINUTE_MS:
            return math.copysign(MINUTE_MS * math.ceil(abs(span) / MINUTE_MS / MAX_STEPS), span)
        whole = dimension is units.PLAIN and type(worst) is int
        decade = 10.0 ** math.floor(math.log10(abs(span) / MAX_STEPS))
        step = next(k * decade for k in (1, 5, 10) if abs(span) / (k * decade) <= MAX_STEPS)
        return math.copysign(max(step, 1) if whole else step, span)

    @property
    def steps(self) -> int:
        """Sizes go from 1, the mildest that is a fault, to this. It is 1 if there is no size."""
        step = self.step
        return max(1, int((self.shape.worst - self.shape.mildest) / step + 1e-9)) if step else 1

    def size_text(self, size: int) -> str:
        """The size after so many steps, as it is written in a file."""
        dimension = self.shape.dimension
        return dimension.text(round(self.shape.mildest + size * self.step, 9)) if dimension else ""

    def size_at(self, share: float, logarithmic: bool) -> int:
        """The size that lies so far along its range."""
        return round(along(1, self.steps, share, logarithmic))

    def fault(self, at_ms: int, for_ms: int, size: int) -> dict[str, Any]:
        """The fault as it is written in a file."""
        written = {"kind": self.kind, "channel": self.channel}
        written |= {"message": self.message} if self.message else {}
        written |= _filled(self.shape.keys, self.size_text(size)) | {"at": span_text(at_ms)}
        return written | ({"for": span_text(for_ms)} if self.lasts else {})


def _accepted(settings: Any, template: Template) -> bool:
    try:
        for size in (1, template.steps):
            settings.model_validate(template.fault(HOUR_MS, HOUR_MS, size))
    except ValidationError:
        return False
    return True


def _on_channel(
    kind: str, channel: str, limits: Mapping[Dimension, float], in_use: Collection[str]
) -> Iterator[Template]:
    settings = registry.find("fault", kind)[1].Settings
    info = CHANNELS[channel]
    carried = info.values if channel in in_use else info.usual() or info.values
    aims = [(type_name(type_), fields) for type_, fields in carried.items()]
    for message, fields in [("", aims[0][1])] if len(aims) == 1 else [("", ()), *aims]:
        dimension = units.dimension_of(fields[0]) if fields else None
        for shape in settings.shapes(dimension, lambda d: limits.get(d, 1.0)):
            options = (Template(kind, channel, message, shape, lasts) for lasts in (True, False))
            if template := next((t for t in options if _accepted(settings, t)), None):
                yield template


def existing(scenario: Scenario | None) -> list[str]:
    """Every channel, but for the inner ones that no part of the scenario has."""
    exposed = {name for role in ROLES if scenario for name in getattr(scenario, role).exposed()}
    return [name for name, info in CHANNELS.items() if info.bus != INNER or name in exposed]


def channels_in(place: str, scenario: Scenario | None) -> list[str]:
    """A channel itself, or those of a bus on which the scenario can have any message."""
    in_use = scenario.occasional_channels() if scenario else set()
    return [
        name
        for name, info in CHANNELS.items()
        if place == name or (place == info.bus and (info.usual() or name in in_use))
    ]


def templates(
    scenario: Scenario | None = None,
    channels: Collection[str] | None = None,
    kinds: Collection[str] | None = None,
    limits: Mapping[Dimension, float] | None = None,
) -> list[Template]:
    """Every form that these kinds take on these channels. By default: all that are in use."""
    in_use = scenario.occasional_channels() if scenario else set()
    if channels is None:
        channels = [name for name in existing(scenario) if CHANNELS[name].usual() or name in in_use]
    return [
        template
        for channel in channels
        for kind in (registry.names("fault") if kinds is None else kinds)
        for template in _on_channel(kind, channel, {**DEFAULT_LIMITS, **(limits or {})}, in_use)
    ]
