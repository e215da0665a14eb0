"""How insulin sensitivity varies with the time of day and from day to day."""

import math
from collections.abc import Iterator
from itertools import count
from typing import Annotated

import numpy as np

from cosim.errors import shorten
from cosim.kernel.clock import DAY_MS, clock_text
from cosim.spec.base import Finding, Parsed, bounded, fail, refuse_signed
from cosim.spec.times import time_of_day_ms
from cosim.spec.units import PERCENT

Steps = tuple[tuple[int, float], ...]
"""(time of day in ms, percent of the usual), in order. The last runs on past midnight."""


def _read_schedule(written: object) -> Steps:
    if not isinstance(written, dict):
        raise ValueError(
            "expected clock times and percentages such as {03:00: 70%, 08:00: 100%}, "
            f"but got {shorten(written)}"
        )
    steps: dict[int, float] = {}
    findings: list[Finding] = []
    for clock, share in written.items():
        try:
            from_ms = time_of_day_ms(clock)
            if from_ms in steps:
                raise ValueError(f"two values start at {clock_text(0, from_ms)}")
            refuse_signed(share)
            steps[from_ms] = bounded(share, PERCENT, 5, 500)
        except ValueError as error:
            findings.append(((clock,), str(error)))
    if findings:
        fail(findings)
    return tuple(sorted(steps.items()))


Schedule = Annotated[Steps, Parsed(_read_schedule, "object")]


def changes(
    schedule: Steps, variation_pct: float, start_of_day_ms: int, random: np.random.Generator
) -> Iterator[tuple[float, int]]:
    """From the start of the run on: a factor on sensitivity, and for how many ms it holds."""
    steps = {0: schedule[-1][1] if schedule else 100.0, **dict(schedule)}
    ends_ms = [*steps, DAY_MS][1:]
    # Log-normal with median 1, so that half and double are equally likely.
    sigma = math.sqrt(math.log1p((variation_pct / 100) ** 2))
    now_ms = start_of_day_ms
    for midnight_ms in count(0, DAY_MS):
        today = math.exp(sigma * random.standard_normal())
        for pct, end_ms in zip(steps.values(), ends_ms, strict=True):
            if (span_ms := midnight_ms + end_ms - now_ms) > 0:
                yield today * pct / 100, span_ms
                now_ms += span_ms
