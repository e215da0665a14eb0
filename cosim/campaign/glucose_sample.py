"""The glucose of some of a campaign's runs, for percentile bands.

A sample stays text from the worker to the page, since printing and parsing so many numbers would
cost a twentieth of a run.
"""

import json
from collections.abc import Mapping
from functools import cache
from typing import Any

from .. import store
from ..kernel.actor import Floats

SAMPLE = "glucose_sample"
"""The key of a row that is no column."""

SAMPLED_RUNS = 400
SAMPLE_POINTS = 289
"""So many runs keep their glucose, at up to so many times."""


@cache
def _printed(tenths: int) -> str:
    return str(tenths / 10)


def is_sampled(run_id: int, count: int) -> bool:
    """Steps of the golden ratio spread evenly, and fall in step with no axis."""
    return run_id * 0.6180339887498949 % 1 * count < SAMPLED_RUNS


def sample_of(glucose_mg_dl: Floats) -> str:
    """From the glucose at every minute: the members of a JSON object."""
    step_min = 5 * -(-len(glucose_mg_dl) // (5 * SAMPLE_POINTS))
    tenths = (10 * glucose_mg_dl[::step_min]).round().astype(int)
    values = ", ".join(map(_printed, tenths.tolist()))
    return f'"step_min": {step_min}, "glucose_mg_dl": [{values}]'


def file_of(samples: Mapping[int, str]) -> str:
    """The stored file, from each sampled run's id."""
    runs = ", ".join(f'{{"run_id": {run_id}, {sample}}}' for run_id, sample in samples.items())
    return f'{{"format_version": {store.FORMAT_VERSION}, "runs": [{runs}]}}'


def samples_in(file: bytes) -> list[dict[str, Any]]:
    """Each has `run_id`, `step_min` and `glucose_mg_dl`. A damaged file has none."""
    try:
        return list(json.loads(file)["runs"])
    except (ValueError, TypeError, KeyError):
        return []
