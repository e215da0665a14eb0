"""The frame of every report: one file that holds its own styles, scripts and data."""

import platform
from functools import cache
from importlib.metadata import version
from typing import Any, Literal

from jinja2 import Environment, PackageLoader, StrictUndefined

from ..analysis.hazards import HBGI_LIMIT, LBGI_LIMIT
from ..analysis.wording import counted
from ..spec.terms import HAZARDS
from ..spec.units import MG_DL_PER_MMOL_L
from ..version import __version__
from . import text
from .plotly_js import plotly_js
from .template_cache import TemplateCache

Status = Literal[
    "passed", "qualified", "failed", "unfinished", "unjudged", "inconclusive", "nothing found"
]
"""How a page is headed. `qualified` is a pass in which the patient was not well."""


def banner(status: str, *, judged: bool = True, alarming: bool = False) -> Status:
    """For a result's `status`. Only a pass that leaves nothing to add is green."""
    if status == "error":
        return "unfinished"
    if status == "failed":
        return "failed"
    if not judged:
        return "unjudged"
    return "inconclusive" if status == "inconclusive" else "qualified" if alarming else "passed"


@cache
def _versions() -> dict[str, str]:
    """What the numbers depend on."""
    libraries = {name: version(name) for name in ("numpy", "numba", "simpy")}
    return {"cosim": __version__, "Python": platform.python_version(), **libraries}


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__),
        bytecode_cache=TemplateCache(),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters.update(
        amount=text.amount,
        both_units=text.both_units,
        clipped=text.clipped,
        counted=counted,
        margin=text.margin,
        share=text.share,
    )
    environment.globals.update(
        HAZARDS=HAZARDS,
        HBGI_LIMIT=HBGI_LIMIT,
        LBGI_LIMIT=LBGI_LIMIT,
        MG_DL_PER_MMOL_L=MG_DL_PER_MMOL_L,
        plotly_js=plotly_js,
        versions=_versions,
    )
    return environment


def render(template: str, **content: Any) -> str:
    """Fill a template that extends `page.html`, which says what it needs."""
    return _environment().get_template(template).render(content)
