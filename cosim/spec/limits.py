"""Input past these limits is refused before any work is done."""

from ..kernel.clock import DAY_MS

MAX_FILE_BYTES = 2_000_000
MAX_VALUES = 200_000
"""Values in one file, with every YAML alias expanded."""
MAX_DEPTH = 30
MAX_TEXT_CHARS = 500
"""Length of a quantity, time or condition."""
MAX_DURATION_MS = 366 * DAY_MS
MAX_FAULTS = 100
MAX_MONITORS = 20
MAX_RUNS = 1_000_000
MAX_FIRINGS = 100_000
"""Of one fault in one run."""
MAX_FAULT_ACTS = 500_000
"""Firings, copies and replayed messages of all faults in one run. Only running can count them."""
MAX_EVENTS = 200_000
"""In one run, with every repetition."""
MAX_READINGS = 250_000
MAX_HABITS = 100
"""Planned meals, or fingersticks, in a day."""

MAX_SENSORS = 4
MAX_RUN_IN_MS = 14 * DAY_MS
