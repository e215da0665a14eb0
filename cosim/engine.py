"""From a scenario to actors on a simulation. Every kind of run goes through here."""

import heapq
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import partial
from itertools import count
from typing import Any, Self

from .errors import RunError
from .kernel.actor import Actor, Patient
from .kernel.bus import Link
from .kernel.channels import CHANNELS
from .kernel.clock import Clock, Phase
from .kernel.run_in import forget_run_in
from .kernel.simulation import Process, Simulation, attributed
from .kernel.therapy import Therapy
from .spec import registry
from .spec.events import ClockJumpEvent, Event, RestartEvent
from .spec.faults import FaultSettings
from .spec.parts import PartSettings
from .spec.scenario import ROLES, Scenario
from .spec.schedules import schedule_of


def fault_names(scenario: Scenario) -> list[str]:
    """A distinct name for each fault: its own, or else its kind and channel."""
    taken = Counter(fault.name for fault in scenario.faults)
    names = []
    for fault in scenario.faults:
        name = fault.name
        while not name:
            stem = f"{fault.kind} {fault.target}"
            taken[stem] += 1
            name = stem if taken[stem] == 1 else f"{stem} ({taken[stem]})"
        names.append(name)
    return names


class World:
    """A scenario under way."""

    def __init__(self, scenario: Scenario, recorded: Collection[str] = CHANNELS) -> None:
        self.scenario = scenario
        self.sim = Simulation(
            scenario.seed,
            scenario.start.time_of_day_ms,
            scenario.duration_ms,
            recorded,
            scenario.run_in_ms,
        )
        self.sim.start_weekday = scenario.start.day.weekday() if scenario.start.day else None
        self.actors: dict[str, Actor] = {}
        self.monitors: list[Any] = []
        self.faults: list[Any] = []
        self._up_ms = 0
        self.error: str | None = None
        """Why the run stopped early, if it did."""
        try:
            self._assemble()
        except RunError as error:
            self.error = f"at {scenario.clock(0)}, {error}"

    @property
    def patient(self) -> Patient | None:
        """The body. None if the run stopped before it was made, or has none."""
        patient = self.actors.get("patient")
        return patient if isinstance(patient, Patient) else None

    def _assemble(self) -> None:
        scenario, sim = self.scenario, self.sim
        self.therapy = _prescription(scenario)
        sim.sources = scenario.sources()
        for problem in scenario.warnings():
            sim.warn(f"'{problem.key}' {problem.message}")
        if scenario.run_in_ms:
            sim.call_later(scenario.run_in_ms, Phase.FAULT_END, partial(forget_run_in, sim))
        for device, clock in scenario.clocks:
            if clock.offset_ms or clock.drift_ppm:
                sim.clocks[device] = Clock(sim.uptime, clock.offset_ms, clock.drift_ppm / 1e6)
        for name, fault in zip(fault_names(scenario), scenario.faults, strict=True):
            self.add_fault(name, fault)
        self._add_links()
        for role in ROLES:
            self._switch_on(role)
        for monitor in scenario.monitors:
            self.monitors.append(self._made("monitor", monitor))
        # The person acts after the sensor has been read; all else happens before.
        for phase in (Phase.DEVICE, Phase.PERSON):
            events = [
                e for e in scenario.events if (e.actor == "person") == (phase == Phase.PERSON)
            ]
            if events:
                sim.start("the script", self._script(events, phase), phase)

    def add_fault(self, name: str, settings: FaultSettings) -> None:
        """Its times count from now."""
        operator = registry.find("fault", settings.kind)[1]
        self.faults.append(
            _built(f"the fault '{name}'", operator.install, self.sim, name, settings)
        )

    def _made(self, role: str, settings: PartSettings, name: str = "") -> Any:
        part = registry.find(role, settings.model)[1]
        label = f"the {role} '{settings.label()}'"
        return _built(label, part, self.sim, name or role, settings, self.therapy)

    def _switch_on(self, role: str) -> None:
        if role != "cgm" or not self.sim.sources:
            self.actors[role] = self._made(role, getattr(self.scenario, role))
            return
        clock = self.sim.clocks.setdefault(role, Clock(self.sim.uptime))
        for name, sensor in zip(self._sensors(), self.scenario.sensors(), strict=True):
            self.sim.clocks[name] = clock
            self.actors[name] = self._made(role, sensor, name)

    def _sensors(self, source: str = "") -> list[str]:
        """The actors with this source, or all. The first has the noise that it has alone."""
        sources = enumerate(self.sim.sources, 1)
        return [f"cgm {n}" if n > 1 else "cgm" for n, each in sources if source in ("", each)]

    def _add_links(self) -> None:
        for bus, link in self.scenario.buses:
            if link.latency_ms or link.jitter_ms or link.loss_pct:
                for name in (name for name, info in CHANNELS.items() if info.is_on(bus)):
                    channel = self.sim.channels[name]
                    loss = link.loss_pct / 100
                    channel.add_stage(Link(channel, bus, link.latency_ms, link.jitter_ms, loss))

    def _script(self, events: list[Event], phase: Phase) -> Process:
        for at_ms, index in heapq.merge(*map(_occurrences, events, count())):
            if at_ms >= self.sim.duration_ms:
                return
            yield self.sim.sleep(at_ms - self.sim.now_ms, phase)
            self.perform(events[index])

    def perform(self, event: Event) -> None:
        """Hand an event to the actor that it concerns, now."""
        if isinstance(event, RestartEvent):
            self._restart(event.restart, event.for_ms)
        elif isinstance(event, ClockJumpEvent):
            self.actors[event.device].jump_clock(event.clock_jump_ms)
        else:
            sensors = event.actor == "cgm" and self._sensors(getattr(event, "source", ""))
            for name in sensors or (event.actor,):
                if not (actor := self.actors[name]).stopped:
                    _built(actor.label, actor.perform, event)

    def _restart(self, role: str, down_ms: int) -> None:
        """A new actor takes the old one's place, so nothing can be remembered by accident."""
        self.actors[role].note("restart", "restarts, and loses its state")
        self.actors[role].stop()
        self._up_ms = max(self._up_ms, self.sim.now_ms + down_ms)

        def come_back() -> None:
            if self.sim.now_ms == self._up_ms and self.actors[role].stopped:
                self._switch_on(role)

        self.sim.call_later(down_ms, Phase.DEVICE, come_back)

    def advance(self, end_ms: int) -> None:
        """Go on to `end_ms`, or to the first error."""
        if self.error is None:
            try:
                self.sim.run_until(end_ms)
            except RunError as error:
                self.error = f"at {self.scenario.clock(self.sim.now_ms)}, {error}"

    def finish(self) -> Self:
        """Run to the scenario's end, and close the actors."""
        try:
            self.advance(self.scenario.duration_ms)
        finally:
            self.close()
        return self

    def close(self) -> None:
        """Let each actor give back what it holds outside Python."""
        for actor in (*self.actors.values(), *self.monitors):
            if not actor.stopped:
                actor.close()

    def discard(self) -> None:
        """Free the logs now. Actors refer to each other, so the rest waits for the collector."""
        for channel in self.sim.channels.values():
            if channel.sent or channel.fates:
                channel.sent.clear()
                channel.fates.clear()


def _prescription(scenario: Scenario) -> Therapy:
    therapy, pump = scenario.patient.therapy(), scenario.pump
    return replace(
        therapy,
        basal_schedule=tuple((each.from_ms, each.rate_u_h) for each in pump.basal_schedule),
        carb_ratio_schedule=schedule_of(therapy.carb_ratio_g_u),
        correction_factor_schedule=schedule_of(therapy.correction_factor_mg_dl_u),
        pump=pump.stated_limits(),
    )


def _occurrences(event: Event, index: int) -> Iterator[tuple[int, int]]:
    times_ms = count(event.at_ms, event.every_ms) if event.every_ms else (event.at_ms,)
    return ((at_ms, index) for at_ms in times_ms)


def _built(name: str, part: Any, *arguments: Any) -> Any:
    try:
        return part(*arguments)
    except Exception as error:
        raise attributed(name, error) from error
