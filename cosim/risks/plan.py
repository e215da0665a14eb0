"""The runs of an assessment, as a job for the machinery of a campaign."""

from collections.abc import Iterator, Mapping, Sequence
from hashlib import sha256
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ..analysis.assessment import Assessment
from ..analysis.evidence import KEPT_MIN, observed
from ..analysis.harm import caused_harm
from ..analysis.severity import SEVERE
from ..campaign.job import Row
from ..errors import InputError, Problem, unknown
from ..kernel.clock import MINUTE_MS
from ..spec import registry
from ..spec.document import one_line
from ..spec.references import Files
from ..spec.scenario import Scenario, build_scenario
from ..spec.tree import Map, from_python
from .day import NO_AUTOMATION, PEOPLE
from .topics import Cell, Topic, day_tree

QUICK_PLACES = (0, 10, 20, 3, 13, 23, 6, 16, 26)
"""Three of each age group, at even steps through the cohort."""
SETTLED_MG_DL, SETTLED_H = 20, 1.0
"""Assumptions: a run that ends this near its usual day, in glucose and in hours of basal on board,
is not followed past its end."""
SAME_NOTICE_MIN = 30

Notice = tuple[float, str]
"""The minute and the name of an alarm, or of a monitor's detection."""


class Observed(NamedTuple):
    """One arm of a cell."""

    found: Assessment
    notices: list[Notice]
    is_severe_later: bool = False

    @property
    def severity(self) -> int | None:
        """None if the run did not finish."""
        return None if self.found.error else self.found.severity.level


def _observe(scenario: Scenario, usual: Observed | None = None) -> Observed:
    with observed(scenario) as (world, evidence):
        found, notes = evidence.found, world.sim.journal.notes
        notices = [
            (n.at_ms / MINUTE_MS, n.subject) for n in notes if n.what in ("alarm", "detection")
        ]
        if not usual or usual.found.error or found.error or found.severity.level >= SEVERE:
            return Observed(found, notices)
        ends_mg_dl = (each.glucose_mg_dl[-KEPT_MIN:] for each in (found, usual.found))
        apart_mg_dl = np.abs(np.subtract(*ends_mg_dl)).max()
        apart_h = abs(found.on_board_u - usual.found.on_board_u) / (world.therapy.basal_u_h or 1)
        outlook = (apart_mg_dl > SETTLED_MG_DL or apart_h > SETTLED_H) and evidence.look_ahead()
        return Observed(found, notices, bool(outlook and outlook.severity.level >= SEVERE))


def _first_notice(run: Observed, usual: Observed, start_min: float) -> Notice | None:
    """The first that the day without the hazard has not at about the same time."""
    for at_min, name in run.notices:
        alike = (abs(at_min - other) for other, its in usual.notices if its == name)
        if at_min >= start_min and all(apart > SAME_NOTICE_MIN for apart in alike):
            return at_min - start_min, name
    return None


def _is_worse(one: Observed, other: Observed) -> bool:
    if one.found.error or other.found.error:
        return not other.found.error
    return bool(caused_harm(one.found, other.found).worsenings)


def _cells(index: int, topic: Topic, seeds: Mapping[str, int], quick: bool) -> Iterator[Cell]:
    # The worst size first, since a quick assessment may not reach every combination.
    options = list(product(reversed(range(len(topic.sizes))), range(len(topic.moments))))
    people = list(enumerate(PEOPLE))
    for turn, (subject, seed) in enumerate(seeds.items()):
        if not quick:
            yield from (Cell(index, *o, subject, p, seed) for o in options for _, p in people)
        else:
            for place, person in people if topic.category != "recall" else [people[turn % 2]]:
                # The two largest sizes at each moment take turns, differently for each person.
                chosen = options[: 2 * len(topic.moments)]
                yield Cell(
                    index,
                    *chosen[(turn + place * (turn // 3 + 1)) % len(chosen)],
                    subject,
                    person,
                    seed,
                )


def _seeds(patients: Sequence[str], quick: bool) -> dict[str, int]:
    """The subjects to run. Each has a sensor of their own, by their place in the cohort."""
    cohort: list[str] = registry.find("patient", "reference")[1].Settings.cohort()
    for name in patients:
        if name not in cohort:
            raise InputError.about(unknown("subject", name, cohort), key="patients")
    chosen = patients or ([cohort[place] for place in QUICK_PLACES] if quick else cohort)
    return {name: cohort.index(name) for name in chosen}


class Plan:
    """Each run is one cell in all its arms. Cells that have the same usual day share its runs."""

    def __init__(
        self,
        topics: list[Topic],
        system: Map,
        against: Map | None,
        quick: bool,
        patients: Sequence[str],
        files: Files,
    ) -> None:
        self.topics, self.system, self.against, self.quick = topics, system, against, quick
        self.files = files
        self._manual = system.without("monitors")
        self._manual.put("controller", from_python(NO_AUTOMATION["controller"]), system.place)
        self.seeds = _seeds(patients, quick)
        first = Cell(0, 0, 0, next(iter(self.seeds)), "unaware", 0)
        self.days = [self._plain_day(each, first) for each in (system, against) if each]
        """One scenario under each system."""
        self.runs_code = any(day.runs_code() for day in self.days)
        self.obstacles = [topic.obstacle(first, system, files) for topic in topics]
        self.cells = [
            cell
            for index, topic in enumerate(topics)
            if not self.obstacles[index]
            for cell in _cells(index, topic, self.seeds, quick)
        ]
        # So that a worker meets the cells of one usual day in a row.
        self.cells.sort(key=lambda cell: (cell.seed, repr(topics[cell.topic].day_key(cell))))
        self._usual: dict[tuple[object, int], tuple[Scenario, Observed]] = {}

    def _plain_day(self, system: Map, cell: Cell) -> Scenario:
        """Raises `InputError` if the system itself is at fault, which is no hazard's obstacle."""
        day = build_scenario(day_tree(cell, "night", system), (), self.files, allow_code=True)
        if causes := day.missing():
            raise InputError(map(Problem, causes))
        return day

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_usual": {}, "days": []}

    def __len__(self) -> int:
        return len(self.cells)

    def fingerprint(self) -> str:
        """Equal for plans that have the same runs."""
        systems = one_line([self.system, self.against])
        return sha256(
            repr((self.topics, systems, self.quick, self.seeds)).encode(errors="replace")
        ).hexdigest()

    def scenarios(self, cell: Cell) -> tuple[Scenario, Scenario]:
        """The system's day without the hazard, and with it."""
        topic = self.topics[cell.topic]
        usual = topic.usual(cell, self.system, self.files)
        return usual, topic.disturbed(cell, usual, self.files, strictly=True)

    def _arm(self, cell: Cell, system: Map) -> tuple[Observed, Observed]:
        """One system's day without the hazard, and with it."""
        topic = self.topics[cell.topic]
        if (key := (topic.day_key(cell), id(system))) not in self._usual:
            if len(self._usual) > 60:
                self._usual.clear()
            day = topic.usual(cell, system, self.files)
            self._usual[key] = day, _observe(day)
        day, usual = self._usual[key]
        scenario = topic.disturbed(cell, day, self.files, strictly=False)
        return usual, _observe(scenario, usual)

    def stopped(self, run_id: int, error: str) -> Row:
        """The row of a cell that could not be run."""
        return {"error": error}

    def run(self, run_id: int) -> tuple[Row, None]:
        """What the table needs of one cell."""
        cell = self.cells[run_id]
        try:
            usual, run = self._arm(cell, self.system)
            if usual.found.error:
                return self.stopped(run_id, f"with no hazard, it stopped {usual.found.error}"), None
            manual = self._arm(cell, self._manual)[1]
            theirs = self._arm(cell, self.against) if self.against else None
        except InputError as error:
            return self.stopped(run_id, "; ".join(map(str, error.problems))), None
        row = self._row(cell, usual, run)
        row |= {
            "no_automation_severity": manual.severity,
            "no_automation_later": manual.is_severe_later,
        }
        if theirs:
            if theirs[0].found.error:
                return self.stopped(run_id, f"the reference stopped {theirs[0].found.error}"), None
            worse, better = _is_worse(run, theirs[1]), _is_worse(theirs[1], run)
            row |= {"reference_severity": theirs[1].severity, "worse": worse, "better": better}
            row["reference_acted"] = not self._idle_cause(cell, *theirs)
        return row, None

    def _idle_cause(self, cell: Cell, usual: Observed, run: Observed) -> str:
        """Why the hazard was not put to the test in a run. Empty if it was."""
        if run.found.error:
            return ""
        own = {caveat.text for caveat in usual.found.caveats}
        for caveat in run.found.caveats:
            # A wrong setting that no dose used is a fault that never fired, too.
            if caveat.code == "not_honoured" and caveat.text not in own:
                return caveat.text.partition(" (at ")[0]
        has_event = self.topics[cell.topic].happened(cell)
        if has_event or any(fault.fired for fault in run.found.faults):
            return ""
        return "Its fault changed nothing that this system receives or sends"

    def _row(self, cell: Cell, usual: Observed, run: Observed) -> Row:
        found, topic = run.found, self.topics[cell.topic]
        starts_min = [step.time_min for step in topic.happened(cell)]
        starts_min += [fault.first_effect_min or 0.0 for fault in found.faults if fault.fired]
        notice = _first_notice(run, usual, min(starts_min, default=0.0))
        return {
            "untested": self._idle_cause(cell, usual, run),
            "stopped": found.error,
            "severity": run.severity,
            "severity_low": found.severity.low.level,
            "severity_high": found.severity.high.level,
            "later": run.is_severe_later,
            "fault_free_severity": usual.severity,
            "worsened": _is_worse(run, usual),
            "is_idle": bool(usual.found.idle),
            "min_mg_dl": found.outcomes.get("min_mg_dl"),
            "max_mg_dl": found.outcomes.get("max_mg_dl"),
            "risk_index": found.outcomes.get("lbgi", 0.0) + found.outcomes.get("hbgi", 0.0),
            "noticed_after_min": notice and notice[0],
            "noticed_by": notice and notice[1],
        }
