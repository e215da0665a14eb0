"""Looking inside the hosted oref0, and running its own programs. The benchmarks use this too."""

import json
import os
import subprocess
from contextlib import contextmanager
from pathlib import Path

import cosim
from cosim.devices.controllers.oref0 import install, node
from cosim.devices.controllers.oref0.rig import running_temp
from cosim.engine import World
from cosim.spec import registry

LIMIT_MS = 120_000

DAY = {
    "start": "06:00",
    "duration": "24h",
    "seed": 4,
    "patient": {"model": "uva-padova", "correction_factor": "30 mg/dL/U"},
    "cgm": "dexcom-g6",
    "pump": {"model": "generic", "basal_schedule": {"04:00": 1.35, "10:10": 1.15, "22:00": 1.25}},
    "controller": {"model": "oref0", "enableSMB_always": True, "exercise_mode": True},
    "events": [
        {"at": "06:00", "illness": "24h", "sensitivity": "70%"},
        {"at": "07:30", "meal": 45},
        {"at": "12:30", "meal": 70},
        {"at": "15:02", "suspend": "50 min"},
        {"at": "17:00", "temp_target": "140 mg/dL", "for": "1h"},
        {"at": "19:00", "meal": 60, "announced": 40},
    ],
}


@contextmanager
def recording():
    """Each request to Node meanwhile, with its answer."""
    steps, ask = [], node.ask

    def spy(request, limit_ms):
        answer = ask(request, limit_ms)
        steps.append((json.loads(json.dumps(request)), answer))
        return answer

    node.ask = spy
    try:
        yield steps
    finally:
        node.ask = ask


def steps_of(scenario):
    with recording() as steps:
        world = World(cosim.load(scenario)).finish()
    assert world.error is None, world.error
    return steps


def detail(request, fast=True, **changes):
    """A request's answer, with each stage's output and the untrimmed records."""
    code = request["code"] | {"fast": fast}
    return node.ask(request | changes | {"code": code, "detail": True}, LIMIT_MS)


# The programs read the wall clock, so they are started with one that stands still.
_STILL_CLOCK = """
const Wall = Date, ms = Number(process.env.CLOCK_MS);
Date = class extends Wall {
  constructor(...parts) { super(...(parts.length ? parts : [ms])); }
  static now() { return ms; }
};
"""


class Programs:
    """oref0's command-line programs, at work in a folder."""

    def __init__(self, folder):
        self.folder = Path(folder)
        (self.folder / "autotune").mkdir(exist_ok=True)  # or --microbolus is ignored
        (self.folder / "still.js").write_text(_STILL_CLOCK)

    def _write(self, **files):
        for name, content in files.items():
            (self.folder / f"{name}.json").write_text(json.dumps(content))

    def _run(self, name, program, arguments):
        words = [w if w[0] in "-2" else f"{w}.json" for w in arguments.split()]
        script = install.package_folder() / "bin" / f"oref0-{program}.js"
        done = subprocess.run(
            [install.find_node(), "-r", "./still.js", script, *words],
            cwd=self.folder,
            env=os.environ | {"TZ": "UTC", "LC_ALL": "C", "CLOCK_MS": str(self._now_ms)},
            capture_output=True,
            check=True,
        )
        (self.folder / f"{name}.json").write_bytes(done.stdout)
        return json.loads(done.stdout)

    def prepare(self, request, records):
        self._now_ms, setup = request["now"], request["setup"]
        names = ("glucose", "history", "carbs", "temptargets", "clock", "profile")
        self._write(**{name: records[name] for name in names}, temp=request["temp"])
        names = ("settings", "targets", "isf", "basals", "carbratio")
        self._write(**{name: setup[name] for name in names})
        self._write(preferences={k: v for k, v in setup.items() if k not in names})
        self._write(basals=records["profile"]["basalprofile"])
        self._clock = records["clock"]

    def profile(self):
        files = "settings targets isf basals preferences carbratio temptargets"
        return self._run("profile", "get-profile", files)

    def autosens(self):
        files = "glucose history isf basals profile carbs temptargets"
        return self._run("autosens", "detect-sensitivity", files)

    def loop(self):
        """After `autosens`, at this step or an earlier one."""
        options = f"--auto-sens autosens --meal meal --microbolus --currentTime {self._clock}"
        return {
            "iob": self._run("iob", "calculate-iob", "history profile clock autosens"),
            "meal": self._run("meal", "meal", "history profile clock glucose basals carbs"),
            "decision": self._run("out", "determine-basal", f"iob temp glucose profile {options}"),
        }


def beside_openaps(scenario):
    """Let `openaps` drive, and give oref0 the same messages, without what `openaps` lacks.

    Returns for each decision of both: their commands as (U/h, min), and the rate without one.
    """
    world = World(cosim.load(scenario))
    native, settings = world.actors["controller"], dict(scenario["controller"])
    settings |= {"model": "oref0", "enableUAM": False, "autosens": False, "meal_bolus": False}
    # It must not ask the pump anything, and so goes by the statuses that `openaps` gets.
    settings |= {"read_history": False, "check_clock": False, "verify_status": False}
    part = registry.find("controller", "oref0")[1]
    real = part(world.sim, "controller", part.Settings.model_validate(settings), world.therapy)
    ours, theirs, decide = {}, {}, native._decide

    def decide_and_note(trend):
        decide(trend)
        ours[world.sim.now_ms] = (native.decision.rate_u_h, native.decision.duration_min)

    def note(wanted, report):
        running = running_temp(report)
        standing_u_h = running["rate"] if running["duration"] else native.scheduled_u_h()
        theirs[world.sim.now_ms] = (
            (wanted.rate_u_h, 0 if wanted.rate_u_h is None else wanted.minutes),
            standing_u_h,
        )

    native._decide, real._enact = decide_and_note, note
    real.call_in_phase = lambda delay_ms, phase, action: action()  # before the pump answers
    real._command = real._log.add_meal = lambda *_: None
    assert world.finish().error is None, world.error
    return [(ours[ms], *theirs[ms]) for ms in ours if ms in theirs]


def within_a_step(ours, theirs, standing_u_h):
    """Whether the rates that run after the two decisions differ by 0.05 U/h at most."""
    first, second = (rate if minutes else standing_u_h for rate, minutes in (ours, theirs))
    return abs(first - second) < 0.0501
