"""One failure that a search found, and what it did to the patient."""

from dataclasses import asdict, dataclass, field
from typing import Any

from ..analysis.account import Step
from ..analysis.caveats import Caveat
from ..analysis.parting import Parting
from ..analysis.requirements import Verdict
from ..spec.scenario import Scenario
from .judged import Judged
from .trial import Trial


@dataclass(frozen=True)
class Finding:
    """The smallest failure of one kind."""

    file: str
    scenario: Scenario = field(repr=False)
    """A plain scenario that fails so."""
    faults: list[dict[str, Any]]
    """Those that the search added, as they are written."""
    varied: dict[str, Any]
    violated: Verdict | None
    error: str | None
    """Why the run could not finish, if that is the failure."""
    shrunk: bool
    """False if the budget or Ctrl-C ended the shrinking."""
    cause: str
    effect: str
    alike: list[str]
    """Other faults that give nearly the same run."""
    trial: Trial = field(repr=False, compare=False)
    without: Trial | None = field(repr=False, compare=False)
    judged: Judged = field(repr=False, compare=False)
    events: list[dict[str, Any]] = field(default_factory=list)
    """Those that the search added."""
    built_in_fails_too: bool | None = None
    """With no reference: whether a built-in controller fails on it too, if that is known."""

    @property
    def parting(self) -> Parting | None:
        """`time_min`, and the `action` and `reason` of the `system` and of its `reference`."""
        return self.judged.parting

    @property
    def reference_severity(self) -> int | None:
        """That of the reference on the same scenario."""
        return self.trial.reference.severity.level if self.trial.reference else None

    @property
    def severity(self) -> int | None:
        """From 0 to 4, as far as the run got."""
        return self.trial.severity.level if self.trial.outcomes else None

    @property
    def fault_free_severity(self) -> int | None:
        """With no fault at all. This and `worsened` are None after an error or Ctrl-C."""
        grades = self.judged.judgement.fault_free
        return grades.level if grades else None

    @property
    def worsened(self) -> bool | None:
        """Its faults, the scenario's own among them, made it worse than its pair."""
        return self.judged.judgement.worsened

    @property
    def caveats(self) -> list[Caveat]:
        """Those of its run."""
        return self.judged.judgement.caveats

    @property
    def account(self) -> list[Step]:
        """A few steps from the faults to the harm, each with `time_min` and `text`."""
        return list(self.judged.account)

    def harm_in_words(self) -> str:
        """Its severity beside its pair's, as a sentence. Empty if the run did not finish."""
        paired = self.scenario.faults and self.fault_free_severity is not None
        pair = f", and {self.fault_free_severity} without faults" if paired else ""
        if self.trial.reference:
            pair = f", and {self.reference_severity} under the reference"
        elif self.events and self.without:
            pair = f", and {self.without.severity.level} on the undisturbed day"
        return "" if self.error else f"Its severity is {self.severity} of 4{pair}."

    def summary(self) -> dict[str, Any]:
        """Its item in `summary.json`."""
        return {
            "file": self.file,
            "description": str(self),
            "faults": self.faults,
            "events": self.events,
            "varied": self.varied,
            "violated": self.violated and asdict(self.violated),
            "error": self.error,
            "shrunk": self.shrunk,
            "alike": self.alike,
            "outcomes": self.trial.outcomes or {},
            **self.judged.judgement.summary(),
            "status": "error" if self.error else "failed",
            **(self.trial.severity.figures() if self.trial.outcomes else {}),
            "reference_severity": self.reference_severity,
            "built_in_fails_too": self.built_in_fails_too,
            "parting": self.parting and asdict(self.parting),
            "account": [asdict(step) for step in self.account],
        }

    def __str__(self) -> str:
        return f"{self.cause}: {self.effect}"
