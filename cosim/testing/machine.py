"""A state machine that lives through meals, commands, faults and restarts, and checks the pump."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, ClassVar

import numpy as np
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule

from ..analysis.series import Steps
from ..design.loading import load_scenario
from ..engine import World
from ..kernel import messages as m
from ..kernel.clock import MINUTE_MS, SECOND_MS, Phase
from ..spec.faults import FaultSettings
from ..spec.scenario import Scenario
from ..spec.script import EVENTS
from ..spec.sources import Source
from .strategies import Data, faults

TOLERANCE = 1e-6

_DOSES = st.floats(0, 50) | st.sampled_from([-1, math.nan, math.inf, 1e4])
_SPANS_MS = st.integers(0, 120).map(lambda minutes: minutes * MINUTE_MS)


def _faults() -> st.SearchStrategy[Data]:
    return faults(1, channels=["radio", "user", "pump.delivery"], max_duration="1h")


class PumpMachine(RuleBasedStateMachine):
    """Extend it with your own `scenario`, and give its `TestCase` a name that pytest collects.

    Every command is sent on the channels, so it meets the faults on its way. The invariants are
    judged against the commands as they arrive.
    """

    scenario: ClassVar[Source | Scenario] = {
        "duration": "7 days",
        "patient": "mvp",
        "cgm": "dexcom-g6",
        "pump": {"model": "generic", "max_basal": 5, "max_bolus": 10, "reservoir": 60},
        "controller": {"model": "openaps", "retries": 2},
    }

    def __init__(self) -> None:
        super().__init__()
        self.world = World(load_scenario(type(self).scenario, allow_code=False))
        self._channels = self.world.sim.channels
        self._pump = self.world.scenario.pump
        self._temps_until_ms = 0
        self._filled_ms = 0
        self._stopped_by_hand = False
        self._channels["pump.command"].listeners.append(self._on_command)
        self._channels["user.pump"].listeners.append(self._on_hand)
        self.world.advance(0)

    def teardown(self) -> None:
        self.world.close()

    def _on_command(self, command: Any) -> None:
        if type(command) is m.TempBasal:
            end_ms = self.world.sim.now_ms + command.duration_ms
            self._temps_until_ms = max(self._temps_until_ms, end_ms)

    def _on_hand(self, action: Any) -> None:
        if type(action) in (m.Suspend, m.Resume):
            self._stopped_by_hand = type(action) is m.Suspend
        elif type(action) is m.Refill:
            self._filled_ms = self.world.sim.now_ms

    def _now(self, action: Callable[[], object]) -> None:
        self.world.sim.call_later(0, Phase.CONTROLLER, action)
        self.world.advance(self.world.sim.now_ms)

    def _happen(self, written: Mapping[str, Any]) -> None:
        event = EVENTS[next(iter(written))].model_validate({"at": 0, **written})
        self._now(partial(self.world.perform, event))

    def _command(self, kind: Callable[..., m.Message], *values: float) -> None:
        self._now(
            partial(self._channels["pump.command"].send, kind(self.world.sim.now_ms, *values))
        )

    @rule(seconds=st.integers(1, 2 * 3600))
    def wait(self, seconds: int) -> None:
        """Let up to 2 h pass."""
        self.world.advance(self.world.sim.now_ms + seconds * SECOND_MS)

    @rule(carbs_g=st.integers(1, 150), announced=st.booleans())
    def eat(self, carbs_g: int, announced: bool) -> None:
        """Eat a meal, with or without telling the controller."""
        self._happen({"meal": carbs_g, "announced": announced})

    @rule(rate_u_h=_DOSES, duration_ms=_SPANS_MS)
    def command_temp_basal(self, rate_u_h: float, duration_ms: int) -> None:
        """Send a temporary basal, which may be one that no pump could give."""
        self._command(m.TempBasal, rate_u_h, duration_ms)

    @rule(amount_u=_DOSES, duration_ms=st.just(0) | _SPANS_MS)
    def command_bolus(self, amount_u: float, duration_ms: int) -> None:
        """Send a bolus, which may be one that no pump could give."""
        self._command(m.Bolus, amount_u, 0, duration_ms)

    @rule(kind=st.sampled_from([m.Suspend, m.Resume, m.Poll]))
    def command(self, kind: Callable[..., m.Message]) -> None:
        """Send a command that has no value."""
        self._command(kind)

    @rule(action=st.sampled_from(["suspend", "resume", "refill", "site_change", "charge"]))
    def by_hand(self, action: str) -> None:
        """Have the person work the pump."""
        self._happen({"do": action})

    @rule(down_min=st.integers(0, 60))
    def restart_controller(self, down_min: int) -> None:
        """Take the controller away for a while, and bring it back without its state."""
        self._happen({"restart": "controller", "for": f"{down_min} min"})

    @rule()
    def fall_silent(self) -> None:
        """Take the controller away until after every temp should have run out."""
        down_min = min(max(0, self._temps_until_ms - self.world.sim.now_ms) // MINUTE_MS, 180) + 2
        self._happen({"restart": "controller", "for": f"{down_min} min"})
        self.world.advance(self.world.sim.now_ms + (down_min - 1) * MINUTE_MS)

    @rule(fault=st.deferred(_faults))
    def start_fault(self, fault: Data) -> None:
        """Add a fault that starts now."""
        settings: FaultSettings = self.world.scenario.replace({"faults": [fault]}).faults[0]
        self._now(partial(self.world.add_fault, f"fault {len(self.world.faults) + 1}", settings))

    def _flow(self) -> Any:
        return self._channels["pump.delivery"].last_sent

    def _pumped_u(self, since_ms: int) -> float:
        flows = Steps.of(self._channels["pump.delivery"].sent, lambda flow: flow.rate_u_h)
        before_u, until_u = flows.integral_until(np.array([since_ms, self.world.sim.now_ms], float))
        return float(until_u - before_u)

    @invariant()
    def the_run_goes_on(self) -> None:
        """No part has raised an error."""
        assert self.world.error is None, self.world.error

    @invariant()
    def the_basal_is_within_its_limit(self) -> None:
        """The flow is a real rate, and its basal part is at most `max_basal`."""
        flow = self._flow()
        highest_u_h = getattr(self._pump, "max_basal_u_h", math.inf)
        assert 0 <= flow.rate_u_h < math.inf
        assert flow.rate_u_h * (1 - flow.bolus_share) <= highest_u_h + TOLERANCE

    @invariant()
    def no_bolus_is_past_its_limit(self) -> None:
        """Every bolus that the pump accepted is at most `max_bolus`."""
        largest_u = getattr(self._pump, "max_bolus_u", math.inf)
        for _, status in self._channels["pump.display"].sent:
            assert status.amount_u <= largest_u + TOLERANCE

    @invariant()
    def a_pump_stopped_by_hand_gives_nothing(self) -> None:
        """No command can undo the person's suspension."""
        assert not (self._stopped_by_hand and self._flow().rate_u_h)

    @invariant()
    def no_temporary_basal_outlives_its_command(self) -> None:
        """Once every temp has run out, the basal is the scheduled one, or none."""
        statuses = (s for _, s in self._channels["pump.status"].sent if type(s) is m.BasalStatus)
        status = max(statuses, key=lambda each: each.number, default=None)
        flow = self._flow()
        if status and self.world.sim.now_ms > self._temps_until_ms:
            basal_u_h = flow.rate_u_h * (1 - flow.bolus_share)
            assert min(abs(basal_u_h - status.scheduled_u_h), basal_u_h) < TOLERANCE

    @invariant()
    def no_more_is_given_than_the_reservoir_held(self) -> None:
        """Counted from the last refill."""
        full_u = getattr(self._pump, "reservoir_u", None) or math.inf
        assert self._pumped_u(self._filled_ms) <= full_u + TOLERANCE
