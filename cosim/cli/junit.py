"""Results as JUnit XML, which CI systems show as tests."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple
from xml.sax.saxutils import escape, quoteattr

from .. import store
from ..errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from ..campaign.compare import Comparison
    from ..campaign.result import CampaignResult
    from ..risks.result import RiskAssessment
    from ..runs.result import Result

_FORBIDDEN = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


class Case(NamedTuple):
    """One test. It passed unless it has an error, a failure or a doubt."""

    name: str
    failure: str | None = None
    error: str | None = None
    doubt: str | None = None
    """Why it is inconclusive."""
    output: str | None = None
    """What happened to the patient, which a green test must still tell."""


def _allowed(text: str) -> str:
    return _FORBIDDEN.sub("\ufffd", text)


def _quoted(text: str) -> str:
    return quoteattr(_allowed(text))


def check(path: Path | None, folder: Path | None, claim: store.Claim) -> None:
    """Refuse a path at which the XML would take the place of something else."""
    if path is None:
        return
    store.check_not_an_input(path, claim.inputs)
    if folder and claim.covers(path.name) and path.resolve().parent == folder.resolve():
        raise InputError.about("is one of the results; give --junit another name", path)
    if not path.is_file():
        return
    with suppress(OSError), path.open("rb") as file:  # writing it will tell of any trouble
        if (start := file.read(1000)).strip() and b"<testsuite" not in start:
            raise InputError.about("is not JUnit XML, so it stays; give --junit another name", path)


def _outcome(case: Case, strict: bool) -> tuple[str, str] | None:
    if case.error:
        return "error", case.error
    if case.failure:
        return "failure", case.failure
    return ("failure" if strict else "skipped", case.doubt) if case.doubt else None


def write(path: Path, suite: str, cases: Iterable[Case], strict: bool = False) -> None:
    """Write the cases as one suite. An inconclusive one is skipped, or fails if `strict`."""
    judged = [(case, _outcome(case, strict)) for case in cases]
    tags = Counter(outcome[0] for _, outcome in judged if outcome)
    totals = (
        f'name={_quoted(suite)} tests="{len(judged)}" failures="{tags["failure"]}" '
        f'errors="{tags["error"]}" skipped="{tags["skipped"]}"'
    )
    with store.atomically(path) as draft, draft.open("w", encoding="utf-8") as file:
        file.write('<?xml version="1.0" encoding="UTF-8"?>\n')
        file.write(f"<testsuites {totals}>\n<testsuite {totals}>\n")
        for case, outcome in judged:
            inside = f"<{outcome[0]} message={_quoted(outcome[1])}/>" if outcome else ""
            if case.output:
                inside += f"<system-out>{escape(_allowed(case.output))}</system-out>"
            names = f"classname={_quoted(suite)} name={_quoted(case.name)}"
            file.write(f"<testcase {names}>{inside}</testcase>\n")
        file.write("</testsuite>\n</testsuites>\n")


def of_run(result: "Result") -> Iterator[Case]:
    """A case for the run as a whole, and one for each requirement.

    A caveat is about the run, so it leaves none of them green.
    """
    doubt = " ".join(f"{each.code}: {each.text}" for each in result.caveats)
    yield Case("the run finishes", error=result.error, doubt=doubt, output=result.verdict)
    doubt = doubt or (result.error and "the run did not finish") or ""
    for verdict in result.requirements:
        when = result.scenario.clock(60_000 * (verdict.first_violation_min or 0))
        failure = (
            f"violated at {when}, with a margin of {verdict.margin or 0:g} {verdict.margin_unit}"
        )
        yield Case(verdict.label, None if verdict.passed else failure.strip(), doubt=doubt)


def _patient(row: dict[str, Any]) -> str | None:
    if row["severity"] is None:
        return None
    text = f"Severity {row['severity']} of 4"
    if row["worsened"]:
        text += f", worsened by its faults (without them, {row['fault_free_severity']})"
    return f"{text}; glucose from {row['min_mg_dl']:.0f} to {row['max_mg_dl']:.0f} mg/dL."


def _titles(ids: Iterable[object], settings: "pd.DataFrame") -> Iterator[str]:
    from ..campaign.result import each_record

    for run_id, row in zip(ids, each_record(settings), strict=True):
        values = (f"{key}={value}" for key, value in row.items() if value is not None)
        yield f"run {run_id}: {', '.join(values)}"


def of_campaign(result: "CampaignResult") -> Iterator[Case]:
    """A case for each run."""
    from ..campaign.result import each_record
    from ..campaign.verdict import NO_PAIR, lacks_pair, meanings

    runs = result.slim
    shown = ["violated", "error", "caveats", "severity", "fault_free_severity", "worsened"]
    rows = each_record(runs[[*shown, "min_mg_dl", "max_mg_dl"]].assign(alone=lacks_pair(runs)))
    for title, row in zip(_titles(runs["run_id"], result.settings), rows, strict=True):
        failure = row["violated"] and f"violated: {row['violated']}"
        doubt = meanings(row["caveats"] or "") or (NO_PAIR if row["alone"] else None)
        yield Case(title, failure, row["error"], doubt, _patient(row))


def of_comparison(comparison: "Comparison") -> Iterator[Case]:
    """A case for each pair of runs, and one for what no pair can say."""
    table = comparison.table
    briefs = {doubt.caveat.code: doubt.brief for doubt in comparison.doubts}
    titles = _titles(table["new_run_id"], comparison.settings)
    for title, worse, codes in zip(titles, table["worse"], table["caveats"], strict=True):
        yield Case(title, worse, doubt="; ".join(f"{c}: {briefs[c]}" for c in codes.split()))
    doubt = " ".join(f"{each.code}: {each.text}" for each in comparison.caveats)
    yield Case("the campaigns can be compared", None, comparison.error, doubt, comparison.verdict)


def of_assessment(result: "RiskAssessment") -> Iterator[Case]:
    """A case for each hazard. Against a reference, only one that got worse fails."""
    for risk in result.risks:
        error = risk.errors[0] if risk.errors else None
        failure = risk.reason if risk.status == "failed" else None
        doubt = risk.reason if risk.status in ("inconclusive", "not_applicable") else None
        if result.against:
            runs = f"runs worse than the reference's: {risk.runs_worse}; better: {risk.runs_better}"
            failure, doubt = runs * (risk.change == "worse"), None if risk.change else risk.reason
        grade = "" if risk.severity is None else f" The worst grade was {risk.severity} of 4."
        yield Case(risk.hazard, failure, error, doubt, f"{risk.status}: {risk.reason}{grade}")
