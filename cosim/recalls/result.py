"""The result of one recall."""

from dataclasses import asdict
from typing import Any

from ..analysis.caveats import Caveat, status_of
from ..analysis.guarded import hazard_of
from ..analysis.wording import counted
from ..design.recall_variants import Plan
from ..kernel.clock import MINUTE_MS, span_text
from ..report.notebook import card
from ..runs.arms import Arms
from ..spec.recall import Recall
from ..spec.scenario import Scenario
from .catalog import Entry
from .cohort import ARMS, Subject, shares, worst_of
from .conclusion import Conclusion, Tried
from .judging import caused, error_of, mitigation_effect

HARM_WORDS = {
    "hypo": "hypoglycaemia",
    "hyper": "hyperglycaemia",
    "missed": "a missed excursion",
    "other": "a violation",
}


class RecallResult:
    """What a recall's defect did, with and without a mitigation. See `cosim.run_recalls`."""

    def __init__(self, entry: Entry, plan: Plan, arms: Arms, subjects: list[Subject]) -> None:
        section = entry if isinstance(entry, Recall) else entry.recall
        assert section
        self.section, self.plan, self.arms, self.subjects = section, plan, arms, subjects
        self._entry = entry
        self.require = plan.defect.require if plan.defect else ()
        self.caused = caused(self.require, arms)
        self.name = section.number if isinstance(entry, Recall) else entry.name
        self.id = section.number or self.name
        """The recall's number where that is known, or else its name."""
        self.harm = list(dict.fromkeys(violation.harm for violation in self.caused))
        """What the defect caused, in order: `hypo`, `hyper`, `missed` or `other`."""
        self.mitigation_effect = mitigation_effect(self.require, arms)
        own = [Subject.of("", plan.defect, arms)] if plan.defect and arms else []
        self._tried = [each for each in (*own, *subjects) if each.fired]
        self.status, self.reason, caveats = self._conclusion(own)
        self.caveats = list(caveats)
        """The reasons to doubt the arm with the defect, each with a `code` and a `text`."""
        self.account = list(arms["defect"].account) if arms else []
        """A few steps from the defect to the harm, each with `time_min` and `text`."""
        worst = None if self.account else worst_of(subjects)
        self.account_of = worst and worst.id
        """The subject whom the account is of. None for the recall's own patient."""
        self.warnings = self._warnings()

    @property
    def scenario(self) -> Scenario | None:
        """The arm with the defect as it was run, for `cosim.run`."""
        return self.plan.defect

    @property
    def reproduced(self) -> bool:
        """The defect caused the documented harm, and the arm without it met every requirement."""
        documented = set(self.harm) & set(self.section.harm)
        return bool(documented) and self.arms["without"].found.passed

    @property
    def error(self) -> str | None:
        """Why a run stopped early, in the cohort too."""
        errors = (f"{each.id}: {each.error}" for each in self.subjects if each.error)
        return error_of(self.arms) or next(errors, None)

    @property
    def passed(self) -> bool:
        """Every run finished, and none with the defect violated a requirement."""
        own = {name: not arm.found.passed for name, arm in self.arms.items()}
        runs = (own, *(subject.violated for subject in self.subjects))
        return not self.error and not any(v.get("defect") or v.get("mitigated") for v in runs)

    @property
    def verdict_status(self) -> str:
        """`error`, `failed`, `inconclusive` or `passed`, as the `status` of any other result."""
        return status_of(error=self.error, violated=not self.passed, doubted=self.caveats)

    @property
    def severity(self) -> int | None:
        """The worst grade with the defect, of any patient in whom it fired."""
        return max((each.severity() for each in self._tried), default=None)

    @property
    def fault_free_severity(self) -> int | None:
        """The worst grade of the same patients without it."""
        return max((each.severity("without") for each in self._tried), default=None)

    @property
    def worsened(self) -> bool | None:
        """The defect made some patient worse. None if it fired in nobody."""
        return any(each.is_worse() for each in self._tried) if self._tried else None

    @property
    def time_to_harm_min(self) -> float | None:
        """From the start of the defect to the first violation that it caused."""
        if not self.caused:
            return None
        faults = self.arms["defect"].found.faults
        starts_min = [start_min for fault in faults for start_min, _ in fault.windows_min[:1]]
        return self.caused[0].at_min - min(starts_min, default=0.0)

    @property
    def cohort(self) -> dict[str, Any] | None:
        """The shares of the subjects in whom the defect fired. None if no cohort was run."""
        if not self.subjects or not self.scenario:
            return None
        return shares(self.subjects, self.scenario, self.section.harm)

    def _conclusion(self, own: list[Subject]) -> Conclusion:
        if isinstance(self._entry, Recall):
            reason = "No source describes the defect, so none is simulated."
            return Conclusion("undescribed", reason, [Caveat("fault_never_fired", reason)])
        if not own:
            reason = _sentence(self.plan.obstacle)
            text = f"The defect could not be tried. {reason} Add what it needs to the system."
            return Conclusion("does not apply", reason, [Caveat("fault_never_fired", text)])
        if error := error_of(self.arms):
            return Conclusion("unfinished", _sentence(f"a run stopped {error}"))
        without, harm = self.arms["without"].found, ""
        if self.caused:
            delay = span_text(round(self.time_to_harm_min or 0) * MINUTE_MS)
            harms = " and ".join(HARM_WORDS[harm] for harm in self.harm)
            harm = f"The defect causes {harms}, {delay} after it starts."
        failures = "; ".join(v.label for v in without.requirements if not v.passed)
        return Tried(own[0], self.subjects).conclusion(harm, failures)

    def _warnings(self) -> list[str]:
        if not self.scenario:
            return []
        warnings = [self.plan.obstacle] if self.plan.obstacle else []
        said = " ".join(caveat.text for caveat in self.caveats)
        for name, arm in self.arms.items():
            unsaid = (text for text in arm.found.warnings if text[1:] not in said)
            warnings += (f"{ARMS[name].lower()}, {text}" for text in unsaid)
        if "mitigated" in self.arms and self.mitigation_effect in ("prevents", "lessens"):
            # These could undo the good word on the mitigation.
            hidden = ("ended_early", "stale_signal", "patient_insensitive")
            caveats = self.arms["mitigated"].judgement.caveats
            warnings += (f"with the mitigation: {c.text}" for c in caveats if c.code in hidden)
        if errors := sum(bool(subject.error) for subject in self.subjects):
            warnings.append(f"{counted(errors, 'subject')} did not finish, and are in no share")
        return warnings

    def summary(self) -> dict[str, Any]:
        """This recall's item in the JSON."""
        section, mitigation = self.section, self.section.mitigation
        return {
            "id": self.id,
            "name": self.name,
            "reproduced": self.reproduced,
            "status": self.status,
            "verdict_status": self.verdict_status,
            "reason": self.reason,
            "caveats": [asdict(caveat) for caveat in self.caveats],
            "severity": self.severity,
            "fault_free_severity": self.fault_free_severity,
            "worsened": self.worsened,
            "account": [asdict(step) for step in self.account],
            "account_of": self.account_of,
            "passed": self.passed,
            "error": self.error,
            "expected_harm": list(section.harm),
            "harm": self.harm,
            "time_to_harm_min": self.time_to_harm_min,
            "mitigation": mitigation and mitigation.text,
            "mitigation_effect": self.mitigation_effect,
            "cohort": self.cohort,
            "warnings": self.warnings,
            "arms": {name: self._arm_summary(name) for name in self.arms},
            "recall": {
                name: list(value) if isinstance(value, tuple) else value
                for name, value in section
                if name != "mitigation"
            },
            "scenario": self.scenario and self.scenario.to_dict(),
        }

    def _arm_summary(self, name: str) -> dict[str, Any]:
        found = self.arms[name].found
        return {
            "passed": found.passed,
            **self.arms[name].judgement.summary(),
            "error": found.error,
            "valid": found.valid,
            "outcomes": found.outcomes,
            "hazards": found.hazards,
            "requirements": [
                asdict(verdict) | {"hazard": hazard_of(requirement)}
                for requirement, verdict in zip(self.require, found.requirements, strict=False)
            ],
        }

    def _repr_html_(self) -> str:
        return card(f"{self.id}: {self.status}. {self.reason}")

    def __repr__(self) -> str:
        return f"<RecallResult of {self.id!r}: {self.status}>"


def _sentence(text: str) -> str:
    # Not `capitalize`, nor a key's first letter: both would change a name.
    return f"{text[0].upper()}{text[1:]}." if text.startswith(("the ", "a ")) else f"{text}."
