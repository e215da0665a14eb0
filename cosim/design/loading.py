"""From a source to a validated scenario or campaign.

What only campaigns, hazards and searches need is imported late, so that one run starts sooner.
"""

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, TypeGuard, cast

from ..errors import InputError, Problem
from ..spec.base import validate
from ..spec.document import is_campaign, is_hazard
from ..spec.scenario import Scenario, build_scenario
from ..spec.sources import Source, read_source

if TYPE_CHECKING:
    from .campaign import Campaign


def _is_loaded(source: object) -> "TypeGuard[Scenario | Campaign]":
    if isinstance(source, Scenario):
        return True
    if isinstance(source, str | os.PathLike | Mapping):
        return False
    from .campaign import Campaign

    return isinstance(source, Campaign)


def check_search(scenario: Scenario) -> None:
    """Raise `InputError` if a `search` section does not suit the rest of its scenario."""
    if scenario.search:
        from .plausible_space import chosen_disturbances
        from .search_space import SearchSpace

        SearchSpace(scenario)
        if scenario.search.plausible:
            chosen_disturbances(scenario)


def load(
    source: "Source | Scenario | Campaign", *, allow_code: bool = False
) -> "Scenario | Campaign":
    """Read and validate a scenario or campaign: a path, a bundled name or a mapping.

    Raises `InputError`, which lists every problem with its line. A file that names code or a
    program to run is refused without `allow_code`.
    """
    if _is_loaded(source):
        return source
    tree, problems = read_source(cast(Source, source))
    if is_hazard(tree):
        raise _wrong_kind(source, "this is a hazard; give it to 'cosim assess' with --hazards")
    if is_campaign(tree):
        from .campaign_file import build_campaign

        return build_campaign(tree, problems, allow_code=allow_code)
    scenario = build_scenario(tree, problems, allow_code=allow_code)
    check_search(scenario)
    return scenario


def check(source: "Source | Scenario | Campaign", *, allow_code: bool = False) -> list[Problem]:
    """Every problem in a scenario, a campaign or a hazard. Empty if it is valid."""
    if _is_loaded(source):
        return []  # it was checked when it was loaded
    try:
        tree, problems = read_source(cast(Source, source))
        if is_hazard(tree):
            from ..spec.hazard import Hazard

            validate(Hazard, tree, None, problems)
        else:
            load(source, allow_code=allow_code)
    except InputError as error:
        return error.problems
    return []


def _wrong_kind(source: object, message: str) -> InputError:
    file = os.fspath(source) if isinstance(source, str | os.PathLike) else None
    return InputError.about(message, file)


def load_scenario(source: Source | Scenario, allow_code: bool) -> Scenario:
    """`load`, for a caller that cannot take a campaign."""
    loaded = load(source, allow_code=allow_code)
    if not isinstance(loaded, Scenario):
        raise _wrong_kind(source, "this is a campaign; run it with 'cosim campaign'")
    return loaded


def load_campaign(source: "Source | Campaign", allow_code: bool) -> "Campaign":
    """`load`, for a caller that cannot take a single scenario."""
    loaded = load(source, allow_code=allow_code)
    if isinstance(loaded, Scenario):
        raise _wrong_kind(source, "this is one scenario, with no 'vary'; run it with 'cosim run'")
    return loaded
