"""One run of a search, cut down to what steers it."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..analysis import insulin
from ..analysis.assessment import Assessment, FaultRecord, assess, channels_needed
from ..analysis.caveats import codes
from ..analysis.reference import lost_clearly, severity_with_margin
from ..analysis.requirements import Verdict, judge
from ..analysis.severity import Severity
from ..analysis.signals import signal_steps, signals_of, truth_of
from ..design.search_space import Candidate
from ..engine import World
from ..errors import InputError
from ..kernel.actor import Floats
from ..kernel.channels import CHANNELS
from ..kernel.clock import HOUR_MS, MINUTE_MS
from ..spec import registry
from ..spec.requirements import Requirement
from ..spec.scenario import Scenario, build_scenario
from ..spec.script import EVENTS
from ..spec.targets import type_name
from ..spec.tree import Map

TRACE_POINTS = 600
KEPT_VARIANTS = 256
TREND_MIN = 30
FADING_H = 2.0

Symptom = int | str
"""How a run failed: the place of a requirement in the list, or the gist of an error."""

Traffic = dict[tuple[str, str], list[float]]
"""For each channel and type of message, the minutes at which one was sent."""


class SampledTrace(NamedTuple):
    """A run's trace at few enough times to keep."""

    times_min: Floats
    glucose_mg_dl: Floats
    cgm_mg_dl: Floats
    delivery_u_h: Floats
    """The mean until the next time."""


class Trial(NamedTuple):
    """What a search keeps of one run."""

    error: str | None = None
    verdicts: Sequence[Verdict] = ()
    gaps: Sequence[float | None] = ()
    """For each `whenever`, how far its first condition stayed from being true."""
    outcomes: dict[str, float] | None = None
    faults: Sequence[FaultRecord] = ()
    valid: bool = True
    trace: SampledTrace | None = None
    traffic: Traffic | None = None
    refused: str | None = None
    """Why this combination is no valid scenario. It was not run."""
    died: bool = False
    severity: Severity = Severity()
    fired: Sequence[bool] = ()
    """For each fault."""
    doubts: Sequence[str] = ()
    """The codes of the caveats that it shows by itself. This and the rest choose runs to judge."""
    heading_mg_dl: float = 0.0
    last_onset_min: float | None = None
    """When the last of its faults first had an effect."""
    short_min: float = 0.0
    """How long it went short of insulin."""
    notes_min: Sequence[float] = ()
    """When the journal has a happening. Like `traffic`, it is kept only of a thorough run."""
    graded: Severity = Severity()
    """Its severity with a margin."""
    reference: "Trial | None" = None
    """The other system's run of the same candidate."""
    lost: Sequence[Symptom] = ()
    """With a reference: the failures that count."""
    is_moot: bool = False
    """The reference failed too, so it shows nothing."""
    response_u: tuple[float, float] = (0.0, 0.0)
    """The most insulin on board beyond its yardstick's, and the most short of it."""

    def symptoms(self) -> list[Symptom]:
        """The ways in which it failed. Empty if it did not."""
        return list(self.lost) if self.reference else self.own_symptoms()

    def own_symptoms(self) -> list[Symptom]:
        """Whatever a reference did."""
        if self.error:
            return [_gist(self.error)]
        return [index for index, verdict in enumerate(self.verdicts) if not verdict.passed]

    def is_costly(self) -> bool:
        """A hang or a dead process takes seconds, so a search does not seek more of them."""
        return self.died or "time_limit" in (self.error or "")


def _gist(error: str) -> str:
    """An error without its time and its values, so that one defect is one kind of failure."""
    text = re.sub(r"^at \d\d:\d\d( on day \d+)?, ", "", error)
    place = re.search(r" \([^()]*, line \d+\)$", text)
    head = text[: place.start() if place else None].partition(": ")[0]
    # A hang is caught at any line of its loop.
    return re.sub(r"\d+", "#", head) + (place[0] if place and "time_limit" not in head else "")


def _sampled_trace(world: World, truth: dict[str, Floats]) -> SampledTrace | None:
    if not truth:
        return None
    count = len(truth["glucose"])
    minutes = np.arange(0, count, 5 * -(-count // (5 * TRACE_POINTS)))
    times_ms = minutes.astype(np.float64) * MINUTE_MS
    given_u = signal_steps(world, "delivery").integral_until(times_ms)
    rates_u_h = np.append(np.diff(given_u) / np.diff(times_ms) * HOUR_MS, np.nan)
    readings_mg_dl = signal_steps(world, "cgm").at(times_ms)
    return SampledTrace(minutes.astype(float), truth["glucose"][minutes], readings_mg_dl, rates_u_h)


def _traffic(world: World) -> Traffic:
    traffic: Traffic = {}
    for name in CHANNELS:
        for at_ms, message in world.sim.channels[name].sent:
            traffic.setdefault((name, type_name(type(message))), []).append(at_ms / MINUTE_MS)
    return traffic


def _gap(requirement: Requirement, world: World, truth: dict[str, Floats]) -> float | None:
    """The margin of `never A` says how near a `whenever A` came to being exercised."""
    if not (requirement.whenever and truth):
        return None
    probe = Requirement.model_construct(never=requirement.whenever)
    end_ms = (len(truth["glucose"]) - 1) * MINUTE_MS
    return judge(probe, signals_of(world, truth, probe.signals()), {}, end_ms).margin


def _heading_mg_dl(world: World, found: Assessment) -> float:
    """Roughly where glucose would go after the end, from its trend and the insulin on board."""
    if not found.outcomes:
        return 0.0
    last_mg_dl, therapy = found.glucose_mg_dl[-TREND_MIN:], world.therapy
    usual_u = therapy.basal_u_h * insulin.STEP_MS / HOUR_MS * insulin.ON_BOARD.sum()
    fall_mg_dl = (found.on_board_u - usual_u) * therapy.correction_factor_mg_dl_u
    return float(2 * last_mg_dl[-1] - last_mg_dl[0] - fall_mg_dl)


class Yardstick(NamedTuple):
    """What each run of a search is set against: a reference system, or the undisturbed day."""

    usual_u_h: Floats
    """The undisturbed day's delivery, less the reference's if there is one."""
    system: Map | None = None
    margins: Sequence[float] = ()
    own_count: int = 0
    """So many requirements are the user's, and the reference must meet all of those."""


def _response_u(trial: Trial, other: Trial | None, usual_u_h: Floats) -> tuple[float, float]:
    traces = [each.trace for each in (trial, other) if each]
    if not all(each and len(each.times_min) == len(usual_u_h) > 1 for each in traces):
        return 0.0, 0.0
    ours, *theirs = (each.delivery_u_h for each in traces if each)
    excess_u_h = (ours - sum(theirs) - usual_u_h)[:-1]
    step_h = traces[0].times_min[1] / 60 if traces[0] else 0.0
    fading = np.exp(-np.arange(0, 3 * FADING_H, step_h) / FADING_H)
    on_board_u = np.convolve(excess_u_h * step_h, fading)
    return max(0.0, float(on_board_u.max())), max(0.0, -float(on_board_u.min()))


class Runner:
    """Carries out candidates in one process."""

    def __init__(self, tree: Map, allow_code: bool, yardstick: Yardstick | None = None) -> None:
        self.yardstick = yardstick
        self._tree = tree
        self._allow_code = allow_code
        self._variants: dict[str, Scenario] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Runner, (self._tree, self._allow_code, self.yardstick)

    def _load(self, candidate: Candidate) -> Scenario:
        # Another system's code was allowed when that was read.
        allowed = self._allow_code or candidate.system is not None
        return build_scenario(candidate.tree(self._tree), allow_code=allowed)

    def scenario(self, candidate: Candidate) -> Scenario:
        """Raises `InputError` or `ValueError` if the candidate is no valid scenario."""
        if candidate.thorough:
            return self._load(candidate)
        # Loading costs nearly as much as a short run, so only what is added is read.
        if (key := repr((candidate.changes, candidate.system))) not in self._variants:
            if len(self._variants) >= KEPT_VARIANTS:
                self._variants.clear()
            self._variants[key] = self._load(Candidate(candidate.changes, system=candidate.system))
        base = self._variants[key]
        added = (
            registry.find("fault", fault["kind"])[1].Settings.model_validate(fault)
            for fault in candidate.faults
        )
        events = (
            EVENTS[next(k for k in event if k in EVENTS)].model_validate(event)
            for event in candidate.events
        )
        more = {"faults": (*base.faults, *added), "events": (*base.events, *events)}
        return base.model_copy(update=more)

    def __call__(self, candidate: Candidate) -> Trial:
        yardstick = None if candidate.system else self.yardstick
        try:
            scenario = self.scenario(candidate)
            system = yardstick and yardstick.system
            theirs = self.scenario(candidate._replace(system=system)) if system else None
        except (InputError, ValueError) as error:
            return Trial(refused=str(error))
        trial = self._run(scenario, candidate.thorough)
        if not yardstick:
            return trial
        other = self._run(theirs, candidate.thorough) if theirs else None
        trial = trial._replace(response_u=_response_u(trial, other, yardstick.usual_u_h))
        if not other:
            return trial
        lost: Sequence[Symptom] = ()
        is_moot = other.error or not all(v.passed for v in other.verdicts[: yardstick.own_count])
        if not is_moot:
            sides = trial.verdicts, other.verdicts, yardstick.margins, other.graded
            lost = trial.own_symptoms() if trial.error else lost_clearly(scenario.require, *sides)
        return trial._replace(reference=other, lost=lost, is_moot=bool(is_moot))

    def _run(self, scenario: Scenario, thorough: bool) -> Trial:
        recorded = CHANNELS if thorough else channels_needed(scenario) | {"cgm.glucose"}
        world = World(scenario, recorded).finish()
        found, truth = assess(world), truth_of(world)
        onsets_min = (fault.first_effect_min or 0.0 for fault in found.faults if fault.fired)
        return Trial(
            found.error,
            found.requirements,
            [_gap(each, world, truth) for each in scenario.require],
            found.outcomes,
            found.faults,
            found.valid,
            _sampled_trace(world, truth),
            _traffic(world) if thorough else None,
            severity=found.severity,
            fired=[fault.fired for fault in found.faults],
            doubts=codes(filter(None, [*found.caveats, found.idle])),
            heading_mg_dl=_heading_mg_dl(world, found),
            last_onset_min=max(onsets_min, default=None),
            short_min=sum(found.shortage),
            notes_min=[note.at_ms / MINUTE_MS for note in world.sim.journal.notes if thorough],
            graded=severity_with_margin(world) if thorough or self.yardstick else Severity(),
        )
