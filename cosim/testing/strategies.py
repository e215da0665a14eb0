"""Hypothesis strategies. All but `scenarios` and `disturbed` draw plain data, as in a file.

They shrink toward fewer, shorter and smaller faults and events, at earlier times.
"""

from collections.abc import Collection, Iterable, Sequence
from typing import Any

from hypothesis import strategies as st

from ..design.fault_templates import DEFAULT_LIMITS, Template, channels_in, existing, templates
from ..design.loading import load_scenario
from ..design.plausible_space import PlausibleSpace
from ..design.search_space import Candidate
from ..errors import InputError, shorten, unknown
from ..kernel.clock import MINUTE_MS, span_text
from ..search.draws import Draws
from ..search.trial import Runner
from ..spec import registry, units
from ..spec.scenario import Scenario, build_scenario
from ..spec.sources import Source
from ..spec.targets import parse_channel
from ..spec.tree import get

Data = dict[str, Any]
Names = str | Collection[str] | None

GRID_MS = 5 * MINUTE_MS
# Hypothesis favours the ends of a wide range of integers, but draws from a narrow one evenly.
_SHARES = st.integers(0, 119).map(lambda n: n / 120)


def _listed(names: str | Iterable[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


def _ms(written: str | int, key: str) -> int:
    try:
        return round(units.convert(written, units.DURATION))
    except ValueError as error:
        raise InputError.about(error, key=key) from None


def _times_ms(within: str | int) -> st.SearchStrategy[int]:
    # Milliseconds are taken as an integer. A few put every draw at the start, as only 1 means to.
    is_ms = isinstance(within, int) and (
        within >= GRID_MS or within % MINUTE_MS == 0 or within == 1
    )
    end_ms = int(within) if is_ms else _ms(within, "within")
    return st.integers(0, max(0, end_ms - 1) // GRID_MS).map(lambda n: n * GRID_MS)


def _spans_ms(longest_ms: int) -> st.SearchStrategy[int]:
    step_ms = max(1, min(GRID_MS, longest_ms))
    return _up_to(max(1, longest_ms // step_ms)).map(lambda n: n * step_ms)


def _up_to(most: int) -> st.SearchStrategy[int]:
    """From 1 to `most`. Harm tends to lie at the far end, so that is drawn often."""
    return st.integers(1, most + most // 2).map(lambda n: min(n, most))


def _event(within: str | int, **keys: st.SearchStrategy[Any]) -> st.SearchStrategy[Data]:
    return st.fixed_dictionaries({"at": _times_ms(within).map(span_text), **keys})


def patients(models: Names = None) -> st.SearchStrategy[Data]:
    """A subject of these patient models. By default, of any installed model that has a cohort."""
    try:
        found = [
            registry.find("patient", name) for name in _listed(models or registry.names("patient"))
        ]
    except ValueError as error:
        raise InputError.about(error, key="models") from None
    # Hypothesis would leave such a model out in silence, or find no example at all.
    if models and (empty := [name for name, part in found if not part.Settings.cohort()]):
        raise InputError.about(f"{empty[0]} has no subjects to draw from", key="models")
    return st.one_of(
        [
            st.fixed_dictionaries({"model": st.just(name), "id": st.sampled_from(ids)})
            for name, part in found
            if (ids := part.Settings.cohort())
        ]
    )


def meals(within: str | int = "24h", max_g: int = 120) -> st.SearchStrategy[Data]:
    """A meal event, announced or not, in this time since the start."""
    told = st.sampled_from([True, False])
    return _event(within, meal=st.integers(1, max_g).map("{} g".format), announced=told)


def exercise(within: str | int = "24h", longest: str = "2h") -> st.SearchStrategy[Data]:
    """A bout of exercise, at 20 to 80% of the highest oxygen uptake."""
    spans = _spans_ms(_ms(longest, "longest")).map(span_text)
    return _event(within, exercise=spans, intensity=st.integers(20, 80).map("{}%".format))


def device_events(within: str | int = "24h", longest: str = "2h") -> st.SearchStrategy[Data]:
    """Something that happens to a device: signal loss, compression, a restart, a clock jump."""
    spans = _spans_ms(_ms(longest, "longest")).map(span_text)
    jumps = st.tuples(st.sampled_from(["", "-"]), spans).map("".join)
    return st.one_of(
        _event(within, signal_loss=spans),
        _event(within, compression=spans),
        _event(within, suspend=spans),
        _event(within, restart=st.just("controller"), **{"for": spans}),
        _event(within, clock_jump=jumps, device=st.sampled_from(["cgm", "pump", "controller"])),
        _event(within, site_failure=st.integers(2, 100).map("{}%".format)),
        _event(within, do=st.sampled_from(["sensor_change", "site_change"])),
    )


def _limits(max_value: Names) -> dict[units.Dimension, float]:
    limits = {}
    for written in _listed(max_value or ()):
        dimension = units.dimension_written(written, DEFAULT_LIMITS)
        if dimension is None or units.convert(written, dimension) <= 0:
            raise InputError.about(
                f"expected a size with its unit, but got {shorten(written)}", key="max_value"
            )
        limits[dimension] = units.convert(written, dimension)
    return limits


def fault_templates(
    scenario: Scenario | None, channels: Names, kinds: Names, max_value: Names
) -> list[Template]:
    """The forms of fault that a strategy draws from. Raises `InputError` if there is none."""
    try:
        places = None if channels is None else [parse_channel(name) for name in _listed(channels)]
        chosen = None if kinds is None else [registry.find("fault", k)[0] for k in _listed(kinds)]
    except ValueError as error:
        raise InputError.about(error) from None
    present = set(existing(scenario))
    if places:
        places = [name for place in places for name in channels_in(place, scenario)]
        if scenario and (absent := set(places) - present):
            raise InputError.about(
                unknown("channel of this scenario", min(absent), present), key="channels"
            )
    if not (found := templates(scenario, places, chosen, _limits(max_value))):
        raise InputError.about(
            "none of these kinds of fault suits any of these channels", key="kinds"
        )
    return found


def _faults(
    found: Sequence[Template], within: str | int, longest_ms: int
) -> st.SearchStrategy[Data]:
    by_channel: dict[str, list[Template]] = {}
    for template in found:
        by_channel.setdefault(template.channel, []).append(template)

    @st.composite
    def fault(draw: st.DrawFn) -> Data:
        template = draw(st.sampled_from(by_channel[draw(st.sampled_from(list(by_channel)))]))
        # Hypothesis shrinks earlier choices first: so shorter, then smaller, then earlier.
        for_ms, size = draw(_spans_ms(longest_ms)), draw(_up_to(template.steps))
        return template.fault(draw(_times_ms(within)), for_ms, size)

    return fault()


def faults(
    within: str | int = "24h",
    *,
    channels: Names = None,
    kinds: Names = None,
    max_duration: str = "3h",
    max_value: Names = None,
) -> st.SearchStrategy[Data]:
    """A fault of any installed kind, on any channel or bus that it suits.

    `max_value` is the largest size for each unit, such as `["80 mg/dL", "2 U/h"]`.
    """
    found = fault_templates(None, channels, kinds, max_value)
    return _faults(found, within, _ms(max_duration, "max_duration"))


def scenarios(
    base: Source | Scenario = "everyday/three-meals",
    changes: Data | None = None,
    *,
    patient: st.SearchStrategy[Data] | None = None,
    events: Sequence[st.SearchStrategy[Data]] | None = None,
    max_events: int = 0,
    channels: Names = None,
    kinds: Names = None,
    max_faults: int = 2,
    max_duration: str = "3h",
    max_value: Names = None,
    allow_code: bool = False,
) -> st.SearchStrategy[Scenario]:
    """`base` with `changes` by dotted key, and with drawn faults and events added to its own.

    `events` are strategies to draw up to `max_events` from; by default meals, exercise and
    device events. With `patient`, such as `patients()`, the patient is drawn too.
    """
    start = load_scenario(base, allow_code).replace(changes or {})
    end_ms = start.duration_ms
    found = fault_templates(start, channels, kinds, max_value)
    if events is None:
        events = [meals(end_ms), exercise(end_ms), device_events(end_ms)]
    elif not max_events:
        raise InputError.about("must be given with 'events'", key="max_events")
    drawn = {
        "faults": st.lists(
            _faults(found, end_ms, _ms(max_duration, "max_duration")), max_size=max_faults
        ),
        "events": st.lists(st.one_of(events), max_size=max_events),
    }
    own = {key: get(start.to_dict(), key) or [] for key in drawn}

    def build(more: Data) -> Scenario:
        added = {
            k: [*([v] if isinstance(v, dict) else v), *more[k]] for k, v in own.items() if more[k]
        }
        return start.replace(added | ({"patient": more["patient"]} if patient is not None else {}))

    return st.fixed_dictionaries(drawn | ({} if patient is None else {"patient": patient})).map(
        build
    )


def disturbed(
    base: Source | Scenario = "everyday/reference-day",
    changes: Data | None = None,
    *,
    allow_code: bool = False,
) -> st.SearchStrategy[Scenario]:
    """`base` with `changes` by dotted key, and with everyday disturbances as `falsify` draws them.

    A `search.plausible` section narrows or replaces them. The day is run once, to aim their starts.
    """
    start = load_scenario(base, allow_code).replace(changes or {})
    start.check_ready()
    usual = Runner(start.tree.without("search"), start.allow_code)(Candidate(thorough=True))
    space = PlausibleSpace(start, usual.traffic or ())
    draws = Draws(space, [usual])

    @st.composite
    def scenario(draw: st.DrawFn) -> Scenario:
        point = draws.point(lambda: draw(_SHARES))
        return build_scenario(space.candidate(point).tree(space.tree), allow_code=start.allow_code)

    return scenario()
