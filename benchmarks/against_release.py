"""This checkout beside release 1, taking turns in one run.

python benchmarks/against_release.py [--turns 5] [WORK ...]

The release is installed into `.venv-release`, on the very libraries of this environment. Each turn
is a new process that does the work once to warm up, and then times it. A work's results must be
the same on both sides, except under oref0, whose rig has been corrected since.
"""

import argparse
import compileall
import json
import subprocess
import sys
import sysconfig
import time
import venv
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from harness import measure

RELEASE = "57a3b66"
ROOT = Path(__file__).parent.parent
ADULTS = [f"adult#{number:03}" for number in range(1, 11)]
FAULTS = [
    [{"kind": kind, "channel": "cgm.glucose", "at": at, "for": "2h", **keys}]
    for at in ("09:00", "15:00", "21:00", "03:00")
    for kind, keys in (("hold", {}), ("add", {"value": "60 mg/dL"}))
]
OUTCOMES = ("tir_pct", "min_mg_dl", "lbgi", "insulin_commanded_u", "insulin_delivered_u")


def campaign(controller: str, adults: int, **more: list) -> dict:
    vary = {"cgm.model": ["breton"], "controller.model": [controller]}
    return {"base": "everyday/three-meals", "vary": vary | {"patient.id": ADULTS[:adults]} | more}


CAMPAIGNS = {
    "basal-bolus": campaign("basal-bolus", 10, seed=list(range(40))),
    "openaps": campaign("openaps", 10, seed=list(range(20))),
    "oref0": campaign("oref0", 1, faults=FAULTS),
}


def release_python() -> Path:
    folder = ROOT / ".venv-release"
    python = folder / "bin" / "python"
    if not (folder / "installed").exists():
        venv.create(folder, with_pip=True)
        (packages,) = folder.glob("lib/*/site-packages")
        source = f"git+{ROOT.resolve().as_uri()}@{RELEASE}"
        subprocess.run([python, "-m", "pip", "install", "--quiet", "--no-deps", source], check=True)
        (packages / "libraries.pth").write_text(sysconfig.get_path("purelib"))
        (folder / "installed").touch()
    return python


def time_campaign(name: str) -> None:
    """In the process of one side."""
    import resource

    import cosim
    from cosim.devices.controllers.oref0 import node

    def cpu_s() -> float:
        node.stop()  # a child's time counts once it has ended
        return time.process_time() + sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    plan = CAMPAIGNS[name]
    if name == "oref0":
        cosim.setup("oref0")
    cosim.run_campaign(campaign("openaps" if name == "oref0" else name, 2), jobs=1)
    began_s = cpu_s()
    runs = cosim.run_campaign(plan, jobs=1).runs
    day_ms = 1000 * (cpu_s() - began_s) / len(runs)
    print(json.dumps([day_ms, [round(float(runs[column].sum()), 6) for column in OUTCOMES]]))


def turn(python: Path | str, work: str) -> tuple[float, object]:
    with TemporaryDirectory() as folder:  # elsewhere, so that nothing is imported from here
        if work in CAMPAIGNS:
            command = [python, Path(__file__).resolve(), "--side", work]
            return json.loads(subprocess.check_output(command, cwd=folder))
        out = Path(folder, "out")
        command = [Path(python).with_name("cosim"), "run", "everyday/three-meals", "--out", out]
        cost = measure(*command)
        outcomes = json.loads((out / "summary.json").read_text())["outcomes"]
        figure = (out / "report.html").stat().st_size / 1e6 if work == "report" else cost.cpu_s
        return figure, [round(outcomes[name], 6) for name in OUTCOMES]


def main() -> None:
    units = dict.fromkeys(CAMPAIGNS, "CPU ms a day") | {"run": "CPU s", "report": "MB"}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("works", nargs="*", default=[*units])
    parser.add_argument("--turns", type=int, default=5)
    parser.add_argument("--side", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.side:
        time_campaign(options.side)
        return
    for package in ("cosim", "patients", "devices", "faults"):  # as installing the release did
        compileall.compile_dir(ROOT / package, quiet=1)
    sides = release_python(), sys.executable
    for work in options.works:
        if work == "run":  # so that each side has its compiled equations
            [turn(python, work) for python in sides]
        count = 1 if work == "report" else options.turns
        turns = [[turn(python, work) for python in sides] for _ in range(count)]
        if work != "oref0" and any(old[1] != new[1] for old, new in turns):
            raise SystemExit(f"{work}: the results differ: {turns[0]}")
        old, new = (median(each[side][0] for each in turns) for side in (0, 1))
        ratios = sorted(old[0] / new[0] for old, new in turns)
        print(
            f"{work:12} release {old:8.2f}  now {new:8.2f} {units[work]:13} "
            f"ratio {median(ratios):.2f} ({ratios[0]:.2f} to {ratios[-1]:.2f})",
            flush=True,
        )


if __name__ == "__main__":
    main()
