"""What stands between one foreign actor and the run."""

import math
import time
from collections.abc import Callable
from typing import Any

from ..errors import RunError
from ..kernel.clock import SECOND_MS
from ..kernel.messages import Bolus, TempBasal
from ..kernel.simulation import Simulation
from ..spec.events import MAX_BOLUS_U, MAX_RATE_U_H
from ..spec.limits import MAX_DURATION_MS
from ..usercode import calls
from ..usercode.calls import Misbehaviour, printable

MAX_ACTS = 20_000
"""Calls, commands and timers at one instant. Past it the code is taken to be in a loop."""

HUGE = 30.0
"""An assumption: a dose above so many U or U/h, the generic pump's limits, earns a warning."""


def number(value: Any) -> float:
    """Any kind of number, or an array of one, as a float. Else NaN."""
    if type(value) is float:
        return value
    try:
        if getattr(value, "size", None) == 1:
            value = value.item()
        return math.nan if isinstance(value, str | bytes | bool) else float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf
    except (AttributeError, TypeError, ValueError):
        return math.nan


def _shown(value: Any, unit: str) -> str:
    if isinstance(value, float) or not math.isnan(number(value)):
        return f"{number(value):g} {unit}"
    return printable(" ".join(repr(value).split())[:60])


class Guard:
    """The time limit is for all that the code does at one simulated instant."""

    def __init__(self, sim: Simulation, label: str, limit_ms: int) -> None:
        self.label = label
        self.limit_ms = limit_ms
        self._sim = sim
        self._instant_ms = -1
        self._acts = 0
        self.spent_s = 0.0
        self.inside = False
        self._warnings: dict[str, str] = {}

    def count(self) -> None:
        """Count one act. Raises `Misbehaviour`."""
        if self._instant_ms != self._sim.now_ms:
            self._instant_ms, self._acts, self.spent_s = self._sim.now_ms, 0, 0.0
        self._acts += 1
        if self._acts > MAX_ACTS:
            raise Misbehaviour(f"is in a loop: it acted {MAX_ACTS:,} times while no time passed")

    def timed(self, action: Callable[..., Any], *arguments: Any) -> Any:
        """Charge an action that keeps to the limit by itself. Raises `RunError`."""
        began_s = time.monotonic()
        try:
            self.count()
            if self.spent_s * SECOND_MS > self.limit_ms:
                raise Misbehaviour(calls.overdue(self.limit_ms))
            return action(*arguments)
        except Misbehaviour as error:
            raise RunError(f"{self.label} {error}") from error
        finally:
            self.spent_s += time.monotonic() - began_s

    def call(self, action: Callable[..., Any], *arguments: Any) -> Any:
        """Call foreign Python code. Raises `RunError`."""
        self.inside = True
        try:
            return self.timed(self._call, action, arguments)
        finally:
            self.inside = False

    def _call(self, action: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        return calls.call(self.limit_ms, self.spent_s, action, *arguments)

    def start_afresh(self) -> None:
        """Give the next call its whole time limit, although no simulated time has passed."""
        self._instant_ms = -1

    def warn(self, deed: str, example: str) -> None:
        """One warning for each kind of deed, with its first example."""
        self._sim.warn(self._warnings.setdefault(deed, f"{self.label} {deed}: {example}"))

    def delay_ms(self, value: Any) -> int:
        """A wait as the kernel needs it. Raises `Misbehaviour`."""
        self.count()
        if not 0 <= number(value) < math.inf:
            raise Misbehaviour(f"asked to wait for {_shown(value, 'ms')}")
        return round(number(value))

    def vetted(self, command: Any) -> Any:
        """A command with plain numbers in it, or None. Refusing a dose is left to the pump."""
        self.count()
        if type(command) is TempBasal:
            field, what, unit, most = "rate_u_h", "basal rate", "U/h", MAX_RATE_U_H
        elif type(command) is Bolus:
            field, what, unit, most = "amount_u", "bolus", "U", MAX_BOLUS_U
        else:
            return command
        dose, duration_ms = command[1], command.duration_ms
        is_plain = type(dose) is float and type(duration_ms) is int
        if is_plain and 0 <= dose <= HUGE and SECOND_MS <= duration_ms <= MAX_DURATION_MS:
            return command
        duration_ms = self._duration_ms(command.duration_ms)
        if duration_ms is None:
            return None
        dose = self._dose(getattr(command, field), what, unit, most)
        return command._replace(duration_ms=duration_ms, **{field: dose})

    def _dose(self, value: Any, what: str, unit: str, most: float) -> float:
        dose = number(value)
        if not math.isfinite(dose):
            self.warn(f"asked for a {what} that is not a finite number", _shown(value, unit))
        elif dose < 0:
            self.warn(f"asked for a negative {what}", _shown(value, unit))
        elif dose > most:
            # The ideal pump has no limit, and the sums and the body's equations would overflow.
            self.warn(f"asked for a huge {what}, sent as {most:g} {unit}", _shown(value, unit))
            return float(most)
        elif dose > HUGE:
            self.warn(f"asked for a {what} above {HUGE:g} {unit}", _shown(value, unit))
        return dose

    def _duration_ms(self, value: Any) -> int | None:
        duration_ms = number(value)
        if not duration_ms >= 0:
            self.warn("gave a meaningless duration, so no command was sent", _shown(value, "ms"))
            return None
        if duration_ms > MAX_DURATION_MS:
            self.warn("gave a huge duration, sent as a year", _shown(value, "ms"))
            return MAX_DURATION_MS
        if 0 < duration_ms < SECOND_MS:
            self.warn("gave a duration under 1 s; check the unit", _shown(value, "ms"))
        return round(duration_ms)
