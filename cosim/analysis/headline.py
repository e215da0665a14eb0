"""A run's conclusion in a few plain sentences: first the patient, then the requirements."""

from ..kernel.clock import MINUTE_MS
from ..spec.scenario import Scenario
from .assessment import Assessment
from .caveats import doubts_in_words
from .harm import higher_grades
from .judgement import Judgement
from .severity import Severity
from .wording import counted, sentence


def grades_in_words(severity: Severity) -> str:
    """Such as `a grade 2 low (under 54 mg/dL for 40 min)`. Empty at grade 0."""
    return " and ".join(each.text for each in higher_grades(severity, Severity()))


def _faults(scenario: Scenario) -> str:
    return "the fault" if len(scenario.faults) == 1 else "the faults"


def _patient(scenario: Scenario, found: Assessment, judgement: Judgement) -> str:
    low, high = (f"{found.outcomes[name]:.0f}" for name in ("min_mg_dl", "max_mg_dl"))
    span = f"stayed at {low} mg/dL" if low == high else f"ranged from {low} to {high} mg/dL"
    span = f"glucose {span}" + ("" if found.valid else ", which is outside the model's validity")
    grades, harm = grades_in_words(found.severity), judgement.harm
    ways = [each.text for each in harm.worsenings if each.side != "violation"] if harm else []
    if not (ways and judgement.fault_free):
        anyway = judgement.fired and harm is not None
        also = f", no worse than without {_faults(scenario)}" * anyway
        return f"the patient had {grades}{also}; {span}" if grades else span
    caused = " and ".join(each.text for each in higher_grades(found.severity, judgement.fault_free))
    level = found.severity.level
    overall = f", and the run is of grade {level}" * (level > 0 and f"grade {level}" not in caused)
    return f"{_faults(scenario)} caused {caused or ways[0]}{overall}; {span}"


def _violation(scenario: Scenario, found: Assessment, pair: Assessment | None) -> str:
    violated = [verdict for verdict in found.requirements if not verdict.passed]
    first = min(violated, key=lambda verdict: verdict.first_violation_min or 0)
    index = found.requirements.index(first)
    text = f"'{first.label}' was violated"
    if not scenario.require[index].outcome:
        text += f" at {scenario.clock((first.first_violation_min or 0) * MINUTE_MS)}"
    if len(violated) > 1:
        text += f" (and {counted(len(violated) - 1, 'more requirement')})"
    if scenario.faults and pair and not pair.error:
        holds = pair.requirements[index].passed
        text += f", {'but holds' if holds else 'as it is'} without {_faults(scenario)}"
    return text


def headline(
    scenario: Scenario, found: Assessment, pair: Assessment | None, judgement: Judgement
) -> str:
    """The first line of every output. It starts with "Passed" only if the status is that."""
    if found.error:
        grades = grades_in_words(found.severity)
        return (
            f"The run could not finish: {found.error}."
            + f" By then the patient had had {grades}." * bool(grades)
        )
    patient, count = _patient(scenario, found, judgement), len(found.requirements)
    doubts = doubts_in_words(judgement.caveats)
    if not count:
        return f"{sentence(patient)} {sentence(doubts)}"
    if not found.passed:
        return f"Failed: {patient}. {_violation(scenario, found, pair)}."
    if doubts:
        return f"Inconclusive: {patient}. No requirement was violated, but {doubts}."
    held = {1: "the requirement", 2: "both requirements"}.get(count, f"all {count} requirements")
    if judgement.is_alarming:
        return f"Passed, but {patient}. {sentence(f'{held} held all the same')}"
    return f"Passed: {held} held, and {patient}."
