"""Stating a safety property in a test."""

import warnings
from collections.abc import Mapping
from typing import Any

from hypothesis import currently_in_test_context, reject

from ..analysis.caveats import CAVEATS, codes
from ..analysis.parting import parting_against
from ..analysis.reference import lost_clearly, needed_margin, severity_limits, severity_with_margin
from ..design.loading import load_scenario
from ..design.search_space import Candidate
from ..design.systems import System, system_of
from ..errors import InputError
from ..kernel.clock import MINUTE_MS
from ..runs.result import Result, run
from ..spec.document import dump
from ..spec.scenario import Scenario, build_scenario
from ..spec.sources import Source
from .tally import UNDER_WAY, Tally

_UNTESTED = {"fault_never_fired", "requirement_not_exercised"}


class Counterexample(AssertionError):
    """A scenario in which a requirement is violated, or which cannot be run to its end."""

    def __init__(self, verdict: str, yaml: str, runs_code: bool) -> None:
        super().__init__(verdict, yaml, runs_code)
        self.verdict = verdict
        self.details = ""
        """The caveats and the account, on lines of their own."""
        self.yaml = yaml
        self._runs_code = runs_code
        self.file = "counterexample.yaml"
        """What the command names. Under pytest, the scenario has been saved there."""

    @property
    def command(self) -> str:
        """The shell's command that repeats the run."""
        import shlex

        return f"cosim run {shlex.quote(self.file)}" + " --allow-code" * self._runs_code

    def __str__(self) -> str:
        rerun = f"To rerun this from a file: {self.command}"
        return f"{self.verdict}{self.details}\n\n{self.yaml}\n{rerun}"


_UNWELL = "the requirements held, but the patient was worsened or had a severity of 2 or more"


def explained(result: Result) -> str:
    """The verdict, with each caveat and the account of any harm on lines of their own."""
    caveats = (f"  {caveat.code}: {caveat.text}" for caveat in result.caveats)
    clock = result.scenario.clock
    steps = (f"  {clock(step.time_min * MINUTE_MS)}  {step.text}" for step in result.account)
    return "\n".join((result.verdict, *caveats, *steps))


def _count(tally: Tally, result: Result) -> None:
    tally.runs += 1
    if result.judgement.is_alarming:
        tally.unwell += 1
        tally.worst = max(tally.worst, (result.severity or 0, result.verdict))
    if result.caveats:
        tally.inconclusive += 1
        tally.caveats.update(codes(result.caveats))
        tally.example = tally.example or explained(result)


def assert_holds(
    scenario: Scenario | Source, *require: str | Mapping[str, Any], strict: bool | None = None
) -> Result:
    """Run a scenario, and raise `Counterexample` unless it finishes and meets its requirements.

    Requirements that are given here replace the scenario's own. Text is one that must always hold.
    An inconclusive run is reported by the pytest plug-in, or else by a warning. With `strict`,
    which `--cosim-strict` makes the default, it is a `Counterexample` too.
    """
    __tracebackhide__ = True
    loaded = load_scenario(scenario, allow_code=False)
    if require:
        stated = [{"always": each} if isinstance(each, str) else each for each in require]
        loaded = loaded.replace({"require": stated})
    if not loaded.require:
        raise InputError.about("there is no requirement, so this could never fail")
    result, tally = run(loaded), UNDER_WAY[-1] if UNDER_WAY else None
    if tally and result.passed:
        _count(tally, result)
    strict = bool(tally and tally.strict) if strict is None else strict
    doubts = codes(result.caveats) if result.passed else []
    if doubts and strict and currently_in_test_context() and _UNTESTED.issuperset(doubts):
        reject()  # some draws are bound to miss, and Hypothesis fails if all do
    if not result.passed or (doubts and strict):
        failure = Counterexample(result.verdict, loaded.to_yaml(), loaded.runs_code())
        failure.details = explained(result).removeprefix(result.verdict)
        raise failure
    if doubts and not tally:
        warnings.warn(f"inconclusive: {'; '.join(CAVEATS[code] for code in doubts)}", stacklevel=2)
    elif result.judgement.is_alarming and not tally:
        warnings.warn(_UNWELL, stacklevel=2)
    return result


def _moot(ours: Result, theirs: Result) -> None:
    """The reference failed too, so this run tested nothing."""
    tally = UNDER_WAY[-1] if UNDER_WAY else None
    text = f"the reference failed too, so nothing was compared: {theirs.verdict}"
    if currently_in_test_context():
        reject()  # Hypothesis draws another, and fails if there is none
    if not tally:
        warnings.warn(f"inconclusive: {text}", stacklevel=3)
    elif tally.strict:
        raise Counterexample(text, ours.scenario.to_yaml(), ours.scenario.runs_code())
    else:
        tally.runs += 1
        tally.inconclusive += 1
        tally.caveats["requirement_not_exercised"] += 1
        tally.example = tally.example or text


def assert_no_worse(
    scenario: Scenario | Source, against: System, *, allow_code: bool = False
) -> Result:
    """Raise `Counterexample` if the scenario's system fails where `against` passes with a margin.

    To fail is to break a requirement, to stop with an error, or to reach a severity of 2. Under
    Hypothesis, a scenario in which the reference breaks a requirement too is drawn again.
    """
    __tracebackhide__ = True
    loaded, limits = load_scenario(scenario, allow_code), severity_limits()
    tree = loaded.tree.without("search")
    trees = (
        Candidate(system=system, require=limits).tree(tree)
        for system in (None, system_of(against, allow_code or loaded.allow_code))
    )
    ours, theirs = (run(build_scenario(each, allow_code=True)) for each in trees)
    own = len(loaded.require)
    if theirs.error or not all(verdict.passed for verdict in theirs.requirements[:own]):
        _moot(ours, theirs)
        return ours
    lost, details = [0], []
    if not ours.error:
        needed = [needed_margin(verdict, is_undisturbed=False) for verdict in theirs.requirements]
        sides = ours.requirements, theirs.requirements, needed, severity_with_margin(theirs.world)
        if not (lost := lost_clearly(ours.scenario.require, *sides)):
            return ours
        parting = parting_against(ours.world, theirs.world, 0)
        clock = loaded.clock(parting.time_min * MINUTE_MS)
        details = [
            f"\n  At {clock}, {name}: {side.action}. {side.reason}"
            for name, side in (
                ("this system", parting.system),
                ("the reference", parting.reference),
            )
        ]
    what = (
        f"It stopped {ours.error}"
        if ours.error
        else f"It violates '{ours.requirements[lost[0]].label}'"
    )
    added = limits[lost[0] - own :][:1] if lost[0] >= own else []
    written = dump(Candidate(require=added).tree(tree))
    failure = Counterexample(f"{what}, and the reference passes.", written, loaded.runs_code())
    failure.details = "".join(line.rstrip() for line in details)
    raise failure
