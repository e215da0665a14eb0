"""A day of the hosted oref0, against calling its command-line programs at each step of that day.

Every step's outputs are compared too. With a number N, the programs run at every Nth step only,
and their time is scaled up.
"""

import resource
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

from oref0.rig import DAY, Programs, detail, steps_of

import cosim
from cosim.devices.controllers.oref0 import node
from cosim.engine import World


def cpu_s(*whose: int) -> float:
    return sum(sum(resource.getrusage(who)[:2]) for who in whose)


def hosted_s(days: int, **keys: object) -> float:
    """The whole simulation, with the start of a new Node."""
    scenario = cosim.load(DAY | {"controller": DAY["controller"] | keys})
    node.stop()
    began_s = cpu_s(resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    for seed in range(days):  # or the later days would be answered from memory
        World(scenario.replace({"seed": seed})).finish()
    node.stop()  # a child's time counts once it has ended
    return cpu_s(resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN) - began_s


def programs_s(steps: list, every: int) -> float:
    loops_s, senses_s, differing = [], [], 0
    with TemporaryDirectory() as folder:
        programs = Programs(folder)
        for index, (request, answer) in enumerate(steps):
            if index % every and not request["run_autosens"]:
                continue
            ours = detail(request) | answer
            programs.prepare(request, ours)
            if request["run_autosens"]:
                began_s = cpu_s(resource.RUSAGE_CHILDREN)
                differing += programs.autosens() != ours["autosens"]
                senses_s.append(cpu_s(resource.RUSAGE_CHILDREN) - began_s)
            if not index % every:
                began_s = cpu_s(resource.RUSAGE_CHILDREN)
                differing += sum(ours[name] != out for name, out in programs.loop().items())
                loops_s.append(cpu_s(resource.RUSAGE_CHILDREN) - began_s)
    print(f"{len(loops_s)} of {len(steps)} steps compared: {differing} outputs differ")
    if differing:
        raise SystemExit(1)
    return sum(senses_s) + sum(loops_s) * len(steps) / len(loops_s)


def main() -> None:
    cosim.setup("oref0")
    theirs_s = programs_s(steps_of(DAY), int(sys.argv[1]) if sys.argv[1:] else 1)
    first_s = hosted_s(1)
    for label, seconds in (
        ("oref0's programs", theirs_s),
        ("hosted, plain", hosted_s(1, fast=False)),
        ("hosted, first day", first_s),
        ("hosted, later days", (hosted_s(4) - first_s) / 3),
    ):
        print(f"{label:20} {seconds:6.1f} CPU s a day {theirs_s / seconds:6.0f} times as fast")


if __name__ == "__main__":
    main()
