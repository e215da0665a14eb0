"""The settings that every part of a role has. A plug-in's `Settings` extends one of these."""

from collections.abc import Collection, Iterable
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, ClassVar

from pydantic import ValidationError, ValidationInfo, field_validator
from pydantic.json_schema import SkipJsonSchema

from ..errors import shorten
from ..kernel.clock import DAY_MS, clock_text
from ..kernel.therapy import PumpLimits, Therapy
from ..usercode.origin import is_ours
from . import registry
from .base import (
    MISSING,
    Finding,
    Inert,
    Lenient,
    Parsed,
    Section,
    Text,
    TimeOfDay,
    context_of,
    fail,
    findings_of,
    key,
    quantity,
    text_of,
)
from .events import MAX_RATE_U_H
from .guesses import IN_PATIENT, Guess, as_campaign, is_several, subject_line
from .limits import MAX_DURATION_MS, MAX_SENSORS
from .schedules import scheduled
from .synonyms import meant_key, unknown_word
from .tree import Map, find_key, get
from .twin_file import read_twin, with_twin
from .units import CARB_RATIO, DRIFT, DURATION, GLUCOSE, PERCENT, RATE, SENSITIVITY

NEEDS_PERMISSION = (
    "this names code to run on your computer; if you trust the file, add --allow-code "
    "(from Python, allow_code=True)"
)

Glucose = Annotated[float, quantity(GLUCOSE, 20, 600)]
Rate = Annotated[float, quantity(RATE, 0, MAX_RATE_U_H)]
Target = Annotated[float, scheduled(GLUCOSE, 20, 600)]
CarbRatio = Annotated[float, scheduled(CARB_RATIO, 0.1, 1000)]
CorrectionFactor = Annotated[float, scheduled(SENSITIVITY, 0.1, 5000)]


class PartSettings(Section):
    """A key that is `file` or `folder`, or ends so, is a path from the YAML file's folder."""

    code_keys: ClassVar[tuple[str, ...]] = ()
    """Keys that name code or a program. In a file they need the user's permission."""

    model: Text = key("Which part; see 'cosim list'.")

    def label(self) -> str:
        """What results and messages call the part."""
        return self.model

    def runs_code(self) -> bool:
        """Whether any key was given that names the user's code or a program."""
        fields = type(self).model_fields
        return any(fields[name].alias in self.code_keys for name in self.model_fields_set)

    def missing(self) -> str | None:
        """What this computer lacks to run the part, with the command that mends it."""
        return None

    def objections(self, scenario: Any) -> Iterable[Finding]:
        """What a controller refuses in the rest of its scenario. Paths start at the top."""
        return ()

    def exposed(self) -> tuple[str, ...]:
        """The inner channels that the part uses with these settings."""
        return ()

    def possible_alarms(self) -> Collection[str] | None:
        """Those that it can sound with these settings. None if that is not known."""
        return () if is_ours(type(self).__module__) and not self.runs_code() else None

    def may_read_local_time(self) -> bool:
        """Whether it may follow the time of day in some way that its keys do not show."""
        return self.possible_alarms() is None or "profile_file" in self.model_fields_set

    def occasional_channels(self) -> tuple[str, ...]:
        """Those on which it causes an occasional type of message."""
        return ()


class PatientSettings(PartSettings):
    """Which virtual patient is simulated, and any changes to their start and therapy."""

    id: Text = key("Which subject of the model's cohort.", "")
    initial_glucose_mg_dl: Annotated[float, quantity(GLUCOSE, 20, 1200)] | None = key(
        "Default: what the patient's basal holds.", None
    )
    basal_u_h: Rate | None = key("Default: the patient's own.", None)
    carb_ratio_g_u: CarbRatio | None = key("Default: the patient's own.", None)
    correction_factor_mg_dl_u: CorrectionFactor | None = key("Default: the patient's own.", None)

    twin: Text = key("A twin's file, in place of 'model'. Then 'id' is 'best' or a draw.", "")
    draw: SkipJsonSchema[Text] = key("Set from 'id' for a twin.", "")

    inert_if: ClassVar[dict[str, Inert]] = {
        "basal": lambda _, scene: (
            scene.setting("pump", "basal_schedule")
            and not (scene.has_controller or scene.scenario.monitors)
            and "'pump.basal_schedule' replaces it"
        ),
    }
    instead: ClassVar[dict[str, Guess]] = IN_PATIENT

    def subjects(self) -> list[str]:
        """What `id: all` stands for."""
        if self.twin:
            return read_twin(self.twin).cohort()
        return self.cohort()

    def label(self) -> str:
        return Path(self.twin).name or self.model

    def subject_name(self) -> str:
        """The model or the twin's file, followed by the subject or the draw."""
        return f"{self.label()} {self.draw or self.id}".strip()

    @classmethod
    def cohort(cls) -> list[str]:
        """The ids of the model's subjects."""
        return []

    def has_fast_meals(self) -> bool:
        """Whether the model absorbs a fast meal sooner than a normal one."""
        return True

    def known_weight_kg(self) -> float | None:
        """For amounts such as `0.7 g/kg`. None if the model knows no weight."""
        return None

    def therapy(self) -> Therapy:
        """The basal, carb ratio and correction factor. Each patient model supplies them."""
        raise NotImplementedError


class BasalSegment(Section):
    """One rate of a daily basal schedule. It runs until the next segment starts."""

    from_ms: TimeOfDay = key("The clock time from which the rate runs, every day.")
    rate_u_h: Rate = key("The basal rate.")


def _segments(value: Any) -> Any:
    """Also accept `{00:00: 0.8 U/h, 06:00: 1 U/h}`."""
    if isinstance(value, dict) and find_key(value, "rate") is None:
        return [{"from": clock, "rate": rate} for clock, rate in value.items()]
    if not isinstance(value, dict | list):
        raise ValueError(
            f"expected a list of {{from: 06:00, rate: 1 U/h}}, but got {shorten(value)}"
        )
    return [value] if isinstance(value, dict) else value


_BY_CLOCK = {
    "type": "object",
    "propertyNames": {"pattern": r"^(\d|noon|midnight)"},
    "additionalProperties": {"type": ["string", "number"]},
}


class PumpSettings(PartSettings):
    """The keys that every pump has, whatever its model."""

    basal_schedule: Annotated[
        tuple[BasalSegment, ...], Lenient(_segments, _BY_CLOCK, single=True)
    ] = key("Rates by time of day. Default: the patient's basal all day.", ())

    @field_validator("basal_schedule")
    @classmethod
    def _in_order(cls, segments: tuple[BasalSegment, ...]) -> tuple[BasalSegment, ...]:
        ordered = tuple(sorted(segments, key=lambda segment: segment.from_ms))
        for first, second in pairwise(ordered):
            if first.from_ms == second.from_ms:
                raise ValueError(f"two rates start at {clock_text(0, first.from_ms)}")
        return ordered

    def stated_limits(self) -> PumpLimits:
        """The steps and limits that the controller is told."""
        return PumpLimits()

    def scheduled(self, time_of_day_ms: int) -> tuple[float, int]:
        """The rate in U/h that the schedule gives, and the ms until its next segment."""
        current = min(self.basal_schedule, key=lambda s: (time_of_day_ms - s.from_ms) % DAY_MS)
        left_ms = min((s.from_ms - time_of_day_ms - 1) % DAY_MS + 1 for s in self.basal_schedule)
        return current.rate_u_h, left_ms


class MonitorSettings(PartSettings):
    """The keys that every safety monitor has, whatever its model."""

    name: Text = key("A label for results. Default: the model.", "")

    def label(self) -> str:
        return self.name or self.model


class BusSettings(Section):
    """The latency and loss of a link in normal use, apart from any fault."""

    latency_ms: Annotated[int, quantity(DURATION, 0, DAY_MS)] = key("Delay of each message.", 0)
    jitter_ms: Annotated[int, quantity(DURATION, 0, DAY_MS)] = key(
        "A further delay, uniform from 0 to this.", 0
    )
    loss_pct: Annotated[float, quantity(PERCENT, 0, 100)] = key("Chance that a message is lost.", 0)


class Buses(Section):
    """The links that can delay or lose messages. By default they are perfect."""

    radio: BusSettings = key("Between the devices.", BusSettings.model_construct())
    user: BusSettings = key("Between the person and the devices.", BusSettings.model_construct())


class ClockSettings(Section):
    """How a device's clock differs from true time."""

    offset_ms: Annotated[int, quantity(DURATION, -MAX_DURATION_MS, MAX_DURATION_MS)] = key(
        "How far ahead it is at the start; negative if behind.", 0
    )
    drift_ppm: Annotated[float, quantity(DRIFT, -100_000, 100_000)] = key(
        "How fast it gains, in ppm or s/day; negative if it loses.", 0
    )


class Clocks(Section):
    """The error of each device's clock. By default all keep true time."""

    cgm: ClockSettings = key("The sensor's.", ClockSettings.model_construct())
    meter: ClockSettings = key("The meter's.", ClockSettings.model_construct())
    pump: ClockSettings = key("The pump's.", ClockSettings.model_construct())
    controller: ClockSettings = key("The controller's.", ClockSettings.model_construct())


def parse_part(
    role: str, selector: str, data: Any, info: ValidationInfo, common: type[Section], default: str
) -> Any:
    """Check a section against the `Settings` of the plug-in that its `selector` key names."""
    if isinstance(data, common):
        return data
    if not isinstance(data, dict):
        if role in ("patient", "controller", "pump") and isinstance(data, list) and data[1:]:
            raise ValueError(f"expected {{model: ...}}, but got a list: {as_campaign(role, data)}")
        if isinstance(data, list) or role == "fault":
            raise ValueError(f"expected {{{selector}: ...}}, but got {shorten(data)}")
        data = {selector: data}
    written = find_key(data, selector)
    rest = {name: value for name, value in data.items() if name != written}
    try:
        if get(data, selector) is None and (written or not default):
            if guess := next((k for k in rest if meant_key(k, [selector])), None):
                fail([((guess,), unknown_word("key", guess, [selector]))])
            raise ValueError(f"{MISSING}; choose from {', '.join(registry.names(role))}")
        name, part = registry.find(role, text_of(data[written]) if written else default)
    except ValueError as error:
        findings = (
            findings_of(error)
            if isinstance(error, ValidationError)
            else [((selector,), str(error))]
        )
        if role == "patient" and (named := get(data, selector) or get(data, "id")):
            several = as_campaign(role, named) if is_several(named) else None
            if advice := subject_line(named) or several:
                findings = [((selector,), advice)]
        # Whatever part was meant, the keys that all of them share can still be checked.
        shared = {field.alias for field in common.model_fields.values()}
        known = {k: v for k in shared if k and (v := get(rest, k)) is not None}
        try:
            common.model_validate({**known, selector: "?"}, context=info.context)
        except ValidationError as more:
            findings += findings_of(more)
        fail(findings)
    if isinstance(data, Map) and not context_of(info).allow_code:
        for code_key in getattr(part.Settings, "code_keys", ()):
            if (found := find_key(data, code_key)) and data.places[found].file:
                fail([((found,), NEEDS_PERMISSION)])
    return part.Settings.model_validate({selector: name, **rest}, context=info.context)


def part(role: str, common: type[Section], default: str = "") -> Parsed:
    """Annotates a field that holds a plug-in of this role, as a name or as keys with `model`."""

    def parse(data: Any, info: ValidationInfo) -> Any:
        data = with_twin(data) if role == "patient" else data
        return parse_part(role, "model", data, info, common, default)

    return Parsed(parse, "object", "string")


class Sensors(PartSettings):
    """Several sensors that are worn at once, written as a list under `cgm`."""

    each: tuple[PartSettings, ...]

    def sources(self) -> tuple[str, ...]:
        """What their readings are named: by `name`, or else by model, and numbered if need be."""
        labels = [getattr(sensor, "name", "") or sensor.model for sensor in self.each]
        return tuple(
            label if label not in labels[:index] else f"{label} {index + 1}"
            for index, label in enumerate(labels)
        )


def sensors(default: str) -> Parsed:
    """Annotates `cgm`, which holds one sensor or a list of them."""

    def parse(data: Any, info: ValidationInfo) -> Any:
        if not isinstance(data, list):
            return parse_part("cgm", "model", data, info, PartSettings, default)
        if not 0 < len(data) <= MAX_SENSORS:
            raise ValueError(f"a list has from 1 to {MAX_SENSORS} sensors, not {len(data):,}")
        each, findings = [], []
        for index, item in enumerate(data):
            try:
                each.append(parse_part("cgm", "model", item, info, PartSettings, default))
            except ValidationError as error:
                findings += [((index, *path), text) for path, text in findings_of(error)]
            except ValueError as error:
                findings.append(((index,), str(error)))
        if findings:
            fail(findings)
        model = " + ".join(sensor.model for sensor in each)
        return Sensors.model_construct(model=model, each=tuple(each)) if each[1:] else each[0]

    return Parsed(parse, "object", "string", "array")
