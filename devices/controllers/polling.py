"""A controller that reads the pump before it decides, and keeps its records over a restart."""

from collections.abc import Callable
from math import nan

from cosim.controller import Status
from cosim.kernel.messages import BasalStatus, Poll, PumpReport, ReadPump

from .base import Release, TherapyController

Step = Callable[[PumpReport], None]


class Filed:
    """What every such controller has on file. A subclass adds its own records."""

    def __init__(self) -> None:
        self.next_number = 1
        """Of the pump's first status that is not yet on file."""
        self.basal = BasalStatus(0, 0.0, nan, 0, 0)
        """The newest status of the basal."""
        self.releases: list[Release] = []


class PollingController(TherapyController):
    """A reading is a request and a callback for its answer, so faults reach every part of it."""

    _follows_one_source = False

    def _start_polling(self, filed: Filed) -> None:
        self._filed = filed
        self._step: Step | None = None
        self._asked_ms: dict[int, int] = {}
        """When each request that is still open was sent, by the controller's clock."""
        self._report: PumpReport | None = None
        """An answer that waits for the history that it speaks of."""
        self._clock_error_ms = 0
        """How far the pump's clock is ahead, at least."""
        self._releases = filed.releases
        for release in [*self._releases]:
            self._count_release(release)

    def _await_answer(self, waits: bool) -> None:
        """A request has been sent, or the last one has been answered in full."""
        raise NotImplementedError

    def _read(self, step: Step) -> None:
        """Call `step` once the pump has answered, and its history has gone through `on_status`."""
        self._step, self._report = step, None
        self._last_id += 1
        self._asked_ms[self._last_id] = self.now_ms
        self._command(ReadPump(self.now_ms, self._last_id))
        self._await_answer(True)

    def _on_status(self, status: Status | PumpReport) -> None:
        if isinstance(status, PumpReport):
            self._on_report(status)
        elif not self.settings.read_history or not status.number:
            super()._on_status(status)
        else:
            self._unanswered.pop(status.ack, None)
            if status.number >= self._filed.next_number:
                self._waiting.setdefault(status.number, status)
            self._take_history()

    def _on_report(self, report: PumpReport) -> None:
        if (asked_ms := self._asked_ms.get(report.ack)) is None:
            return
        self._asked_ms.clear()
        self._report, filed = report, self._filed
        # The pump answered at some time between the request and now.
        self._clock_error_ms = report.stamp_ms - min(max(report.stamp_ms, asked_ms), self.now_ms)
        if self.settings.read_history and filed.next_number <= report.last_number:
            filed.next_number = max(filed.next_number, report.first_number)
            numbers = range(filed.next_number, report.last_number + 1)
            if missing := tuple(number for number in numbers if number not in self._waiting):
                self._command(Poll(self.now_ms, missing))
                if self._step:  # nothing waits for a report that came too late
                    self._await_answer(True)
        self._take_history()

    def _take_history(self) -> None:
        filed, report, step = self._filed, self._report, self._step
        while status := self._waiting.pop(filed.next_number, None):
            filed.next_number += 1
            self.on_status(status)
        if not (report and step):
            return
        if filed.next_number > report.last_number or not self.settings.read_history:
            self._step = self._report = None
            self._await_answer(False)
            step(report)
