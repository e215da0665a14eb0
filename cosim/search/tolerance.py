"""How long a fault of each size is tolerated, in words that claim no more than was tried."""

from dataclasses import asdict
from itertools import pairwise
from typing import Any

from .. import store
from ..analysis.caveats import Caveat, doubts_in_words, in_order, status_of
from ..analysis.severity import GRAVE
from ..analysis.wording import counted, sentence
from ..kernel.clock import MINUTE_MS
from .tolerance_grid import Grid
from .tolerance_scan import Limit, Scan


def _order(limit: Limit) -> tuple[bool, float, bool]:
    """The least tolerant first. One that holds may have had a shorter fault, and comes last."""
    return limit.status == "holds", limit.tolerated_min or 0, limit.status != "breaks"


def _severity(limits: list[Limit]) -> str:
    graded = [limit for limit in limits if limit.severity is not None]
    if not graded:
        return ""
    worst = max(graded, key=lambda limit: (limit.severity, limit.worsened))
    text = f" Severity while tolerated: {worst.severity} of 4"
    if any(limit.worsened for limit in graded):
        return f"{text}, and worse than without faults (severity {worst.fault_free_severity})."
    return text + ", as without faults" * (worst.severity == worst.fault_free_severity != 0) + "."


def _seeds(limit: Limit) -> str:
    if limit.seeds == 1:
        return ""
    if limit.status == "holds":
        return f" ({limit.seeds_fired} seeds)" if limit.seeds_fired > 1 else " (1 seed)"
    return f" (seed {limit.seed}, the worst of {limit.seeds})"


class Tolerances:
    """Size against duration, for each patient. `ToleranceMap` adds saving and drawing."""

    def __init__(self, grid: Grid, found: Scan) -> None:
        self.grid = grid
        self.scenario = grid.scenario
        self.limits = found.limits
        self.runs = found.runs
        self._untested = found.untested
        self.error = found.error
        """Why a run could not finish even without the fault."""

    @property
    def passed(self) -> bool:
        """Every run that was made held."""
        return not any(limit.broken for limit in self.limits)

    @property
    def status(self) -> str:
        """`error`; else `failed` on a violation; else `inconclusive` on a caveat; else `passed`."""
        return status_of(error=self.error, violated=not self.passed, doubted=self.caveats)

    @property
    def severity(self) -> int | None:
        """The worst grade in any run that counts as tolerated."""
        return max((x.severity for x in self.limits if x.severity is not None), default=None)

    @property
    def worsened(self) -> bool:
        """Some run that counts as tolerated was worse than its fault-free pair."""
        return any(limit.worsened for limit in self.limits)

    def _place(self, limit: Limit) -> str:
        parts = [limit.patient] * (len(self.grid.patients) > 1) + [limit.size] * bool(limit.size)
        return ", ".join(parts)

    @property
    def caveats(self) -> list[Caveat]:
        """One of each code, from the first place that has it. Each limit has its own."""
        found, first = list(self._untested), dict[str, Limit]()
        for limit in self.limits:
            for caveat in limit.caveats:
                if caveat not in found and first.setdefault(caveat.code, limit) is limit:
                    place = self._place(limit) * (caveat.code != "twin_warning")
                    found.append(Caveat(caveat.code, f"At {place}: " * bool(place) + caveat.text))
        if idle := [limit for limit in self.limits if limit.status == "never_fired"]:
            where = "in any run"
            if len(idle) < len(self.limits):
                where = (
                    f"in {len(idle)} of {len(self.limits)} cases, such as {self._place(idle[0])}"
                )
            advice = "Move it to a time when its channel is in use, or change its trigger or size."
            found.append(Caveat("fault_never_fired", f"The fault never fired {where}. {advice}"))
        if harmed := [x for x in self.limits if x.worsened and (x.severity or 0) >= GRAVE]:
            worst = max(harmed, key=lambda limit: limit.severity or 0)
            text = (
                f"While every requirement held, the fault made the patient worse, with severity "
                f"{worst.severity} of 4. To count that, require a severity, as in "
                "'{outcome: severity <= 1}'."
            )
            place = self._place(worst)
            found.append(Caveat("harm_not_forbidden", f"At {place}: " * bool(place) + text))
        return in_order(found)

    def _subject(self, size: str) -> str:
        fault = self.grid.effects[size]
        if fault.target == "cgm.glucose" and fault.kind in ("add", "sub"):
            is_high = (fault.kind == "add") != size.startswith("-")
            return f"a sensor reading {size.lstrip('+-')} {'high' if is_high else 'low'}"
        return f"'{fault.effect()} on {fault.target}'"

    def _lasting(self, minutes: float | None) -> str:
        if not minutes or self.grid.is_as_written:
            return "as it is written"
        return f"for {minutes:g} min" + " at a time" * self.grid.repeats

    def _holds(self, known: list[Limit], worst: Limit) -> str:
        judged = " that could be judged" * (len(known) < len(self.grid.patients))
        who = f" by all {len(known)} patients{judged}" if len(known) > 1 else ""
        who = who or f" by {worst.patient}" * (len(self.grid.patients) > 1)
        extent = ", the longest tried"
        if self.grid.is_as_written or not worst.tolerated_min:
            extent = ", and no other duration was tried"
        elif worst.tolerated_min < self.grid.durations_ms[-1] / MINUTE_MS:
            extent = ", the longest that it was active"
        return f"is tolerated{who} {self._lasting(worst.tolerated_min)}{extent}"

    def _falls_short(self, known: list[Limit], worst: Limit) -> str:
        text = "is not shown to be tolerated" if worst.caveats else "is not tolerated"
        if worst.tolerated_min:
            text = f"is tolerated {self._lasting(worst.tolerated_min)}"
        if len(self.grid.patients) > 1:
            text += f" by {worst.patient}, the least tolerant"
        if worst.caveats:
            doubts = doubts_in_words(worst.caveats)
            held = f"; no requirement was violated {self._lasting(worst.held_min)}, but"
            text += f"{held} {doubts}"
        if breaking := [limit for limit in known if limit.broken]:
            first = min(breaking, key=lambda limit: (limit.breaks_at_min, limit is not worst))
            when = f"at {first.breaks_at_min:g} min " * (not self.grid.is_as_written)
            who = f" for {first.patient}" * (first is not worst)
            return f"{text}; {when}it breaks '{first.broken}'{who}{_seeds(first)}"
        return text + _seeds(worst)

    def _sentence(self, size: str) -> str | None:
        known = [x for x in self.limits if x.size == size and x.tolerated_min is not None]
        if not known:
            return None
        worst = min(known, key=_order)
        if worst.status == "holds":
            text = self._holds(known, worst) + _seeds(worst)
        else:
            text = self._falls_short(known, worst)
        return sentence(f"{self._subject(size)} {text}") + _severity(known)

    @property
    def sentences(self) -> list[str]:
        """One for each size, on the patient who tolerates it least."""
        return list(filter(None, map(self._sentence, self.grid.sizes)))

    @property
    def verdict(self) -> str:
        """The first size that breaks a requirement; else the first in doubt; else the worst."""
        mapped = [limit for limit in self.limits if limit.tolerated_min is not None]
        failing = {limit.patient for limit in self.limits if limit.status == "fails_without"}
        if not mapped:
            if self.passed:
                return "Inconclusive: nothing could be mapped, because the fault never fired."
            return "Nothing could be mapped: the fault is not needed for the scenario to fail."

        def rank(limit: Limit) -> tuple[int, int, int]:
            place = self.grid.sizes.index(limit.size)
            if limit.status == "holds":
                return 2, -(limit.severity or 0), -place
            return limit.status != "breaks", 0, place

        chosen = min(mapped, key=rank)
        text = self._sentence(chosen.size) or ""
        if failing:
            return f"Even without the fault, {counted(len(failing), 'patient')} failed. {text}"
        if self.status == "inconclusive":
            idle = " In other cases the fault never fired." * (chosen.status == "holds")
            return f"Inconclusive: {text[0].lower()}{text[1:]}{idle}"
        return text

    @property
    def warnings(self) -> list[str]:
        """What the map does not cover."""
        texts = []
        for limit in self.limits:
            if limit.status == "fails_without":
                seed = f" with seed {limit.seed}" * (limit.seeds > 1)
                texts.append(f"{limit.patient} fails without the fault{seed}: {limit.broken}")
            elif limit.status == "never_fired":
                texts.append(f"the fault never fired for {limit.patient}")
            elif limit.status != "breaks" and limit.seeds_fired < limit.seeds:
                texts.append(f"with some seeds the fault never fired for {limit.patient}")
        uneven = []
        for patient in self.grid.patients:
            times = [x.held_min or 0 for x in self.limits if x.patient == patient]
            if {a < b for a, b in pairwise(times) if a != b} == {True, False}:
                uneven.append(patient)
        if uneven:
            texts.append(
                f"the limit both falls and rises with the size for {', '.join(uneven)}, so do not "
                "read between the sizes"
            )
        return list(dict.fromkeys(texts))

    def summary(self) -> dict[str, Any]:
        """The content of `summary.json`."""
        return {
            **store.head("tolerance map"),
            "name": self.scenario.name,
            "fingerprint": self.grid.fingerprint(),
            "passed": self.passed,
            "status": self.status,
            "verdict": self.verdict,
            "caveats": [asdict(caveat) for caveat in self.caveats],
            "severity": self.severity,
            "worsened": self.worsened,
            "error": self.error,
            "runs": self.runs,
            "seeds": self.grid.seeds,
            "step_min": self.grid.step_ms / MINUTE_MS,
            "longest_min": self.grid.durations_ms[-1] / MINUTE_MS,
            "sentences": self.sentences,
            "limits": [asdict(limit) for limit in self.limits],
            "warnings": self.warnings,
            "scenario": self.scenario.to_dict(),
        }
