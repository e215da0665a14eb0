"""Most of a short command is Python's starting and ending, and some of that can be saved."""

import atexit
import gc
import os
import sys

COLLECT_AFTER_OBJECTS = 500_000
"""About what the imports make. None of it is garbage."""


def lighten() -> None:
    """For a process that runs none of the user's code, and ends with this command."""
    if "numpy" in sys.modules:  # we are called from within another program
        return
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads spin
    gc.set_threshold(COLLECT_AFTER_OBJECTS)
    atexit.register(gc.freeze)  # or every module is taken apart, object by object
