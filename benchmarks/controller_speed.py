"""CPU time for a patient-day under each closed-loop controller, as a ratio to `openaps`."""

import resource

import cosim
from cosim.devices.controllers.oref0 import node
from cosim.engine import World

DAYS = {"openaps": 30, "loop": 30, "oref0": 3}
ROUNDS = 3


def cpu_s() -> float:
    node.stop()  # a child's time counts once it has ended
    whose = (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    return sum(sum(resource.getrusage(who)[:2]) for who in whose)


def day_ms(controller: str, days: int) -> float:
    day = cosim.load("everyday/reference-day").replace({"controller": controller})
    scenarios = [day.replace({"patient.id": each}) for each in day.patient.subjects()[:days]]
    began_s = cpu_s()
    for scenario in scenarios:
        if error := World(scenario, recorded=()).finish().error:
            raise SystemExit(error)
    return 1000 * (cpu_s() - began_s) / days


def main() -> None:
    cosim.setup("oref0")
    rounds = [{name: day_ms(name, days) for name, days in DAYS.items()} for _ in range(ROUNDS)]
    best_ms = {name: min(each[name] for each in rounds) for name in DAYS}
    for name, ms in best_ms.items():
        print(f"{name:8} {ms:8.1f} ms a day {ms / best_ms['openaps']:7.1f} times openaps")


if __name__ == "__main__":
    main()
