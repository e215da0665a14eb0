"""Most of a short command is Python's starting and ending, and some of that can be saved."""

import atexit
import gc
import os
import sys
from copy import copy

import typer

from ..kernel.compiled import defer_numba
from . import simulate

COLLECT_AFTER_OBJECTS = 500_000
"""About what the imports make. None of it is garbage."""


def _lighten() -> None:
    """For a process that runs none of the user's code, and ends with this command."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads spin
    gc.set_threshold(COLLECT_AFTER_OBJECTS)
    atexit.register(gc.freeze)  # or every module is taken apart, object by object
    defer_numba()


def for_one_run(app: typer.Typer) -> typer.Typer:
    """Prepare for `cosim run`. Returns `app` with no other command, since Typer builds them all."""
    within_another_program = "numpy" in sys.modules
    if not within_another_program and "--allow-code" not in sys.argv:
        _lighten()
    alone = copy(app)
    alone.registered_commands = [c for c in app.registered_commands if c.callback is simulate.run]
    alone.registered_groups = []
    return alone
