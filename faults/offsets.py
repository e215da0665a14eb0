"""Faults that add an error which changes over time."""

import re
from collections.abc import Iterable
from itertools import pairwise
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import ValidationInfo, model_validator

from cosim.errors import shorten
from cosim.kernel.channels import CHANNELS
from cosim.kernel.clock import HOUR_MS, MINUTE_MS, span_text
from cosim.spec import units
from cosim.spec.base import Inert, Parsed, bounded, fail, key
from cosim.spec.events import Span
from cosim.spec.limits import MAX_DURATION_MS
from cosim.spec.shapes import SIZE, Limit, Shape
from cosim.spec.tree import find_key

from .amounts import Amount, ValueSettings, both_ways, parse_amount
from .values import Add, SignedSettings, SizeSettings, ValueFault

_SLOPE = re.compile(r"(?i)(.*(?:dl|l|u/h|u/hr|g|bpm|%))\s*(?:/|per)\s*(min|h|hr|hour|d|day)")


class DriftSettings(SignedSettings):
    """The slope of the error, as `value` and `per`, or in one as `10 mg/dL/h`."""

    per_ms: Span = key("The time in which the error grows by 'value'.", HOUR_MS)

    @classmethod
    def shapes(cls, carried: units.Dimension | None, limit: Limit) -> Iterable[Shape]:
        return both_ways({"value": SIZE}, carried, limit)

    @model_validator(mode="before")
    @classmethod
    def _slope_in_one(cls, data: Any) -> Any:
        """Also accept `value: 10 mg/dL/h`."""
        written = find_key(data, "value") if isinstance(data, dict) else None
        slope = written and _SLOPE.fullmatch(str(data[written]).strip()[:200])
        if slope and find_key(data, "per") is None:
            return {**data, written: slope[1], "per": f"1 {slope[2]}"}
        return data

    def size(self) -> str:
        return f"{self.value} per {span_text(self.per_ms)}"


class Drift(ValueFault):
    """The error grows from 0, by `value` in each hour or `per`."""

    Settings = DriftSettings
    varies = True

    def changed(self, value: float, field: str) -> float:
        periods = (self.now_ms - self.trigger.started_ms) / self.settings.per_ms
        return float(value + periods * self.settings.value.number)


class Noise(ValueFault):
    """White Gaussian noise is added, with `value` as its standard deviation."""

    Settings = SizeSettings
    varies = True

    def changed(self, value: float, field: str) -> float:
        return float(value + self.settings.value.number * self.random.standard_normal())


class SpikeSettings(SignedSettings):
    """By default a spike ends after one message, or after 1 min on a flow."""

    inert_if: ClassVar[dict[str, Inert]] = {
        "for": lambda spike, _: (
            spike.span_ms() < spike.for_ms and "a spike on a flow lasts 1 min; use 'add' for longer"
        )
    }

    @classmethod
    def shapes(cls, carried: units.Dimension | None, limit: Limit) -> Iterable[Shape]:
        return both_ways({"value": SIZE}, carried, limit)

    def _on_flow(self) -> bool:
        return self.target in CHANNELS and CHANNELS[self.target].level

    def message_limit(self) -> int | None:
        single = self.probability_pct == 100 and not self._on_flow()
        return self.count or (1 if single else super().message_limit())

    def span_ms(self) -> int | None:
        return min(MINUTE_MS, self.for_ms or MINUTE_MS) if self._on_flow() else self.for_ms


class Spike(Add):
    """`value` is added to one message, or with `probability` to some; to a flow for 1 min."""

    Settings = SpikeSettings


Points = tuple[tuple[int, Amount], ...]


def _points(value: object, info: ValidationInfo) -> Points:
    if not isinstance(value, dict) or len(value) < 2:
        example = "{0 min: 0 mg/dL, 1h: 60 mg/dL}"
        raise ValueError(f"expected two or more points such as {example}, but got {shorten(value)}")
    points, findings = [], []
    for time, offset in value.items():
        try:
            at_ms = round(bounded(time, units.DURATION, 0, MAX_DURATION_MS))
            points.append((at_ms, parse_amount(offset, info)))
        except ValueError as error:
            findings.append(((time,), str(error)))
    if findings:
        fail(findings)
    points.sort()
    if any(first[0] == second[0] for first, second in pairwise(points)):
        raise ValueError("two points have the same time")
    return tuple(points)


class ProfileSettings(ValueSettings):
    """The error as a piecewise linear function of the time since the fault's start."""

    offsets: Annotated[Points, Parsed(_points, "object")] = key(
        "For times since the fault's start, the error then. Straight lines join them."
    )

    @classmethod
    def shapes(cls, carried: units.Dimension | None, limit: Limit) -> Iterable[Shape]:
        return both_ways({"offsets": {"0 min": 0, "1 h": SIZE}}, carried, limit)

    def amounts(self) -> list[Amount]:
        return [amount for _, amount in self.offsets]

    def size(self) -> str:
        return f"up to {max(self.amounts(), key=lambda amount: abs(amount.number))}"


class Profile(ValueFault):
    """The error follows `offsets` over time, and keeps the last of them."""

    Settings = ProfileSettings
    varies = True

    def setup(self) -> None:
        self._points = np.array([(at_ms, a.number) for at_ms, a in self.settings.offsets]).T

    def changed(self, value: float, field: str) -> float:
        times_ms, offsets = self._points
        return float(value + np.interp(self.now_ms - self.trigger.started_ms, times_ms, offsets))
