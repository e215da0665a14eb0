"""A whole scenario."""

from collections.abc import Iterable, Mapping
from hashlib import sha256
from typing import Annotated, Any, ClassVar, Self

from pydantic import (
    PrivateAttr,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    field_validator,
    model_validator,
)

from ..errors import InputError, Problem, shorten, unknown
from ..kernel.clock import MINUTE_MS, clock_text
from . import document
from .base import (
    LISTED,
    ONE_OR_MORE,
    Inert,
    Parsed,
    Section,
    Text,
    Version,
    context_of,
    fail,
    key,
    quantity,
    whole,
)
from .building import DEFAULT_MODELS, ROLES, build
from .events import Event, unread_clock
from .faults import FaultSettings, dangling, parse_fault
from .guesses import IN_SCENARIO, Guess, as_campaign, is_several
from .limits import (
    MAX_DURATION_MS,
    MAX_EVENTS,
    MAX_FAULTS,
    MAX_MONITORS,
    MAX_READINGS,
    MAX_RUN_IN_MS,
)
from .meaning import meaning
from .parts import (
    Buses,
    Clocks,
    MonitorSettings,
    PartSettings,
    PatientSettings,
    PumpSettings,
    Sensors,
    part,
    sensors,
)
from .recall import Recall, mitigated
from .references import Files
from .requirements import Requirement
from .scene import inert_keys
from .script import missing_entries, parse_event
from .search import Search
from .slips import slips
from .times import Start, parse_start
from .tree import (
    Map,
    Place,
    from_python,
    parse_path,
    problem_at,
    to_python,
    with_value,
)
from .units import DURATION

__all__ = ["DEFAULT_MODELS", "MAX_SEED", "ROLES", "Scenario", "build_scenario", "patient_settings"]

MAX_SEED = 2**63 - 1


class Scenario(Section):
    """A validated scenario. Get one from `cosim.load`."""

    version: Version = key("The version of the file format.", 1)
    name: Text = key("Default: the file's name.", "scenario")
    description: Text = key("Free text for reports.", "")
    start: Annotated[Start, Parsed(parse_start, "string")] = key(
        "A clock time, or a date and time. Default: 00:00.", Start()
    )
    duration_ms: Annotated[int, quantity(DURATION, MINUTE_MS, MAX_DURATION_MS)] = key(
        "How long the run lasts, in whole minutes."
    )
    run_in_ms: Annotated[int, quantity(DURATION, 0, MAX_RUN_IN_MS)] = key(
        "Simulated before 'start', so that the controller has a history. It is not judged.", 0
    )
    seed: Annotated[int, whole(0, MAX_SEED)] = key("Fixes everything random.", 0)
    patient: Annotated[PatientSettings, part("patient", PatientSettings)] = key("The body.")
    person: Annotated[PartSettings, part("person", PartSettings, DEFAULT_MODELS["person"])] = key(
        "How the person behaves."
    )
    cgm: Annotated[PartSettings, sensors(DEFAULT_MODELS["cgm"])] = key(
        "The glucose sensor, or a list of several."
    )
    meter: Annotated[PartSettings, part("meter", PartSettings, DEFAULT_MODELS["meter"])] = key(
        "The fingerstick meter."
    )
    pump: Annotated[PumpSettings, part("pump", PumpSettings, DEFAULT_MODELS["pump"])] = key(
        "The insulin pump."
    )
    controller: Annotated[
        PartSettings, part("controller", PartSettings, DEFAULT_MODELS["controller"])
    ] = key("The dosing algorithm.")
    monitors: Annotated[
        tuple[Annotated[MonitorSettings, part("monitor", MonitorSettings)], ...], LISTED
    ] = key("Safety monitors between the controller and the pump, in this order.", ())
    buses: Buses = key("Latency, jitter and loss of the links.", Buses.model_construct())
    clocks: Clocks = key("Errors of the devices' clocks.", Clocks.model_construct())
    events: Annotated[tuple[Annotated[Event, Parsed(parse_event, "object")], ...], ONE_OR_MORE] = (
        key("What happens, and when.", ())
    )
    faults: Annotated[
        tuple[Annotated[FaultSettings, Parsed(parse_fault, "object")], ...], ONE_OR_MORE
    ] = key("What goes wrong. Faults on one channel act in this order.", ())
    require: Annotated[tuple[Requirement, ...], ONE_OR_MORE] = key("What must hold.", ())
    search: Search | None = key("What 'cosim falsify' may try. A run ignores it.", None)
    recall: Recall | None = key("The published defect that the faults stand for.", None)

    inert_if: ClassVar[dict[str, Inert]] = {
        "clocks": lambda scenario, scene: (
            all(
                causes := [unread_clock(d, scene) for d in sorted(scenario.clocks.model_fields_set)]
            )
            and ", and ".join(map(str, causes))
        )
    }

    instead: ClassVar[dict[str, Guess]] = IN_SCENARIO

    _tree: Map = PrivateAttr()
    _allow_code: bool = PrivateAttr(False)

    @field_validator("seed", mode="wrap")
    @classmethod
    def _one_seed(cls, value: Any, handler: ValidatorFunctionWrapHandler) -> Any:
        if isinstance(value, int) or not is_several(value):
            return handler(value)
        raise ValueError(f"expected a whole number: {as_campaign('seed', value)}")

    @field_validator("duration_ms", "run_in_ms")
    @classmethod
    def _whole_minutes(cls, duration_ms: int) -> int:
        if duration_ms % MINUTE_MS:
            raise ValueError("must be a whole number of minutes")
        return duration_ms

    @field_validator("patient")
    @classmethod
    def _weighed(cls, patient: PatientSettings, info: ValidationInfo) -> PatientSettings:
        if scales := context_of(info).scales:
            scales.weight_kg = patient.known_weight_kg()
        return patient

    @field_validator("events")
    @classmethod
    def _entries_exist(cls, events: tuple[Event, ...]) -> tuple[Event, ...]:
        if findings := list(missing_entries(events)):
            fail(findings)
        return events

    @field_validator("faults")
    @classmethod
    def _distinct_faults(cls, faults: tuple[FaultSettings, ...]) -> tuple[FaultSettings, ...]:
        if len(faults) > MAX_FAULTS:
            raise ValueError(f"{len(faults)} faults are past the limit of {MAX_FAULTS}")
        names = [fault.name for fault in faults if fault.name]
        for name in names:
            if names.count(name) > 1:
                raise ValueError(f"two faults are named {shorten(name)}")
        return faults

    @field_validator("monitors")
    @classmethod
    def _distinct_monitors(
        cls, monitors: tuple[MonitorSettings, ...]
    ) -> tuple[MonitorSettings, ...]:
        labels = [monitor.label() for monitor in monitors]
        if len(labels) > MAX_MONITORS:
            raise ValueError(f"{len(labels)} monitors are past the limit of {MAX_MONITORS}")
        for label in labels:
            if labels.count(label) > 1:
                raise ValueError(f"two monitors are called {shorten(label)}; give one a 'name'")
        return monitors

    @model_validator(mode="after")
    def _faults_have_their_targets(self) -> Self:
        if self.faults:
            exposed = {name for role in ROLES for name in getattr(self, role).exposed()}
            if findings := list(dangling(self.faults, exposed)):
                fail((("faults", *path), text) for path, text in findings)
        return self

    @model_validator(mode="after")
    def _suits_its_controller(self) -> Self:
        if findings := list(self.controller.objections(self)):
            fail(findings)
        return self

    @model_validator(mode="after")
    def _sources_exist(self) -> Self:
        for section, items in (("events", self.events), ("faults", self.faults)):
            for index, item in enumerate(items):
                if (source := item.__dict__.get("source")) and source not in self.sources():
                    alone = "there is only one sensor; write several as a list under 'cgm'"
                    text = unknown("sensor", source, self.sources()) if self.sources() else alone
                    fail([((section, index, "source"), text)])
        return self

    @model_validator(mode="after")
    def _is_not_too_much_work(self) -> Self:
        if (count := sum(e.occurrences(self.duration_ms) for e in self.events)) > MAX_EVENTS:
            fail([(("events",), f"{count:,} with repeats are past the limit of {MAX_EVENTS:,}")])
        periods_ms = filter(None, (vars(sensor).get("period_ms") for sensor in self.sensors()))
        count = sum((self.run_in_ms + self.duration_ms) // period_ms for period_ms in periods_ms)
        if count > MAX_READINGS:
            text = f"{count:,} readings are past the limit of {MAX_READINGS:,} in one run"
            fail([(("cgm", "period"), text)])
        return self

    @property
    def tree(self) -> Map:
        """As it was written, with the line of each key."""
        return self._tree

    @property
    def allow_code(self) -> bool:
        """Whether its file was trusted to name code. Scenarios made from it are trusted alike."""
        return self._allow_code

    def written_as(self, tree: Map, allow_code: bool) -> Self:
        """Attach the written form to a scenario that has just been made."""
        self._tree, self._allow_code = tree, allow_code
        return self

    def replace(self, changes: Mapping[str, Any]) -> "Scenario":
        """A copy with other values, by dotted key: `{"controller.target": "100 mg/dL"}`."""
        tree = self._tree
        for dotted, value in changes.items():
            try:
                tree = with_value(tree, parse_path(dotted), from_python(value), Place())
            except ValueError as error:
                raise InputError.about(error, key=dotted) from None
        return build_scenario(tree, allow_code=self._allow_code)

    def sensors(self) -> tuple[PartSettings, ...]:
        """Each CGM, whether there is one or a list."""
        return self.cgm.each if type(self.cgm) is Sensors else (self.cgm,)

    def sources(self) -> tuple[str, ...]:
        """The names of the sensors, if there are several."""
        return self.cgm.sources() if type(self.cgm) is Sensors else ()

    def occasional_channels(self) -> set[str]:
        """Those on which its events or parts cause an occasional type of message."""
        causes: list[Event | PartSettings] = [*self.events, *self.sensors(), self.controller]
        return {name for cause in causes for name in cause.occasional_channels()}

    def runs_code(self) -> bool:
        """Whether it names code or a program of the user's."""
        return any(part.runs_code() for part in (self.controller, *self.monitors))

    def missing(self) -> list[str]:
        """What this computer lacks to run it."""
        parts = (*(getattr(self, role) for role in ROLES), *self.monitors, *self.sensors()[1:])
        return [cause for part in parts if (cause := part.missing())]

    def warnings(self) -> list[Problem]:
        """What is accepted, but may not do what its author expects. A run repeats them."""
        findings = (*inert_keys(self), *slips(self))
        return [problem_at(self._tree, path, text) for path, text in findings]

    def check_ready(self) -> None:
        """Refuse to start if this computer lacks something. Call it before anything is written."""
        if causes := self.missing():
            raise InputError(map(Problem, causes))

    def without_faults(self) -> "Scenario":
        """The fault-free pair: the same scenario, with the same noise."""
        pair = self.model_copy(update={"faults": ()})
        return pair.written_as(self._tree.without("faults"), self._allow_code)

    def reseeded(self, seed: int) -> Self:
        """The same scenario with another valid seed, and quicker than `replace`."""
        tree = self._tree.without("seed")
        tree.put("seed", seed, tree.place)
        return self.model_copy(update={"seed": seed}).written_as(tree, self._allow_code)

    def to_dict(self) -> dict[str, Any]:
        """The scenario as written, with any patient file taken in. `cosim.load` reads it back."""
        return dict(to_python(self._tree))

    def to_yaml(self) -> str:
        """The scenario as a file that `cosim run` takes."""
        return document.dump(self._tree)

    def clock(self, elapsed_ms: float) -> str:
        """The time on the wall, a given time into the run."""
        return clock_text(self.start.time_of_day_ms, elapsed_ms)

    def fingerprint(self) -> str:
        """Equal for scenarios that mean the same, however they are spelt."""
        return sha256(repr(meaning(self)).encode()).hexdigest()

    def __repr__(self) -> str:
        return f"cosim.load({self.to_dict()!r})"

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        """For Hypothesis and IPython, which would otherwise list every default."""
        printer.text(repr(self))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scenario) and meaning(self) == meaning(other)

    def __hash__(self) -> int:
        return hash(self.fingerprint())


def build_scenario(
    tree: Map,
    problems: Iterable[Problem] = (),
    files: Files | None = None,
    allow_code: bool = False,
) -> Scenario:
    """Validate a tree. Raises `InputError` with every problem in it, and those already known."""
    files = files or Files()
    scenario, tree = build(Scenario, tree, list(problems), files, allow_code)
    scenario.written_as(tree, allow_code)
    if scenario.recall and scenario.recall.mitigation:
        # Built only for its problems, which `cosim check` must show.
        build_scenario(mitigated(tree, tree), files=files, allow_code=allow_code)
    return scenario


def patient_settings(
    written: object, place: Place | None = None, files: Files | None = None
) -> PatientSettings:
    """Validate a `patient` section alone."""
    tree = Map(place or Place())
    tree.put("duration", "1 min", tree.place)
    tree.put("patient", written if place else from_python(written), tree.place)
    return build_scenario(tree, files=files).patient
