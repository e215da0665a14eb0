"""Any program as the controller, over JSON lines. The protocol is in docs/own-controller.md."""

import json
import math
import os
import shlex
import shutil
import time
from collections.abc import Collection
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

from pydantic import model_validator

from cosim.controller import Command, Controller, ControllerSettings, Status
from cosim.errors import shorten, unknown
from cosim.guard.limits import Guard
from cosim.guard.settings import OwnSettings
from cosim.kernel.actor import Timer
from cosim.kernel.clock import SECOND_MS
from cosim.kernel.messages import (
    Announcement,
    BasalStatus,
    Calibration,
    CarbEntry,
    DeleteEntry,
    EditEntry,
    Injection,
    OpenLoop,
    Override,
    Reading,
    TempTarget,
)
from cosim.kernel.therapy import Schedule, Therapy
from cosim.spec.base import Parsed, Text, fail, key, text_of
from cosim.usercode import digests
from cosim.usercode.calls import Misbehaviour, overdue, printable
from cosim.usercode.child_process import Child

PROTOCOL = 1
MAX_STRAY_BYTES = 1_000_000
"""Before one reply."""

_BELIEFS = ("iob_u", "cob_g", "forecast_mg_dl")
_REPLY_KEYS = (
    "reply_to",
    "protocol",
    "takes",
    "commands",
    "reason",
    "declined",
    "wake_in_ms",
    *_BELIEFS,
)
_COMMANDS: dict[str, tuple[str, tuple[str, ...], tuple[str, ...]]] = {
    "temp_basal": ("set_temp_basal", ("rate_u_h", "duration_ms"), ()),
    "bolus": ("give_bolus", ("amount_u",), ("duration_ms",)),
    "suspend": ("suspend", (), ()),
    "resume": ("resume", (), ()),
}
"""The method, and the keys that it needs and may have."""
TAKEN = (
    *("entry", "edit_entry", "delete_entry", "override", "open_loop", "therapy"),
    *("injection", "fingerstick", "calibration", "backfill"),
)
"""What a program acts on only if it says so. Each is the name of a hook, without its `on_`."""
_OF_AN_ENTRY = ("dated_ms", "absorption_ms", "entry_id")


def _words(value: Any) -> tuple[str, ...]:
    listed = shlex.split(value) if isinstance(value, str) else value
    if not isinstance(listed, list) or not listed:
        found = "an empty one" if listed == [] else shorten(value)
        raise ValueError(f"expected a list such as [node, controller.js], but got {found}")
    words = tuple(word if isinstance(word, str) else text_of(word) for word in listed)
    if any("\0" in word for word in words):
        raise ValueError("a command cannot hold a null character")
    return words


class ProgramSettings(OwnSettings, ControllerSettings):
    """Which program to start, and where. A file that names one needs the user's permission."""

    code_keys: ClassVar[tuple[str, ...]] = ("command",)

    command: Annotated[tuple[str, ...], Parsed(_words, "array", "string")] = key(
        "The program and its arguments. No shell reads them."
    )
    folder: Text = key("Where it runs. Default: this file's folder.", "")

    @model_validator(mode="after")
    def _can_start(self) -> Self:
        if os.name != "posix":
            raise ValueError("a program as the controller needs Linux, macOS or WSL")
        if not os.path.isdir(self.folder or "."):  # noqa: PTH112  (takes any text)
            fail([(("folder",), f"no such folder: {self.folder}")])
        program, folder = self.command[0], Path(self.folder).absolute()
        if not shutil.which(folder / program if "/" in program else program):
            cause = "is not an executable file" if "/" in program else "is not on the PATH"
            if "/" not in program and digests.of_file(folder / program):
                cause += f"; write ./{program}, or put its interpreter first"
            fail([(("command",), f"{shorten(program)} {cause}")])
        self._derive(digests.combined(*(digests.of_file(folder / word) for word in self.command)))
        return self

    def label(self) -> str:
        words = " ".join(Path(word).name or word for word in self.command).split()
        return printable(" ".join(words)[:60])


def _finite(value: Any) -> Any:
    """JSON has no NaN or infinity."""
    if isinstance(value, dict):
        return {name: _finite(item) for name, item in value.items()}
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _written(therapy: Therapy) -> dict[str, Any]:
    def rows(schedule: Schedule, name: str) -> list[dict[str, float]]:
        return [{"from_ms": from_ms, name: value} for from_ms, value in schedule]

    factor = "correction_factor_mg_dl_u"
    return {
        "basal_u_h": therapy.basal_u_h,
        "carb_ratio_g_u": therapy.carb_ratio_g_u,
        factor: therapy.correction_factor_mg_dl_u,
        "basal_schedule": rows(therapy.basal_schedule, "rate_u_h"),
        "carb_ratio_schedule": rows(therapy.carb_ratio_schedule, "carb_ratio_g_u"),
        "correction_factor_schedule": rows(therapy.correction_factor_schedule, factor),
    }


def _taken(listed: Any) -> set[str]:
    if not isinstance(listed, list):
        raise Misbehaviour(f'sent "takes" that is not a list: {shorten(listed)}')
    for name in listed:
        if name not in TAKEN:
            raise Misbehaviour(f'sent "takes" with an {unknown("message type", name, TAKEN)}')
    return set(listed)


def _check_keys(found: dict[str, Any], known: tuple[str, ...], where: str) -> None:
    # A misspelt key would otherwise lose a dose in silence.
    for name in found:
        if name not in known:
            raise Misbehaviour(f"sent {where} with an {unknown('key', name, known)}")


def _call_of(command: Any) -> tuple[str, dict[str, Any]]:
    if not isinstance(command, dict):
        raise Misbehaviour(f"sent a command that is not an object: {shorten(command)}")
    kind = command.get("type")
    if not isinstance(kind, str) or kind not in _COMMANDS:
        raise Misbehaviour(f"sent an {unknown('command type', kind, _COMMANDS)}")
    method, needed, optional = _COMMANDS[kind]
    _check_keys(command, ("type", *needed, *optional), f"a {kind}")
    for name in needed:
        if name not in command:
            raise Misbehaviour(f"sent a {kind} without {name}")
    return method, {name: value for name, value in command.items() if name != "type"}


class Program(Controller):
    """Your own program, in any language, over JSON lines."""

    Settings = ProgramSettings
    settings: ProgramSettings
    _takes: Collection[str] = ()

    def setup(self) -> None:
        self._guard = Guard(self._sim, self.label, self.settings.time_limit_ms)
        self._wake = Timer(self, lambda: self._notify("wake"))
        self._message_id = 0
        self._child: Child = self._guard.timed(Child, self.settings.command, self.settings.folder)
        self._notify(
            "start",
            protocol=PROTOCOL,
            seed=int(self.random.integers(2**31)),
            therapy=_written(self.therapy),
            pump=self.therapy.pump._asdict(),
            options=self.settings.options,
        )
        self._guard.start_afresh()

    def on_reading(self, reading: Reading) -> None:
        self._forward("reading", reading, "glucose_mg_dl", "source")

    def _has_hook(self, hook: str) -> bool:
        # Every change of therapy is sent, so there is nothing to watch.
        return hook == "on_therapy" or hook.removeprefix("on_") in self._takes

    def _offer_message(self, kind: str, message: Any, *names: str) -> None:
        """Send it in any case, and if the program does not act on it, do as a class would."""
        self._forward(kind, message, *names)
        if kind not in self._takes:
            getattr(Controller, f"on_{kind}")(self, message)

    def on_therapy(self, therapy: Therapy) -> None:
        self._notify("therapy", therapy=_written(therapy))
        if "therapy" not in self._takes:
            self.cannot_honour(f"{self.label} takes no change of its therapy")

    def on_backfill(self, reading: Reading) -> None:
        self._forward("backfill", reading, "glucose_mg_dl", "source")
        if "backfill" not in self._takes:
            self.warn(f"{self.label} takes no backfilled readings")

    def on_calibration(self, calibration: Calibration) -> None:
        self._forward("calibration", calibration, "glucose_mg_dl", "source")
        if "calibration" not in self._takes:
            self.warn(f"{self.label} takes no word of a calibration")

    def on_fingerstick(self, reading: Reading) -> None:
        self._offer_message("fingerstick", reading, "glucose_mg_dl")

    def on_injection(self, injection: Injection) -> None:
        self._offer_message("injection", injection, "amount_u", "duration_ms")

    def on_override(self, override: Override) -> None:
        self._offer_message("override", override, "need_pct", "duration_ms")

    def on_open_loop(self, open_loop: OpenLoop) -> None:
        self._offer_message("open_loop", open_loop, "duration_ms")

    def on_entry(self, entry: CarbEntry) -> None:
        self._forward("meal", entry, "carbs_g", "bolused", *_OF_AN_ENTRY)
        if "entry" not in self._takes:
            self._as_announced(entry)

    def on_edit_entry(self, edit: EditEntry) -> None:
        self._offer_message("edit_entry", edit, "carbs_g", *_OF_AN_ENTRY)

    def on_delete_entry(self, deletion: DeleteEntry) -> None:
        self._offer_message("delete_entry", deletion, "entry_id")

    def on_meal(self, meal: Announcement) -> None:
        self._forward("meal", meal, "carbs_g", "bolused")

    def on_temp_target(self, target: TempTarget) -> None:
        self._forward("temp_target", target, "target_mg_dl", "duration_ms")

    def on_status(self, status: Status) -> None:
        if isinstance(status, BasalStatus):
            names = ("rate_u_h", "scheduled_u_h", "temp_left_ms", "suspended", "reservoir_u")
            self._forward("basal_status", status, *names)
        else:
            self._forward("bolus_status", status, "amount_u")

    def close(self) -> None:
        self._child.close()

    def _issue(self, command: Command) -> None:
        if vetted := self._guard.vetted(command):
            super()._issue(vetted)

    def _forward(self, kind: str, message: Any, *names: str) -> None:
        self._notify(kind, **{name: getattr(message, name) for name in ("stamp_ms", *names)})

    def _notify(self, kind: str, **content: Any) -> None:
        self._message_id += 1
        clock = {"now_ms": self.now_ms, "time_of_day_ms": self.time_of_day_ms}
        message = _finite({"type": kind, "id": self._message_id, **clock, **content})
        try:
            self._guard.timed(self._exchange, message)
        except BaseException:
            self._child.kill()
            raise

    def _exchange(self, message: dict[str, Any]) -> None:
        starting = message["type"] == "start"
        self._child.send(json.dumps(message).encode())
        reply = self._reply(self.settings.start_limit_ms() if starting else self._guard.limit_ms)
        if starting and reply.get("protocol") != PROTOCOL:
            raise Misbehaviour(
                f'must answer "start" with "protocol": {PROTOCOL}, the version that this cosim '
                f"speaks, but gave {shorten(reply.get('protocol'))}"
            )
        _check_keys(reply, _REPLY_KEYS, "a reply")
        if reply.get("takes") is not None:
            self._takes = _taken(reply["takes"])
        commands = [] if reply.get("commands") is None else reply["commands"]
        if not isinstance(commands, list):
            raise Misbehaviour(f"sent commands that are not a list: {shorten(commands)}")
        for method, arguments in [_call_of(command) for command in commands]:
            getattr(self, method)(**arguments)
        if any(reply.get(key) is not None for key in _BELIEFS):
            self.report_belief(*(reply.get(key, math.nan) for key in _BELIEFS))
        if reply.get("declined"):
            self.decline_to_decide(printable(str(reply.get("reason") or "")))
        elif reply.get("reason") is not None:
            self.explain(printable(str(reply["reason"])))
        if reply.get("wake_in_ms") is not None:
            self._wake.set(self._guard.delay_ms(reply["wake_in_ms"]))

    def _reply(self, limit_ms: int) -> dict[str, Any]:
        due_s = time.monotonic() + limit_ms / SECOND_MS - self._guard.spent_s
        stray_bytes, hint = 0, "each message needs a reply on one line, flushed"
        while stray_bytes <= MAX_STRAY_BYTES:
            try:
                line = self._child.read_line(due_s)
            except TimeoutError:
                raise Misbehaviour(f"{overdue(limit_ms)}; {hint}") from None
            text = line.decode(errors="replace").strip()
            if '"reply_to"' in text:
                return self._parsed(text)
            stray_bytes += len(line) + 1
            if text:
                hint = f'its last line had no "reply_to": {shorten(text)}'
                self._guard.warn("wrote a line that is not a reply", shorten(text))
                self._child.show(line + b"\n")
        raise Misbehaviour(f"wrote over {MAX_STRAY_BYTES:,} bytes without a reply")

    def _parsed(self, text: str) -> dict[str, Any]:
        try:
            reply = json.loads(text)
        except (ValueError, RecursionError):
            reply = None
        if not isinstance(reply, dict):
            raise Misbehaviour(f"sent a reply that is not one JSON object: {shorten(text)}")
        if reply.get("reply_to") != self._message_id:
            raise Misbehaviour(
                f"must reply to message {self._message_id}, but sent {shorten(text)}"
            )
        return reply
