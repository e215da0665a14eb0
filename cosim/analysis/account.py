"""Why a run went worse than its pair: a few timed steps from the fault to the harm.

Each step is a difference between the two runs. None is taken from a fault's name or kind, so an
account is as true of a plug-in's fault, or of two that act together, as of any other.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..engine import World, fault_names
from ..kernel.actor import Floats
from ..kernel.clock import MINUTE_MS
from ..kernel.journal import Note
from . import insulin
from .assessment import Assessment
from .doses import RETRY, Dose, doses_of
from .effects import effect_in_words
from .harm import Harm, Worsening
from .outcomes import stretches
from .signals import truth_of

WITHOUT = "without the fault"
MAX_FAULTS = 3
NOTABLE_U, NOTABLE_G = 0.1, 1.0
"""Smaller differences are left out."""
MAX_REASON_CHARS = 240
SAME_HAPPENING_MS = 30 * MINUTE_MS


@dataclass(frozen=True)
class Step:
    """One thing that happened, and the minute of the run at which it did."""

    time_min: float
    text: str


def _part_mg_dl(world: World, name: str, minute: int) -> float:
    """How much glucose at this minute would differ without this one fault."""
    scenario = world.scenario
    named = zip(fault_names(scenario), scenario.faults, strict=True)
    # Each keeps its name, and with that its random stream.
    rest = tuple(fault.model_copy(update={"name": own}) for own, fault in named if own != name)
    other = World(scenario.model_copy(update={"faults": rest}), ()).finish()
    if other.error:
        return 0.0
    return float(abs(truth_of(other)["glucose"][minute] - truth_of(world)["glucose"][minute]))


def _causes(world: World, found: Assessment, harm_min: int) -> list[Step]:
    fired = [fault for fault in found.faults if fault.fired]
    fired.sort(key=lambda fault: fault.first_effect_min or 0)
    before = [fault for fault in fired if (fault.first_effect_min or 0) <= harm_min] or fired
    if len(before) > MAX_FAULTS:
        parts_mg_dl = {fault.name: _part_mg_dl(world, fault.name, harm_min) for fault in before}
        chief = sorted(before, key=lambda fault: parts_mg_dl[fault.name])[-MAX_FAULTS:]
        least_mg_dl = parts_mg_dl[chief[-1].name] / 20
        before = [f for f in before if f in chief and parts_mg_dl[f.name] >= least_mg_dl]
    return [
        Step(fault.first_effect_min or 0.0, effect_in_words(world, fault.name)) for fault in before
    ]


def build_up(excess: Floats, until_min: int) -> tuple[int, int]:
    """The minutes between which a running total of differences grew most, up to the harm."""
    part = excess[: until_min + 1]
    end = int((part - np.minimum.accumulate(part)).argmax())
    return end - int(part[end::-1].argmin()), end


def _dose_step(
    world: World, pair: World, excess_u: Floats, sign: int, until_min: int
) -> Step | None:
    """The command at which the insulin asked for began to part from the pair's."""
    start, end = build_up(sign * excess_u, until_min)
    grown_u = sign * (excess_u[start : end + 1] - excess_u[start])
    if grown_u[-1] < NOTABLE_U:
        return None
    # Past a twentieth, so that a pump step's worth of noise is not taken for the beginning.
    minute = start + int((grown_u > max(0.02, grown_u[-1] / 20)).argmax())
    # And back to where it began to grow at about that pace.
    pace_u = np.diff(sign * excess_u, prepend=sign * excess_u[0])
    half_u = pace_u[minute] / 2
    while minute > start + 1 and pace_u[minute - 1] > half_u:
        minute -= 1
    ours, theirs = (
        [dose for dose in doses_of(each) if dose.at_min < minute] for each in (world, pair)
    )

    def bolus(doses: list[Dose]) -> Dose | None:
        return next((d for d in reversed(doses) if d.bolus_u and d.at_min >= minute - 1), None)

    def because(reason: str) -> str:
        clipped = reason[:MAX_REASON_CHARS] + "..." * (len(reason) > MAX_REASON_CHARS)
        return f": {clipped}" if reason else ""

    given, usual = bolus(ours), bolus(theirs)
    given_u, usual_u = (dose.bolus_u if dose else 0.0 for dose in (given, usual))
    if sign * (given_u - usual_u) > 0.02 and (either := given or usual):
        did = f"gives a bolus of {given_u:.3g} U" if given else "gives no bolus"
        other = f"{usual_u:.3g} U" if usual else "none"
        why = because(given.reason if given else "")
        return Step(either.at_min, f"{either.who} {did}, against {other} without the fault{why}")
    at_ms = np.array([minute * MINUTE_MS - 1.0])
    rate_u_h, usual_u_h = (insulin.commanded(each).basal_u_h.at(at_ms)[0] for each in (world, pair))
    last = next((dose for dose in reversed(ours) if not dose.bolus_u), None)
    if last is None or sign * (rate_u_h - usual_u_h) <= 0:
        return Step(
            minute, f"{'more' if sign > 0 else 'less'} insulin is asked for than without the fault"
        )
    against = f"{rate_u_h:.3g} U/h, against {usual_u_h:.3g} without the fault"
    if last.at_min < start:  # it is the pair that changed course
        said = [text for ms, text in world.sim.reasons or () if ms < minute * MINUTE_MS]
        why = because(said[-1] if said and last.who == "the controller" else "")
        return Step(minute - 1, f"{last.who} leaves basal at {against}{why}")
    verb = "raises" if sign > 0 else "cuts"
    return Step(last.at_min, f"{last.who} {verb} basal to {against}{because(last.reason)}")


def _amounts(
    world: World, pair: World, causes: list[Step], sign: int, until_min: int
) -> Iterator[Step]:
    """`sign` is 1 where more insulin explains the harm, and -1 where less does."""
    times_ms = np.arange(until_min + 1, dtype=float) * MINUTE_MS
    ours, theirs = (insulin.running_totals(each, times_ms) for each in (world, pair))
    excess = {name: ours[name] - theirs[name] for name in ours}

    def total(name: str, way: int, notable: float, words: str) -> Step | None:
        start, end = build_up(way * excess[name], until_min)
        grown = way * (excess[name][start : end + 1] - excess[name][start])
        # When it was all but reached, since a pump's steps put the very peak anywhere.
        end = start + int((grown >= grown[-1] - min(notable, grown[-1] / 100)).argmax())
        amount = float(grown[end - start])
        words = words.format(amount=amount, more="more" if way > 0 else "less")
        since = world.scenario.clock(start * MINUTE_MS)
        text = f"since {since} the body has had {words} than without the fault"
        return Step(end, text) if amount >= notable else None

    if given := total("insulin_delivered_u", sign, NOTABLE_U, "{amount:.3g} U {more} insulin"):
        window = build_up(sign * excess["insulin_delivered_u"], until_min)
        if sign > 0 and (repeat := _repeat_step(world, *window)):
            yield repeat
        # The answer to each fault, up to the start of the next.
        starts = sorted({min(int(cause.time_min), until_min) for cause in causes})
        for start, end in pairwise([*starts, until_min]):
            asked_u = excess["insulin_commanded_u"].copy()
            asked_u[:start] = asked_u[start]
            yield from filter(None, [_dose_step(world, pair, asked_u, sign, end)])
        yield given
    yield from filter(
        None, [total("carbs_g", -sign, NOTABLE_G, "{amount:.3g} g {more} carbohydrate")]
    )


def _happenings(world: World, pair: World, until_min: int) -> Iterator[Step]:
    """The first turning points that only the run has, and the first that only its pair has."""

    def first_only_in(one: World, other: World, kinds: tuple[str, ...]) -> Note | None:
        theirs = [note for note in other.sim.journal.notes if note.what in kinds]
        for note in one.sim.journal.notes:
            if note.what in kinds and note.at_ms <= until_min * MINUTE_MS:
                alike = (n for n in theirs if (n.what, n.subject) == (note.what, note.subject))
                if all(abs(n.at_ms - note.at_ms) > SAME_HAPPENING_MS for n in alike):
                    return note
        return None

    for kinds in (("suspend",), ("rescue", "alarm_missed")):
        if note := first_only_in(world, pair, kinds):
            yield Step(note.at_ms / MINUTE_MS, f"the {note.who} {note.text}")
    if note := first_only_in(pair, world, ("suspend", "rescue", "site_change", "resume")):
        yield Step(note.at_ms / MINUTE_MS, f"only without the fault, the {note.who} {note.text}")


def _repeat_step(world: World, start_min: int, end_min: int) -> Step | None:
    """A retry asks for nothing new, but a pump that does not know it gives the bolus again."""
    for dose in doses_of(world):
        if (
            dose.reason == RETRY
            and dose.what.startswith("bolus")
            and start_min - SAME_HAPPENING_MS / MINUTE_MS <= dose.at_min <= end_min
        ):
            return Step(dose.at_min, f"{dose.who}'s {dose.what} is {RETRY}")
    return None


def _chief_excursion(past_mg_dl: Floats, pair_past_mg_dl: Floats) -> tuple[int, int]:
    """The stay past a limit that adds most to the pair's own. Depth counts more than length."""
    added = past_mg_dl.clip(0) ** 2 - pair_past_mg_dl.clip(0) ** 2
    stays = ((start, stop) for start, stop in stretches(past_mg_dl > 0))
    return max(stays, key=lambda stay: added[stay[0] : stay[1]].sum(), default=(0, len(added)))


def _glucose(world: World, pair: World, worsening: Worsening) -> tuple[int, list[Step]]:
    """The minute of the extreme that the faults brought about, and the steps that lead to it."""
    truth, without = truth_of(world), truth_of(pair)
    sign = -1 if worsening.side == "low" else 1
    ours, theirs = truth["glucose"], without["glucose"]
    if "ketone" in worsening.text:
        peak = int(truth["ketones"].argmax())
        text = (
            f"the ketone indicator peaks at {truth['ketones'][peak]:.1f} mmol/L, against "
            f"{without['ketones'][peak]:.1f} without the fault; glucose is {ours[peak]:.0f} mg/dL"
        )
        return peak, [Step(peak, text)]
    limit = 70 if sign < 0 else 250
    start, stop = _chief_excursion(sign * (ours - limit), sign * (theirs - limit))
    peak = start + int((sign * ours[start:stop]).argmax())
    crosses, extreme = ("falls under", "is down to") if sign < 0 else ("rises over", "is up to")
    against = f"{ours[peak]:.0f} mg/dL, against {theirs[peak]:.0f} without the fault"
    return peak, [
        Step(start, f"glucose {crosses} {limit} mg/dL"),
        Step(peak, f"glucose {extreme} {against}"),
    ]


def account_of(
    world: World,
    pair: World,
    found: Assessment,
    harm: Harm,
    happened: Sequence[Step] = (),
    otherwise: str = WITHOUT,
) -> list[Step]:
    """In order of time. Both worlds must be recorded in full. Empty unless the run is worsened.

    The pair may be any other run of the day, which `otherwise` then names. `happened` are the
    causes, where they are not just the run's faults.
    """
    if not harm.worsenings:
        return []
    bodily = [each for each in harm.worsenings if each.side != "violation"]
    violations = sorted(
        (each for each in harm.worsenings if each.side == "violation"), key=lambda each: each.at_min
    )
    if bodily:
        worst = max(bodily, key=lambda each: getattr(found.severity, each.side).level)
        until_min, steps = _glucose(world, pair, worst)
        sign = 1 if worst.side == "low" else -1
    else:
        until_min, steps = int(violations[0].at_min), []
        sign = 1 if found.glucose_mg_dl[until_min] < truth_of(pair)["glucose"][until_min] else -1
    causes = [*happened] or _causes(world, found, until_min)
    between = [
        *_happenings(world, pair, until_min),
        *_amounts(world, pair, causes, sign, until_min),
    ]
    steps = [*causes, *between, *steps]
    # An outcome is violated at no one time, which is given as the end.
    if violations and not (bodily and violations[0].at_min == len(found.glucose_mg_dl) - 1):
        label = violations[0].text.removeprefix("a violation of ")
        steps.append(Step(violations[0].at_min, f"the requirement {label} is violated"))
    worded = (Step(float(s.time_min), s.text.replace(WITHOUT, otherwise)) for s in steps)
    return sorted(worded, key=lambda step: step.time_min)
