"""Property-based fault testing with Hypothesis: strategies, assertions and a state machine.

Each name is imported on first use, because pytest loads this package in every project.
It may import all of `cosim` but `cli`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .assertion import Counterexample, assert_holds, assert_no_worse
    from .machine import PumpMachine
    from .strategies import device_events, disturbed, exercise, faults, meals, patients, scenarios

_HOMES = {
    **dict.fromkeys(("Counterexample", "assert_holds", "assert_no_worse"), "assertion"),
    **dict.fromkeys(("device_events", "exercise", "faults", "meals"), "strategies"),
    **dict.fromkeys(("disturbed", "patients", "scenarios"), "strategies"),
    "PumpMachine": "machine",
}

__all__ = [
    "Counterexample",
    "PumpMachine",
    "assert_holds",
    "assert_no_worse",
    "device_events",
    "disturbed",
    "exercise",
    "faults",
    "meals",
    "patients",
    "scenarios",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)
