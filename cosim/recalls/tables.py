"""The results of several recalls, as rows and in a sentence."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from ..analysis.caveats import Caveat, codes, status_of
from ..analysis.guarded import hazard_of
from ..analysis.requirements import Verdict
from ..analysis.wording import counted
from ..spec.terms import SEVERITIES
from .cohort import ARMS
from .judging import error_of
from .result import RecallResult

Row = dict[str, Any]

TRACE_COLUMNS = (
    *("recall", "device", "mechanism", "expected_harm", "hazard", "requirement", "condition"),
    *(f"{arm}_{what}" for arm in ARMS for what in ("result", "margin")),
    *("margin_unit", "harm_caused", "status", "reproduced", "time_to_harm_min"),
    *("mitigation", "mitigation_effect", "cohort_caused_pct", "sources"),
    *("verdict_status", "severity", "worsened", "cohort_worsened_pct", "caveats"),
)
_JUDGED = ("status", *SEVERITIES, "fault_free_severity", "worsened", "insulin_added_u")
COHORT_COLUMNS = (
    *("recall", "patient", "arm", "violated", "harm_caused", "min_mg_dl", "max_mg_dl", "error"),
    *(*_JUDGED, "fired", "caveats"),
)


def _word(verdict: Verdict) -> str:
    return "violated" if not verdict.passed else "held" if verdict.exercised else "not exercised"


def trace_rows(result: RecallResult) -> Iterator[Row]:
    """Recall, hazard, requirement and result: a row for each requirement, and at least one."""
    section, cohort = result.section, result.cohort
    shared = dict.fromkeys(TRACE_COLUMNS) | {
        "recall": result.id,
        "device": section.device,
        "mechanism": section.mechanism,
        "expected_harm": " or ".join(section.harm),
        "status": result.status,
        "reproduced": result.reproduced,
        "time_to_harm_min": result.time_to_harm_min,
        "mitigation": section.mitigation and section.mitigation.text,
        "mitigation_effect": result.mitigation_effect,
        "cohort_caused_pct": cohort and cohort["caused_pct"].get("defect"),
        "sources": "; ".join(section.sources),
        "verdict_status": result.verdict_status,
        "severity": result.severity,
        "worsened": result.worsened,
        "cohort_worsened_pct": cohort and cohort["worsened_pct"].get("defect"),
        "caveats": " ".join(codes(result.caveats)),
    }
    if not result.require or error_of(result.arms):
        yield shared
        return
    harms = {violation.position: violation.harm for violation in result.caused}
    for position, requirement in enumerate(result.require):
        row = shared | {"hazard": hazard_of(requirement), "harm_caused": harms.get(position)}
        row |= {"requirement": requirement.name or str(requirement), "condition": str(requirement)}
        for name, arm in result.arms.items():
            verdict = arm.found.requirements[position]
            row[f"{name}_result"], row["margin_unit"] = _word(verdict), verdict.margin_unit
            row[f"{name}_margin"] = verdict.margin if verdict.exercised else None
        yield row


def cohort_rows(result: RecallResult) -> Iterator[tuple[Any, ...]]:
    """The rows of `cohort.csv`: one for each subject and arm."""
    for subject in result.subjects:
        if subject.error:
            yield result.id, subject.id, *[None] * 5, subject.error, "error", *[None] * 8
        for arm, violated in subject.violated.items():
            harms = " ".join(dict.fromkeys(subject.harms[arm]))
            judged = subject.judged[arm]
            yield (
                *(result.id, subject.id, arm, violated, harms, *subject.ranges_mg_dl[arm], None),
                *map(judged.summary().get, _JUDGED),
                *(judged.fired, " ".join(codes(judged.caveats))),
            )


def set_caveats(results: Sequence[RecallResult]) -> list[Caveat]:
    """Those of the recalls that were run. The others count only if no recall was."""
    if len(results) == 1:
        return results[0].caveats
    counting = [result for result in results if result.arms] or results
    return [Caveat(c.code, f"{result.id}: {c.text}") for result in counting for c in result.caveats]


def set_status(results: Sequence[RecallResult]) -> str:
    """`error`, `failed`, `inconclusive` or `passed`, for all of them together."""
    return status_of(
        error=any(result.error for result in results),
        violated=not all(result.passed for result in results),
        doubted=set_caveats(results),
    )


def overall(results: Sequence[RecallResult]) -> str:
    """The conclusion of one recall, or the count of several."""
    if len(results) == 1:
        (result,) = results
        documented = " This reproduces the documented harm." * result.reproduced
        if result.status in ("survived", "inconclusive") and not result.passed:
            return result.reason  # it failed with the mitigation, so no good word may lead
        if result.status == "fails without the defect":
            return result.reason
        return f"{result.status.capitalize()}: {_lowered(result.reason)}{documented}"
    counts = Counter(result.status for result in results)
    if counts.keys() <= {"undescribed", "does not apply"}:
        return f"Inconclusive: none of the {len(results)} recalls applied, so nothing was tested."
    harmed = f"Harmed in {counts.pop('harmed', 0)} of {counted(len(results), 'recall')}"
    if grades := [result.severity or 0 for result in results if result.status == "harmed"]:
        harmed += f", up to severity {max(grades)} of 4"
    others = (f"{status}: {count}" for status, count in counts.most_common())
    reproduced = sum(result.reproduced for result in results)
    text = f"{'; '.join([harmed, *others])}. Reproduced as documented: {reproduced}."
    text += " Only one patient was tried in each." * (not any(r.subjects for r in results))
    return f"Inconclusive: {_lowered(text)}" if set_status(results) == "inconclusive" else text


def _lowered(text: str) -> str:
    """Only a word of ours, since a reason may begin with a key or a name."""
    ours = text.startswith(("The", "A ", "No ", "Harmed "))
    return text[0].lower() + text[1:] if ours else text
