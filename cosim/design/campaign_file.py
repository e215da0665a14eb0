"""From a campaign file to a `Campaign`."""

from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Annotated, Any, ClassVar

from ..errors import InputError, Problem, shorten, unknown
from ..spec import document
from ..spec.base import Parsed, Section, Text, Version, key, validate
from ..spec.guesses import IN_CAMPAIGN, Guess
from ..spec.limits import MAX_RUNS
from ..spec.references import Files
from ..spec.scenario import patient_settings
from ..spec.sources import locate, read_named
from ..spec.tree import Map, fold, get, place_of, problem_at
from .axes import Axis, Change, Reader, applied
from .campaign import Campaign
from .columns import FIXED_COLUMNS
from .sampling import Design, Sample


class CampaignFile(Section):
    """The top keys of a campaign."""

    version: Version = key("The version of the file format.", 1)
    name: Text = key("Default: the file's name.", "campaign")
    description: Text = key("Free text for reports.", "")
    base: Annotated[Any, Parsed(lambda value: value, "string", "object")] = key(
        "A bundled name, a path from this file's folder, or a scenario written in place."
    )
    vary: Annotated[Any, Parsed(lambda value: value, "object")] = key(
        "For each dotted key of the scenario: a list, a range, 'cases' or 'together'."
    )
    sample: Sample | None = key("Run some combinations. Default: all.", None)

    instead: ClassVar[dict[str, Guess]] = IN_CAMPAIGN


def _base(tree: Map) -> tuple[Map, list[Problem]]:
    base = get(tree, "base")
    if isinstance(base, Map):
        return base, []
    try:
        if not isinstance(base, str):
            raise ValueError(f"expected a name, a path or a scenario, but got {shorten(base)}")
        found, problems = read_named(locate(base, Path(tree.place.file or "").parent))
        if document.is_campaign(found):
            raise ValueError("this is a campaign; a base must be a scenario")
    except ValueError as error:
        raise InputError([problem_at(tree, ("base",), f"{shorten(base)}: {error}")]) from None
    return found, problems


def cohort_of(base: Map, files: Files, changes: Sequence[Change]) -> list[str]:
    """The subjects of the patient model that the base has after these changes."""
    tree = applied(base, (change for change in changes if change.section == "patient"))
    patient = get(tree, "patient")
    kept = patient.without("id", "parameters") if isinstance(patient, Map) else patient
    return patient_settings(kept, place_of(tree, ("patient",)), files).subjects()


def _design(tree: Map, axes: list[Axis], sample: Sample | None) -> Design:
    def refuse(path: tuple[str, ...], message: str) -> InputError:
        return InputError([problem_at(tree, path, message)])

    crossed = list(range(len(axes)))
    if sample:
        places = {fold(key): index for index, axis in enumerate(axes) for key in axis.keys}
        for name in sample.cross:
            if fold(name) not in places:
                raise refuse(("sample", "cross"), unknown("entry of 'vary'", name, places))
        crossed = sorted({places[fold(name)] for name in sample.cross})
        if len(crossed) == len(axes):
            raise refuse(("sample",), "nothing is left to sample")
    design = Design([len(axis) for axis in axes], sample, crossed)
    try:
        count = design.count()
    except ValueError as error:
        raise refuse(("sample",), str(error)) from None
    if count > MAX_RUNS:
        runs = f"{count:,}" if count < 10**15 else "so many"
        raise refuse(("vary",), f"{runs} runs are past the limit of {MAX_RUNS:,}; try 'sample'")
    return design


def outline_campaign(
    tree: Map, known: Iterable[Problem] = (), files: Files | None = None, allow_code: bool = False
) -> tuple[Campaign, list[Problem], Sample | None]:
    """A campaign whose runs are yet to be validated, with the problems so far and its sample."""
    problems, files = list(known), files or Files()
    head = CampaignFile.model_construct()
    try:
        head = validate(CampaignFile, tree)
    except InputError as error:
        problems += error.problems
    if get(tree, "base") is None:
        raise InputError(problems)
    sampled = get(tree, "sample") is not None
    try:
        base, more = _base(tree)
        problems += more
        fine = sampled and (head.sample is None or head.sample.method != "pairwise")
        reader = Reader(fine, FIXED_COLUMNS, partial(cohort_of, base, files))
        vary = get(tree, "vary")
        axes = [] if vary is None else reader.axes(vary, place_of(tree, ("vary",)))
        problems += reader.problems
        if problems and sampled:  # the design cannot be known, but the values can be checked
            design = Design([1] * len(axes), None, range(len(axes)))
        else:
            design = _design(tree, axes, head.sample)
    except InputError as error:
        raise InputError([*problems, *error.problems]) from None
    campaign = Campaign(tree, base, axes, design, files, allow_code)
    campaign.slips = reader.warnings
    campaign.name, campaign.description = head.name, head.description
    return campaign, problems, head.sample


def build_campaign(
    tree: Map, known: Iterable[Problem] = (), files: Files | None = None, allow_code: bool = False
) -> Campaign:
    """Validate a tree, and the runs in it. Raises `InputError` with every problem."""
    campaign, problems, sample = outline_campaign(tree, known, files, allow_code)
    campaign.check(problems, sample and sample.model_dump(exclude_defaults=True))
    return campaign
