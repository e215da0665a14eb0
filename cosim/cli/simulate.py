"""The command that runs one scenario."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import cosim

from . import console
from .console import say, say_table

if TYPE_CHECKING:
    from ..runs.result import Result


def _tell(result: "Result") -> None:
    say(result.verdict)
    console.say_caveats(result.caveats)
    if result.account:
        say("Why:")
        say_table((result.scenario.clock(60_000 * s.time_min), s.text) for s in result.account)
        if result.requirements:
            say("Requirements:")
    say_table(
        (
            "VIOLATED" if not verdict.passed else "held" if verdict.exercised else "untested",
            verdict.name or verdict.requirement,
            f"margin {verdict.margin:+.4g} {verdict.margin_unit}"
            if verdict.exercised and verdict.margin is not None
            else "never put to the test",
        )
        for verdict in result.requirements
    )
    if outcomes := result.outcomes:
        paired = result.scenario.faults and result.fault_free_severity is not None
        pair = f", and {result.fault_free_severity} without faults" if paired else ""
        hazards = ", ".join(name.upper() for name, met in result.hazards.items() if met)
        say(
            f"Severity {result.severity} of 4{pair}. "
            f"In range {outcomes['tir_pct']:.1f}%, below {outcomes['tbr_pct']:.1f}%, above "
            f"{outcomes['tar_pct']:.1f}%; mean {outcomes['mean_mg_dl']:.0f} mg/dL; "
            f"hazards: {hazards or 'none'}."
        )


def conclude(
    result: "Result", folder: Path, as_json: bool, strict: bool, said: Sequence[str] = ()
) -> None:
    """End a command that made one run. The warnings that were `said` before it are left out."""
    warnings = result.warnings if as_json else result.other_warnings()
    console.finish(
        result.summary,
        partial(_tell, result),
        as_json,
        folder=folder,
        warnings=[text for text in warnings if not any(each in text for each in said)],
        errors=[result.error],
        passed=result.passed,
        inconclusive=strict and result.status == "inconclusive",
    )


def run(
    file: console.File,
    out: console.Out = None,
    overwrite: console.Overwrite = False,
    allow_code: console.AllowCode = False,
    junit_file: console.Junit = None,
    strict: console.Strict = False,
    as_json: console.Json = False,
) -> None:
    """Run one scenario, and write its trace, summary and report."""
    from ..design.loading import load_scenario
    from ..runs.result import claim_of
    from ..store import default_folder

    scenario = load_scenario(file, allow_code)
    folder = out or default_folder(scenario.name, scenario.fingerprint())
    if junit_file:
        from . import junit

        junit.check(junit_file, folder, claim_of(scenario))
    console.warn(said := [f"'{each.key}' {each.message}" for each in scenario.warnings()])
    result = cosim.run(scenario, folder, overwrite=overwrite)
    if junit_file:
        junit.write(junit_file, scenario.name, junit.of_run(result), strict)
    conclude(result, folder, as_json, strict, said)
