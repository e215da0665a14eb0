"""All that is concluded from a run. It is small and plain, so a campaign can keep many."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..engine import World
from ..kernel.actor import Floats
from ..kernel.clock import MINUTE_MS
from ..spec.scenario import Scenario
from ..spec.scene import Scene
from ..spec.terms import SIGNALS
from . import insulin
from .caveats import Caveat
from .hazards import STEP_MIN, hazard_labels
from .idle import idle_caveat
from .outcomes import glucose_outcomes
from .requirements import Signals, Verdict, judge
from .series import Steps
from .severity import Severity, severity_of
from .signals import signals_of, truth_of
from .stale import stale_caveats
from .wording import sentence

LOWEST_VALID_MG_DL, HIGHEST_VALID_MG_DL = 10, 600
"""Assumptions. No model here was identified anywhere near either, and no sensor reads so far."""

_HONOUR = (
    "So the run does not show what that would do. Use a controller that takes it, give yours the "
    "hook for it, or remove it."
)
_BLOCKS = ("occlusion", "site_failure")
_CUTS_INSULIN, _OF_THE_SITE = ("suspend", *_BLOCKS), ("site_change", *_BLOCKS)


@dataclass(frozen=True)
class FaultRecord:
    """What one fault did in a run."""

    name: str
    channel: str
    description: str
    windows_min: list[tuple[float, float]]
    """When it was active."""
    messages_touched: int
    first_effect_min: float | None = None
    """When it first changed what reached a receiver."""
    last_effect_min: float = 0.0
    """When it last was active, or when the last message that it holds back is due."""
    may_fire_again: bool = False

    @property
    def fired(self) -> bool:
        """It changed something that reached a receiver. To be active is not enough."""
        return self.first_effect_min is not None

    def summary(self) -> dict[str, Any]:
        """Its item in a `summary.json`."""
        shown = ("name", "channel", "description", "windows_min", "messages_touched", "fired")
        return {name: getattr(self, name) for name in shown}


@dataclass(frozen=True)
class MonitorRecord:
    """What one safety monitor detected in a run."""

    name: str
    detections_min: list[float]
    """When each episode began."""


@dataclass(frozen=True)
class Assessment:
    """One run on its own, without regard to its fault-free pair."""

    error: str | None
    outcomes: dict[str, float] = field(default_factory=dict)
    hazard_onsets_min: dict[str, float | None] = field(default_factory=dict)
    requirements: list[Verdict] = field(default_factory=list)
    faults: list[FaultRecord] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    valid: bool = True
    monitors: list[MonitorRecord] = field(default_factory=list)
    severity: Severity = field(default_factory=Severity)
    caveats: list[Caveat] = field(default_factory=list)
    """Those that the run shows by itself."""
    idle: Caveat | None = None
    """It counts only in a run without faults, since a fault may be the cause."""
    glucose_mg_dl: Floats = field(default_factory=lambda: np.empty(0), repr=False, compare=False)
    """The truth at every minute."""
    on_board_u: float = 0.0
    """Roughly, the delivered insulin that has yet to act at the end."""
    shortage: insulin.Shortage = field(default_factory=insulin.Shortage)
    was_cut_off: bool = False
    """The pump stopped, or the line or the site failed, at some time."""
    is_blocked: bool = False
    """The line or the site has failed, and is not mended by the end."""

    @property
    def passed(self) -> bool:
        """The run finished, and no requirement was violated."""
        return self.error is None and all(verdict.passed for verdict in self.requirements)

    @property
    def hazards(self) -> dict[str, bool]:
        """Whether each of Zhou's labels was raised at any time."""
        return {name: onset is not None for name, onset in self.hazard_onsets_min.items()}


class Outlook(NamedTuple):
    """How a run would stand if it had gone on for some hours."""

    error: str | None
    requirements: Sequence[Verdict] = ()
    severity: Severity = Severity()
    range_mg_dl: tuple[float, float] = (0.0, np.inf)
    """The lowest and highest glucose in the added hours."""


def _signal_names(scenario: Scenario) -> set[str]:
    return {name for requirement in scenario.require for name in requirement.signals()}


def channels_needed(scenario: Scenario) -> set[str]:
    """What must be recorded for an assessment."""
    watched = (SIGNALS[name].channel for name in _signal_names(scenario))
    return {*insulin.CHANNELS_READ, *(channel for channel in watched if channel)}


def _fault_records(world: World) -> list[FaultRecord]:
    return [
        FaultRecord(
            fault.name,
            fault.settings.target,
            fault.settings.describe(world.sim.start_of_day_ms),
            [(start / MINUTE_MS, end / MINUTE_MS) for start, end in fault.windows_ms()],
            fault.touched,
            None if (first_ms := fault.first_effect_ms()) is None else first_ms / MINUTE_MS,
            fault.last_effect_ms() / MINUTE_MS,
            fault.may_fire_again(),
        )
        for fault in world.faults
    ]


def _monitor_records(world: World) -> list[MonitorRecord]:
    records = {each.label(): MonitorRecord(each.label(), []) for each in world.scenario.monitors}
    for note in world.sim.journal.notes if records else ():
        if note.what == "detection" and note.subject in records:
            records[note.subject].detections_min.append(note.at_ms / MINUTE_MS)
    return list(records.values())


def warnings_of(world: World) -> list[str]:
    """What the parts have warned of so far."""
    return [
        f"{text} (at {world.scenario.clock(first_ms)}"
        + (f", {count} times in all)" if count > 1 else ")")
        for text, (first_ms, count) in world.sim.warnings.items()
    ]


def _why_it_never_fired(fault: FaultRecord) -> str:
    cause = "its trigger did not occur"
    if fault.messages_touched:
        cause = "it changed nothing that reached a receiver"
    elif fault.windows_min:
        cause = "no message for it came by"
    return f"the fault '{fault.name}' never fired: {cause}"


def _why_invalid(scenario: Scenario, glucose_mg_dl: Floats) -> str | None:
    outside = (glucose_mg_dl < LOWEST_VALID_MG_DL) | (glucose_mg_dl > HIGHEST_VALID_MG_DL)
    if not outside.any():
        return None
    minute = int(outside.argmax())
    went = f"rose above {HIGHEST_VALID_MG_DL:,}"
    if glucose_mg_dl[minute] < LOWEST_VALID_MG_DL:
        went = f"fell below {LOWEST_VALID_MG_DL}"
    return (
        f"glucose {went} mg/dL at {scenario.clock(minute * MINUTE_MS)}, outside the model's "
        "validity: take the run as grave, and its later numbers as meaningless"
    )


def _is_empty(signal: Floats | Steps) -> bool:
    values = np.append(signal.values, signal.initial) if isinstance(signal, Steps) else signal
    return bool(np.isnan(values).all())


def _impossible_alarm(scenario: Scenario, signals: set[str]) -> str | None:
    for signal in sorted(signals):
        name = "" if signal == "alarms" else signal.removesuffix("_alarm")
        if name != signal and not Scene(scenario).can_sound(name):
            return f"the {name.replace('_', ' ')} alarm" if name else "an alarm"
    return None


def _untested(
    world: World, verdicts: list[Verdict], signals: Signals, truth: dict[str, Floats]
) -> Iterator[Caveat]:
    for requirement, verdict in zip(world.scenario.require, verdicts, strict=True):
        if verdict.passed and (silent := _impossible_alarm(world.scenario, requirement.signals())):
            yield Caveat(
                "requirement_not_exercised",
                f"'{verdict.label}' was never put to the test: nothing here can sound {silent}. "
                "Switch that alarm on, or remove the requirement.",
            )
        elif verdict.exercised and verdict.passed:
            yield from stale_caveats(world, requirement, signals, truth)
        elif verdict.passed:
            empty = [name for name in sorted(requirement.signals()) if _is_empty(signals[name])]
            cause = "its situation never arose, or arose too late for an answer"
            if empty:
                cause = f"'{empty[0]}' never had a value"
            yield Caveat(
                "requirement_not_exercised",
                f"'{verdict.label}' was never put to the test: {cause}. Add the event, fault or "
                "device that it needs, or remove it.",
            )


def _any_alarm(world: World, verdicts: list[Verdict]) -> Iterator[str]:
    """A requirement that waits for `alarms` is met by any, so say which it was."""
    for requirement, verdict in zip(world.scenario.require, verdicts, strict=True):
        then = requirement.then.comparisons() if requirement.then else ()
        if verdict.passed and verdict.exercised and any(part.name == "alarms" for part in then):
            heard = world.sim.channels["alarm"].received()
            if names := list(dict.fromkeys(alarm.name for _, alarm in heard if alarm.on)):
                yield (
                    f"'{verdict.label}' is met by any alarm, and those heard were: "
                    f"{', '.join(names)}; to require one, name it, as in 'occlusion_alarm == 1'"
                )


def _hazard_onsets_min(glucose_mg_dl: Floats) -> dict[str, float | None]:
    return {
        name: float(labels.argmax() * STEP_MIN) if labels.any() else None
        for name, labels in hazard_labels(glucose_mg_dl[::STEP_MIN]).items()
    }


def _outcomes(truth: dict[str, Floats], totals: dict[str, Floats]) -> dict[str, float]:
    outcomes = glucose_outcomes(truth["glucose"])
    if "ketones" in truth:
        outcomes["max_ketones_mmol_l"] = float(truth["ketones"].max())
    return outcomes | {name: float(total[-1]) for name, total in totals.items()}


def _figures(
    outcomes: dict[str, float], onsets_min: dict[str, float | None], severity: Severity
) -> dict[str, float]:
    hazards = {name: float(onset is not None) for name, onset in onsets_min.items()}
    return {**outcomes, **hazards, **severity.figures()}


def assess(world: World) -> Assessment:
    """Judge a run as far as it got."""
    truth = truth_of(world)
    if not truth:
        return Assessment(world.error)
    glucose_mg_dl, scenario = truth["glucose"], world.scenario
    end_ms = (len(glucose_mg_dl) - 1) * MINUTE_MS
    times_ms = np.arange(end_ms % insulin.STEP_MS, end_ms + 1, insulin.STEP_MS, dtype=float)
    totals = insulin.running_totals(world, times_ms)
    doses_u = np.diff(totals["insulin_delivered_u"] - insulin.unreleased_u(world, times_ms))
    outcomes, onsets_min = _outcomes(truth, totals), _hazard_onsets_min(glucose_mg_dl)
    severity = severity_of(glucose_mg_dl, truth.get("ketones"))
    signals = signals_of(world, truth, _signal_names(scenario))
    figures = _figures(outcomes, onsets_min, severity)
    verdicts = [judge(requirement, signals, figures, end_ms) for requirement in scenario.require]
    faults = _fault_records(world)
    unfired = [_why_it_never_fired(fault) for fault in faults if not fault.fired]
    advice = (
        "Move it to a time when its channel is in use, change its trigger or size, or remove it."
    )
    caveats = [Caveat("fault_never_fired", f"{sentence(text)} {advice}") for text in unfired]
    caveats += _untested(world, verdicts, signals, truth)
    ignored = [f"{text} (at {scenario.clock(at)})" for text, at in world.sim.not_honoured.items()]
    caveats += [Caveat("not_honoured", f"{sentence(text)} {_HONOUR}") for text in ignored]
    happenings = [note.what for note in world.sim.journal.notes]
    invalid = _why_invalid(scenario, glucose_mg_dl)
    if beyond := invalid or (world.patient and world.patient.beyond_its_model):
        caveats.append(Caveat("outside_validity", sentence(beyond)))
    return Assessment(
        world.error,
        outcomes,
        onsets_min,
        verdicts,
        faults,
        [
            *warnings_of(world),
            *ignored,
            *_any_alarm(world, verdicts),
            *unfired,
            *filter(None, [invalid]),
        ],
        invalid is None,
        _monitor_records(world),
        severity,
        caveats,
        idle_caveat(world, left_range=outcomes["tir_pct"] < 100),
        glucose_mg_dl,
        float(doses_u[: -len(insulin.ON_BOARD) - 1 : -1] @ insulin.ON_BOARD[: len(doses_u)]),
        insulin.shortage(
            doses_u, glucose_mg_dl[times_ms[1:].astype(int) // MINUTE_MS], world.therapy.basal_u_h
        ),
        any(what in _CUTS_INSULIN for what in happenings),
        next((what in _BLOCKS for what in happenings[::-1] if what in _OF_THE_SITE), False),
    )


def assess_outlook(world: World) -> Outlook:
    """Judge a run that has gone on past its end. It works out only what the requirements need."""
    truth, scenario = truth_of(world), world.scenario
    if not truth:
        return Outlook(world.error)
    glucose_mg_dl = truth["glucose"]
    end_ms = (len(glucose_mg_dl) - 1) * MINUTE_MS
    severity = severity_of(glucose_mg_dl, truth.get("ketones"))
    named = {
        c.name for each in scenario.require if each.outcome for c in each.outcome.comparisons()
    }
    figures: dict[str, float] = {**severity.figures()}
    if named - figures.keys():
        figures |= _outcomes(truth, {})
    if named - figures.keys():
        totals = insulin.running_totals(world, np.array([float(end_ms)]))
        figures = _figures(_outcomes(truth, totals), _hazard_onsets_min(glucose_mg_dl), severity)
    signals = signals_of(world, truth, _signal_names(scenario))
    verdicts = [judge(requirement, signals, figures, end_ms) for requirement in scenario.require]
    added_mg_dl = glucose_mg_dl[min(scenario.duration_ms, end_ms) // MINUTE_MS :]
    return Outlook(
        world.error, verdicts, severity, (float(added_mg_dl.min()), float(added_mg_dl.max()))
    )
