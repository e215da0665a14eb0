"""Where the runs are made. The user's code never runs in the process that keeps the findings."""

import faulthandler
import os
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Self

from ..design.search_space import Candidate
from ..kernel.clock import SECOND_MS
from ..spec.scenario import Scenario
from ..usercode.stdout import QUIET
from ..workers import Died, Workers
from .judged import Case, Judge, Judged
from .trial import Runner, Trial, Yardstick

SLOWEST = 100
GRACE_S = 30
"""A worker is ended after so many times the first run's time, this, and its time limits."""


def _watched(runner: Runner, judge: Judge, task: tuple[Candidate | Case, float]) -> Trial | Judged:
    order, patience_s = task
    work: Callable[[Any], Trial | Judged] = judge if isinstance(order, Case) else runner
    if not patience_s:
        return work(order)
    # Compiled code that never returns is deaf to `time_limit`. This watchdog needs no interpreter.
    with open(os.devnull, "w") as nowhere:  # noqa: PTH123
        faulthandler.dump_traceback_later(patience_s, exit=True, file=nowhere)
        try:
            with QUIET:  # once for the run is far cheaper than once for each call
                return work(order)
        finally:
            faulthandler.cancel_dump_traceback_later()


class Pool:
    """Runs the candidates of one scenario, on up to `jobs` processes."""

    def __init__(
        self, scenario: Scenario, jobs: int, runs_code: bool, yardstick: Yardstick | None = None
    ) -> None:
        self._runner = Runner(scenario.tree.without("search"), scenario.allow_code, yardstick)
        work = partial(_watched, self._runner, Judge(self._runner))
        self._workers = Workers(work, jobs, isolated=runs_code)
        self._runs_code = runs_code
        parts = (scenario.controller, *scenario.monitors)
        self._limits_s = sum(getattr(part, "time_limit_ms", 0) for part in parts) / SECOND_MS
        self._patience_s = 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._workers.__exit__()

    def _all(self, orders: Sequence[Candidate | Case], lost: Callable[[str], object]) -> list[Any]:
        began_s = time.monotonic()
        done = dict(self._workers.run_all([(order, self._patience_s) for order in orders]))
        if self._runs_code and orders and not self._patience_s:
            self._patience_s = SLOWEST * (time.monotonic() - began_s) + GRACE_S + self._limits_s
        return [
            lost(f"the process that ran it died or froze ({outcome.cause})")
            if isinstance(outcome, Died)
            else outcome
            for _, outcome in sorted(done.items())
        ]

    def run(self, candidates: Sequence[Candidate]) -> list[Trial]:
        """In the order given, wherever they ran."""
        return self._all(candidates, partial(Trial, died=True))

    def judge(self, cases: Sequence[Case]) -> list[Judged]:
        """Likewise, each against its fault-free pair."""
        return self._all(cases, Judged)
