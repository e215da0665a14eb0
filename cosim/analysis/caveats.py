"""Reasons not to trust a run that broke no requirement."""

from collections.abc import Iterable
from dataclasses import dataclass

CAVEATS = {
    "harm_not_forbidden": "no requirement forbids the harm that was seen",
    "no_requirements": "no requirement was stated",
    "fault_never_fired": "a fault never fired",
    "not_honoured": "an event or a setting had no effect on the part that it was meant for",
    "requirement_not_exercised": "a requirement was never put to the test",
    "stale_signal": "a requirement held only on a value that had stopped arriving",
    "ended_early": "the run ended before the harm of its faults",
    "controller_idle": "the controller was not deciding for much of the run",
    "outside_validity": "the body left its model's range",
    "patient_insensitive": "this patient rises too little without insulin",
    "pair_unfinished": "the fault-free pair could not finish, so what the faults did is not known",
    "twin_warning": "the twin has a warning",
}
"""Each code with its meaning, in the order in which they are reported."""


@dataclass(frozen=True)
class Caveat:
    """Why a result is in doubt. `code` is for programs, and `text` also says what to do."""

    code: str
    text: str

    def __str__(self) -> str:
        return self.text


def never_exercised(label: str) -> Caveat:
    """For a requirement that none of many runs put to the test."""
    advice = "Add the event, fault or device that it needs, or remove it."
    return Caveat(
        "requirement_not_exercised", f"'{label}' was never exercised in any run. {advice}"
    )


def in_order(caveats: Iterable[Caveat]) -> list[Caveat]:
    """Without repeats, in the order of `CAVEATS`."""
    return sorted(dict.fromkeys(caveats), key=lambda caveat: list(CAVEATS).index(caveat.code))


def codes(caveats: Iterable[Caveat]) -> list[str]:
    """Each code once."""
    return list(dict.fromkeys(caveat.code for caveat in caveats))


def doubts_in_words(caveats: Iterable[Caveat]) -> str:
    """The meaning of each code, as one clause. Empty if there are none."""
    return ", and ".join(CAVEATS[code] for code in codes(caveats))


def status_of(*, error: object, violated: object, doubted: object) -> str:
    """The one rule for the status of a run, and of anything that is made of runs."""
    return "error" if error else "failed" if violated else "inconclusive" if doubted else "passed"
