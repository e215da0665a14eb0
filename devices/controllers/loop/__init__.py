"""The Loop algorithm, written anew. It is not Loop, nor a cleared device, nor endorsed by either.

It follows LoopKit/LoopAlgorithm at commit 2f5c630. `algorithm.py` has the order of work, with one
file for each step. `actor.py`, `filing.py` and `advice.py` are the app around it. It may import
`cosim`, the modules directly under `devices`, and those directly under `devices.controllers`.
"""

from collections.abc import Mapping
from typing import Any

from .actor import Loop

__all__ = ["Loop", "decide"]


def decide(input: Mapping[str, Any]) -> dict[str, Any]:
    """One decision, from an input in the JSON form of LoopAlgorithm's own runner.

    It returns `error` alone, or else the dose with `iob`, `cob` and every curve. Times in the
    curves are seconds from `predictionStart`. Raises `InputError` where the original would abort.
    """
    from . import mappings  # it loads numba, which checking a scenario should not wait for

    return mappings.decide(input)
