"""Faults that replace the value in a message.

Truncate, hold, add and sub are the fault types of Zhou et al., CHASE 2022, Table 8.
"""

import math
from collections.abc import Iterable
from typing import Annotated, Any, Self

from pydantic import model_validator

from cosim.errors import RunError
from cosim.kernel.bus import Parcel
from cosim.kernel.channels import ChannelInfo
from cosim.kernel.clock import MINUTE_MS
from cosim.kernel.messages import Flow, Message
from cosim.spec import units
from cosim.spec.base import Finding, Parsed, bounded, choice, fail, key, refuse_signed, whole
from cosim.spec.events import Share
from cosim.spec.shapes import SIZE, Limit, Shape
from cosim.spec.targets import Aim
from cosim.spec.tree import get

from .amounts import Signed, Size, ValueSettings
from .base import Fault

MAX_RESULT = 1e30
"""Only stacked faults get here, and much further sums and squares overflow."""

_SIGNED = ("iob_u", "offset_ms", "shift_ms", "ahead_ms")
"""Only net insulin on board and shifts in time can truly be below 0."""


class ValueFault(Fault):
    """Puts each chosen field of a message through `changed`."""

    Settings = ValueSettings

    def changed(self, value: float, field: str) -> float:
        """The faulty value for a true one. Both are in the unit that ends the name `field`."""
        raise NotImplementedError

    def altered(self, message: Message) -> Message:
        """A copy with each chosen field changed, and floored at 0 if it cannot be negative."""
        changes = {}
        for field in self.fields[type(message)]:
            before = getattr(message, field)
            after = self.changed(before, field)
            if abs(after) > MAX_RESULT >= abs(before):
                raise RunError(f"{self.label} took a value past the limit of {MAX_RESULT:g}")
            if after < 0 <= before and field not in _SIGNED:
                after = 0.0
            changes[field] = round(after) if field.endswith("_ms") else after
        return message._replace(**changes)

    def apply(self, parcel: Parcel) -> None:
        self.forward(parcel, self.altered(parcel.message))


class Truncate(ValueFault):
    """The value becomes 0. On `pump.delivery` this is an occlusion."""

    def changed(self, value: float, field: str) -> float:
        return 0.0


class SizeSettings(ValueSettings):
    """The keys of a fault whose `value` cannot be negative."""

    value: Size = key("Its unit selects the messages to change.")


class SignedSettings(ValueSettings):
    """The keys of a fault whose `value` may be negative."""

    value: Signed = key("Its unit selects the messages to change.")


class Add(ValueFault):
    """The value is too high by `value`."""

    Settings = SignedSettings

    def changed(self, value: float, field: str) -> float:
        return float(value + self.settings.value.number)


class Sub(ValueFault):
    """The value is too low by `value`, but not below 0."""

    Settings = SizeSettings

    def changed(self, value: float, field: str) -> float:
        return float(value - self.settings.value.number)


class SetSettings(SizeSettings):
    """No value is milder than another, so a search does not shrink it."""

    def slips(self, written: dict[str, Any]) -> Iterable[Finding]:
        if str(get(written, "value")).startswith("+"):
            yield ("value",), f"replaces the value with {self.value}; to add it, write 'kind: add'"

    @classmethod
    def shapes(cls, carried: units.Dimension | None, limit: Limit) -> Iterable[Shape]:
        if carried:
            yield Shape({"value": SIZE}, carried, 0, limit(carried), graded=False)


class Set(ValueFault):
    """The value becomes `value`."""

    Settings = SetSettings

    def changed(self, value: float, field: str) -> float:
        return float(self.settings.value.number)


def _factor(value: object) -> float:
    refuse_signed(value)
    if units.dimension_written(value, [units.PERCENT]):
        return bounded(value, units.PERCENT, 0, 1e5) / 100
    if isinstance(value, int | float) and -1 <= value < 0:
        raise ValueError(f"cannot be negative; for {-100 * value:g}% less, write {1 + value:g}")
    return bounded(
        value.strip("xX\u00d7 ") if isinstance(value, str) else value, units.PLAIN, 0, 1000
    )


class ScaleSettings(ValueSettings):
    """The factor has no unit, so it suits every field."""

    value: Annotated[float, Parsed(_factor)] = key("A factor, such as 1.5 or 150%.")

    @classmethod
    def shapes(cls, carried: units.Dimension | None, limit: Limit) -> Iterable[Shape]:
        return [Shape({"value": SIZE}, units.PLAIN, 1.0, end) for end in (limit(units.PLAIN), 0.0)]

    def aim(self) -> Aim:
        """A factor that comes with a refill is the new insulin's strength: all the fluid flows."""
        if self.after and self.after.what == "refill" and self.target == "pump.delivery":
            return Aim(self.target, self.message, self.field or "strength")
        return super().aim()

    def slips(self, written: dict[str, Any]) -> Iterable[Finding]:
        value, number = get(written, "value"), self.value
        if self.field not in ("", "rate"):
            return
        if isinstance(value, int | float) and number >= 20:
            yield (
                ("value",),
                f"multiplies by {number:g}. For a percentage, write '{number:g}%' of the true "
                f"value, or '{100 + number:g}%' for {number:g}% more. "
                f"If it is meant, write '{number:g}x'",
            )
        elif self.target.startswith("cgm.") and 0 < number <= 0.3 and str(value).endswith("%"):
            pct = 100 * number
            yield (
                ("value",),
                f"makes the sensor read {pct:g}% of the true value. For an error of {pct:g}%, "
                f"write '{100 + pct:g}%' or '{100 - pct:g}%'. If it is meant, write {number:g}",
            )

    def size(self) -> str:
        return f"by {self.value:.4g}"


class Scale(ValueFault):
    """The value is multiplied by `value`, such as 1.5 or 150%."""

    Settings = ScaleSettings

    def started(self) -> None:
        holds_back = self.settings.value < 1 and "rate_u_h" in self.fields.get(Flow, ())
        # Beside the body, only a pressure sensor listens to the flow.
        if holds_back and not self.settings.field and self.channel.listeners[1:]:
            self.channel.sim.warn(
                f"{self.label} holds fluid back, which builds pressure; for weak insulin add "
                "'field: strength', and for a partial block 'field: rate'"
            )

    def changed(self, value: float, field: str) -> float:
        return float(self.settings.value * value) if self.settings.value else 0.0


class ClampSettings(ValueSettings):
    """The saturation limits, of which at least one must be given."""

    lowest: Signed | None = key("A lower value becomes this.", None)
    highest: Signed | None = key("A higher value becomes this.", None)

    @classmethod
    def conflicts(cls, given: dict[str, Any]) -> Iterable[Finding]:
        yield from super().conflicts(given)
        if "lowest" not in given and "highest" not in given:
            yield (), "clamp needs 'lowest', 'highest' or both"

    @classmethod
    def shapes(cls, carried: units.Dimension | None, limit: Limit) -> Iterable[Shape]:
        if carried:
            yield Shape({"lowest": SIZE}, carried, 0, limit(carried))
            yield Shape({"highest": SIZE}, carried, limit(carried), 0)

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.lowest and self.highest and self.lowest.number > self.highest.number:
            fail([(("lowest",), "is above 'highest'")])
        return self

    def size(self) -> str:
        limits = (("above", self.lowest), ("below", self.highest))
        return " and ".join(f"{word} {limit}" for word, limit in limits if limit)


class Clamp(ValueFault):
    """The value stays between `lowest` and `highest`."""

    Settings = ClampSettings

    def changed(self, value: float, field: str) -> float:
        lowest, highest = self.settings.lowest, self.settings.highest
        value = max(value, lowest.number) if lowest else value
        return float(min(value, highest.number) if highest else value)


_STEPS = {units.INSULIN: 0.05, units.RATE: 0.05, units.DURATION: MINUTE_MS}


class BitflipSettings(ValueSettings):
    """Which bit is inverted, and the fixed-point scale in which the value is taken to be stored."""

    bit: Annotated[int, whole(0, 31)] = key("Which bit, from 0 for the lowest.")
    step: Size | None = key(
        "What the lowest bit is worth. Default: 0.05 U or U/h, 1 min, or else 1.", None
    )

    @classmethod
    def shapes(cls, carried: units.Dimension | None, limit: Limit) -> Iterable[Shape]:
        if carried:
            bits = math.log2(max(2, limit(carried) / _STEPS.get(carried, 1)))
            yield Shape({"bit": SIZE}, units.PLAIN, -1, min(31, int(bits)))

    @model_validator(mode="after")
    def _has_a_step(self) -> Self:
        if self.step and not self.step.number:
            fail([(("step",), "must be above 0")])
        return self

    def size(self) -> str:
        return f"of bit {self.bit}"


class Bitflip(ValueFault):
    """One `bit` of the value, taken as a whole number of `step`s, is inverted."""

    Settings = BitflipSettings

    def changed(self, value: float, field: str) -> float:
        given, bit = self.settings.step, 1 << self.settings.bit
        step = given.number if given else _STEPS.get(units.dimension_of(field), 1)
        if not math.isfinite(value / step):
            return value
        return float(value + (-bit if round(value / step) & bit else bit) * step)


class HoldSettings(ValueSettings):
    """How well the stuck value is disguised, by fresh time stamps and by noise."""

    stamp: Annotated[str, choice("stamp", "fresh", "old")] = key(
        "Whether the repeated value bears the present time or that of the held message.", "fresh"
    )
    noise: Size | None = key("The standard deviation of noise that is left on it.", None)

    @classmethod
    def shapes(cls, carried: units.Dimension | None, limit: Limit) -> Iterable[Shape]:
        yield from super().shapes(carried, limit)
        if carried:  # a little noise can be enough to get past a check for flat readings
            yield Shape({"noise": SIZE}, carried, 0, limit(carried) / 20)

    def size(self) -> str:
        noise = f"with noise {self.noise}" if self.noise else ""
        return f"{noise} {'(old stamp)' if self.stamp == 'old' else ''}".strip()


class Hold(ValueFault):
    """The last value before the fault is repeated, with some `noise` if given."""

    Settings = HoldSettings

    def setup(self) -> None:
        self.varies = self.settings.noise is not None
        self._last: dict[tuple[type, str], Message] = {}

    def _slot(self, message: Message) -> tuple[type, str]:
        return type(message), getattr(message, "sensor", "") or getattr(message, "source", "")

    def observe(self, parcel: Parcel) -> None:
        self._last[self._slot(parcel.message)] = parcel.message

    def changed(self, value: float, field: str) -> float:
        noise = self.settings.noise
        return float(value + noise.number * self.random.standard_normal()) if noise else value

    def apply(self, parcel: Parcel) -> None:
        message = parcel.message
        held = self._last.setdefault(self._slot(message), message)
        fields = held._fields[1:] if self.level else self.fields[type(message)]
        if self.settings.stamp == "old":
            fields = (*fields, "stamp_ms")
        repeated = message._replace(**{field: getattr(held, field) for field in fields})
        self.forward(parcel, self.altered(repeated))


class LeakSettings(ValueSettings):
    """The share that leaks. The only channel that can leak is `pump.delivery`."""

    value: Share = key("The share of the insulin that is lost.", 100.0)

    @classmethod
    def shapes(cls, carried: units.Dimension | None, limit: Limit) -> Iterable[Shape]:
        yield Shape({"value": SIZE}, units.PERCENT, 0, min(100, limit(units.PERCENT)))

    def misfit(self, channel: ChannelInfo) -> str | None:
        return super().misfit(channel) if Flow in channel.values else "only pump.delivery can leak"

    def size(self) -> str:
        return f"{self.value:g}%"


class Leak(Fault):
    """A share `value` of the insulin is lost. Unlike an occlusion, it builds no pressure."""

    Settings = LeakSettings

    def apply(self, parcel: Parcel) -> None:
        assert isinstance(parcel.message, Flow)
        self.forward(parcel, parcel.message.leaking(self.settings.value / 100))
