"""The keys of `controller: {model: oref0}`."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self

from pydantic import ConfigDict, Field, create_model, model_validator

from cosim.kernel.clock import DAY_MS, HOUR_MS, MINUTE_MS, SECOND_MS
from cosim.kernel.therapy import Therapy
from cosim.spec.base import Finding, Flag, Inert, Parsed, choice, fail, key, quantity, text_of
from cosim.spec.parts import Rate, Target
from cosim.spec.schedules import Daily, schedule_of
from cosim.spec.tree import fold
from cosim.spec.units import DURATION, INSULIN

from ..base import TherapySettings
from . import install
from .files import NOTHING, Stored, in_ms, stored_file
from .inert import INERT_IF
from .preferences import PREFERENCES

TARGET_MG_DL = 110.0
"""An assumption, the same as that of `openaps`."""

if TYPE_CHECKING:
    _Preferences = TherapySettings
else:
    _Preferences = create_model(
        "Preferences",
        __base__=TherapySettings,
        __module__=__name__,
        **{
            name: (
                Annotated[Any, Parsed(preference.parse, *preference.json_types())],
                Field(None, alias=fold(name), description=preference.meaning),
            )
            for name, preference in PREFERENCES.items()
        },
    )


def _as_oref0_spells_them(schema: dict[str, Any]) -> None:
    for name in PREFERENCES:
        schema["properties"][name] = schema["properties"].pop(fold(name))


def _checkout(value: object) -> str:
    folder = text_of(value)
    for inner in (folder, str(Path(folder, "trio-oref"))):  # where Trio's repository has it
        if Path(inner, "lib/determine-basal/determine-basal.js").is_file():
            return inner
    raise ValueError(f"{folder} is no oref0: it lacks lib/determine-basal/determine-basal.js")


class Oref0Settings(_Preferences):
    """How oref0 is run, and each of its preferences under its own name."""

    model_config = ConfigDict(json_schema_extra=_as_oref0_spells_them)
    code_keys = ("checkout_folder",)

    target_mg_dl: Target | None = key("Where glucose should settle. Default: 110 mg/dL.", None)
    max_basal_u_h: Rate | None = key("The highest rate. Default: what the multipliers allow.", None)
    dia_ms: Annotated[int, quantity(DURATION, MINUTE_MS, DAY_MS)] | None = key(
        "The duration of insulin action. Default: 6 h.", None
    )
    autosens: Flag = key("Adapt to the sensitivity seen over the last day.", True)
    autosens_every_ms: Annotated[int, quantity(DURATION, 0, DAY_MS)] = key(
        "How often autosens runs. 0 is at every decision.", 30 * MINUTE_MS
    )
    readings_every_ms: Annotated[int, quantity(DURATION, 0, HOUR_MS)] = key(
        "Pass on one reading in this time, as for a sensor that reads each minute. 0 is all.", 0
    )
    loop_every_ms: Annotated[int, quantity(DURATION, 0, HOUR_MS)] = key(
        "The rig's period. 0 decides on every reading, one by one.", 5 * MINUTE_MS
    )
    read_history: Flag = key("Decide only with the pump's whole history, read just before.", True)
    check_clock: Flag = key("Set the pump's clock if it is off, and stop if it stays so.", True)
    verify_temp: Flag = key("Read the temp back, and give no microbolus unless it runs.", True)
    verify_reservoir: Flag = key("No microbolus if the reservoir has changed meanwhile.", True)
    verify_status: Flag = key("No decision or microbolus while the pump gives a bolus.", True)
    keep_files: Flag = key("Its readings, entries and history outlive a restart.", True)
    preferences_file: Annotated[Stored, Parsed(stored_file(False), "string")] = key(
        "A rig's preferences.json. Keys in the scenario win over it.", NOTHING
    )
    profile_file: Annotated[Stored, Parsed(stored_file(True), "string")] = key(
        "A rig's profile.json, in place of the patient's therapy.", NOTHING
    )
    checkout_folder: Annotated[str, Parsed(_checkout, "string")] = key(
        "Your own copy of oref0, or Trio's, to run in place of the installed one.", ""
    )
    dialect: Annotated[str, choice("dialect", "auto", "oref0", "trio")] = key(
        "How a checkout is called. Default: by the signatures of its functions.", "auto"
    )
    daily_dose_u: Annotated[float, quantity(INSULIN, 0.1, 1000)] | None = key(
        "For Trio: the total daily dose, in place of the history that its dynamic ISF needs.", None
    )
    fast: Flag | None = key("Take the fast path. Default: unless there is a checkout.", None)
    time_limit_ms: Annotated[int, quantity(DURATION, 1, HOUR_MS)] = key(
        "How much real time one decision may take.", 30 * SECOND_MS
    )

    inert_if: ClassVar[dict[str, Inert]] = INERT_IF

    @classmethod
    def conflicts(cls, given: dict[str, Any]) -> Iterable[Finding]:
        if fold(str(given.get("dialect"))) == "trio" and "checkout_folder" not in given:
            yield ("dialect",), "Trio's algorithm is not installed; name it with 'checkout_folder'"
        if "target" in given and "target_bg" in given:
            yield ("target_bg",), "this is oref0's name for 'target'; give only one"

    @model_validator(mode="after")
    def _own_files_state_their_limit(self) -> Self:
        for name in ("profile_file", "preferences_file"):
            if name in self.model_fields_set and "max_iob" not in self.preferences():
                fail([((name,), "the file has no max_iob; state it there or in the scenario")])
        return self

    def preferences(self) -> dict[str, Any]:
        """Those that were set: in the profile, then the preferences file, then the scenario."""
        own = {name: value for name in PREFERENCES if (value := getattr(self, name)) is not None}
        if self.target_mg_dl is not None:
            own["target_bg"] = False
        stored = self.preferences_file
        return self.profile_file.preferences | stored.others | stored.preferences | own

    def own_therapy(self, prescribed: Therapy) -> Therapy:
        """A profile file's schedules hold for meal boluses too."""
        file = self.profile_file.profile
        daily = {
            name: Daily(in_ms(rows)) if len(rows := file[name]) > 1 else rows[0][1]
            for name in (("isf", "ratios", "targets") if file else ())
        }
        factor = daily.get("isf", prescribed.correction_factor_mg_dl_u)
        ratio = daily.get("ratios", prescribed.carb_ratio_g_u)
        target = self.target_mg_dl or self.preferences().get("target_bg")
        target = target or daily.get("targets", TARGET_MG_DL)
        return replace(
            prescribed,
            correction_factor_mg_dl_u=factor,
            correction_factor_schedule=schedule_of(factor),
            carb_ratio_g_u=ratio,
            carb_ratio_schedule=schedule_of(ratio),
            target_mg_dl=target,
            target_schedule=schedule_of(target),
        )

    def exposed(self) -> tuple[str, ...]:
        return (*super().exposed(), "controller.iob")

    def missing(self) -> str | None:
        own_libraries = self.checkout_folder and Path(self.checkout_folder, "node_modules").is_dir()
        installed = own_libraries or install.is_installed()
        if install.find_node() is None:
            return install.NO_NODE + ("" if installed else " && cosim setup oref0")
        return None if installed else install.NO_OREF0
