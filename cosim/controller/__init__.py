"""The base of every controller, with the modes and settings that the person can give it.

It may import `guard`, `spec` and the layers below them.
"""

from .base import POLL_MS, POLLS, Command, Controller, ControllerSettings, GuardedController, Status

__all__ = [
    "POLLS",
    "POLL_MS",
    "Command",
    "Controller",
    "ControllerSettings",
    "GuardedController",
    "Status",
]
