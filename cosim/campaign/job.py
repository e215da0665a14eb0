"""What a campaign's machinery runs, stores and resumes: numbered runs that each give a row."""

from typing import Any, Protocol

from ..analysis.trace import Columns
from ..spec.references import Files

Row = dict[str, Any]
"""A column that is missing is empty in the table. One with an `error` is tried again later."""


class Job(Protocol):
    """It is sent to each worker before its first run."""

    @property
    def files(self) -> Files:
        """Those that its scenarios name."""

    @property
    def runs_code(self) -> bool:
        """Whether any run has the user's code in it."""

    def __len__(self) -> int: ...

    def run(self, run_id: int) -> tuple[Row, Columns | None]:
        """The row, and the trace if it keeps any."""

    def stopped(self, run_id: int, error: str) -> Row:
        """The row of a run that took its worker down."""
