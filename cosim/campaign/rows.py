"""One run of a campaign, as a row of its table."""

from contextlib import suppress

import numpy as np

from ..analysis.assessment import Assessment
from ..analysis.caveats import codes
from ..analysis.evidence import Pairs, observed
from ..analysis.judgement import Judgement, judge_run
from ..analysis.monitors import score_monitors
from ..analysis.trace import TRACE_CHANNELS, Columns, rows_during, trace_columns
from ..design.axes import Change, Option
from ..design.campaign import Campaign
from ..design.columns import NO_FAULT, PAIRED
from ..engine import World
from ..errors import CosimError
from ..kernel.clock import MINUTE_MS
from ..spec.scenario import MAX_SEED, Scenario
from ..spec.terms import HAZARDS
from .glucose_sample import SAMPLE, is_sampled, sample_of
from .job import Row


def labels(scenario: Scenario) -> Row:
    """The columns that are known without running: the patient and the faults."""
    faults, patient = scenario.faults, scenario.patient
    row: Row = {
        "subject": patient.subject_name(),
        # A twin's draws are guesses at one person.
        "individual": patient.label() if patient.twin else patient.subject_name(),
        "fault": " + ".join(f.name or f"{f.effect()} on {f.target}" for f in faults) or NO_FAULT,
        "fault_kind": " + ".join(f"{f.kind} on {f.target}" for f in faults) or NO_FAULT,
    }
    if faults:
        row["fault_size"] = faults[0].size() or None
        row["fault_duration_min"] = faults[0].for_ms and faults[0].for_ms / MINUTE_MS
    return row


def _findings(found: Assessment) -> Row:
    violated = [verdict for verdict in found.requirements if not verdict.passed]
    return {
        **found.outcomes,
        **found.hazards,
        **{f"margin_{n}": verdict.margin for n, verdict in enumerate(found.requirements, 1)},
        "passed": found.passed,
        "valid": found.valid,
        "violated": "; ".join(v.name or v.requirement for v in violated) or None,
        "first_violation_min": min((v.first_violation_min or 0 for v in violated), default=None),
    }


def stopped(error: str) -> Row:
    """The columns of a run that did not finish. Figures from a part would pass for the whole."""
    return {"passed": False, "status": "error", "error": error}


def verdict_cells(scenario: Scenario, judgement: Judgement) -> Row:
    """What the table says of a finished run's judgement."""
    row: Row = {
        "status": judgement.status,
        "caveats": " ".join(codes(judgement.caveats)) or None,
        **(judgement.severity.figures() if judgement.severity else {}),
    }
    if not scenario.faults:
        return row
    row["fault_fired"] = judgement.fired
    if (harm := judgement.harm) and judgement.fault_free:
        row["fault_start_min"] = harm.fault_start_min
        row["fault_free_severity"] = judgement.fault_free.level
        row["insulin_added_u"] = judgement.insulin_added_u
        # A fault that never fired says nothing about its harm, not even that there is none.
        if judgement.fired:
            row |= {"harm": judgement.harmed, "worsened": judgement.worsened}
            row |= {f"caused_{name}": name in harm.onsets_min for name in (*HAZARDS, "violation")}
            row["time_to_harm_min"] = harm.delay_min
    return row


def _against_pair(scenario: Scenario, found: Assessment, pair: Assessment) -> Row:
    row: Row = {f"fault_free_{n}": pair.outcomes[n] for n in PAIRED} if scenario.faults else {}
    for score in score_monitors(found, pair) if scenario.monitors else ():
        row[f"monitor.{score.name}.delay_min"] = score.detection_delay_min
        row[f"monitor.{score.name}.false_alarms"] = score.false_alarms
    return row


def _labelled_trace(world: World, run_id: int) -> Columns:
    columns = trace_columns(world)
    times_ms = columns["time_min"] * MINUTE_MS
    names = np.full(len(times_ms), "", object)
    for fault in world.faults:
        active = rows_during(times_ms, fault.windows_ms())
        names[active] = [f"{n} + {fault.name}" if n else fault.name for n in names[active]]
    return {"run_id": np.full(len(times_ms), run_id), **columns, "fault": names.tolist()}


def _is_a_seed(new: list[Change], before: Option) -> bool:
    if [change.key for change in new] != ["seed"] or type(seed := new[0].value) is not int:
        return False
    return 0 <= seed <= MAX_SEED and any(change.key == "seed" for change in before.changes)


class Runner:
    """Runs a campaign's rows in one process. Runs that differ only in faults share a pair."""

    def __init__(self, campaign: Campaign, with_traces: bool) -> None:
        self._campaign = campaign
        self._with_traces = with_traces
        self._pairs = Pairs()
        self._last: tuple[Option, Scenario] | None = None
        self.files, self.runs_code = campaign.files, campaign.runs_code

    def __len__(self) -> int:
        return len(self._campaign)

    def stopped(self, run_id: int, error: str) -> Row:
        """The row of a run that took its worker down."""
        with suppress(CosimError):
            scenario = self._campaign.scenario(run_id)
            error += f", under the controller '{scenario.controller.label()}'"
            return labels(scenario) | stopped(error)
        return stopped(error)

    def _build(self, option: Option) -> Scenario:
        """A run that differs from the last in its seed alone need not be validated again."""
        if self._last and not self.runs_code:  # which might have changed its options
            before, scenario = self._last
            new = [c for c in option.changes if not any(c is old for old in before.changes)]
            if len(before.changes) == len(option.changes) and _is_a_seed(new, before):
                return scenario.reseeded(new[0].value)
        self._last = option, self._campaign.build(option)
        return self._last[1]

    def run(self, run_id: int) -> tuple[Row, Columns | None]:
        """A run that fails is a row with its error."""
        campaign = self._campaign
        option = campaign.option(run_id)
        try:
            scenario = self._build(option)
        except CosimError as error:
            return stopped(str(error)), None
        row, trace, notes = labels(scenario), None, []
        with observed(scenario, TRACE_CHANNELS if self._with_traces else ()) as (world, evidence):
            found = evidence.found
            if found.error is not None:
                row |= stopped(found.error)
            else:
                if is_sampled(run_id, len(campaign)):
                    row[SAMPLE] = sample_of(found.glucose_mg_dl)
                # This comes first, since judging may move the world past its end.
                trace = _labelled_trace(world, run_id) if self._with_traces else None
                pair = evidence
                if campaign.has_faults:
                    pair = self._pairs.get(campaign.pair_key(option), scenario, evidence)
                row |= _findings(found)
                row |= verdict_cells(scenario, judge_run(scenario, evidence, pair))
                if pair.found.error:
                    notes.append(f"the fault-free pair could not finish: {pair.found.error}")
                else:
                    row |= _against_pair(scenario, found, pair.found)
        row["warnings"] = "; ".join([*found.warnings, *notes]) or None
        return row, trace
