"""The public results of `cosim.falsify` and `cosim.tolerance`."""

from dataclasses import fields
from functools import partial

from .. import store
from ..design.plausible_space import space_file
from ..report.notebook import card
from ..report.reportable import Reportable, Tables, as_text
from ..spec.scenario import Scenario
from ..spec.tree import Map
from .exploration import Exploration
from .findings import Findings
from .tolerance import Tolerances
from .tolerance_grid import Grid
from .tolerance_scan import Limit

TABLE = "tolerance.csv"
_COUNTEREXAMPLES = (
    "counterexample.yaml",
    *(f"counterexample-{'[0-9]' * n}.yaml" for n in (1, 2, 3)),
)


def search_claim(scenario: Scenario, identity: str) -> store.Claim:
    """What a search saves."""
    inputs = (scenario.tree.place.file,)
    return store.Claim("search", scenario.name, identity, _COUNTEREXAMPLES, inputs)


def exploration_claim(scenario: Scenario, system: Map | None, identity: str) -> store.Claim:
    """What a search of drawn disturbances saves."""
    inputs = scenario.tree.place.file, system.place.file if system else None, space_file(scenario)
    tables = _COUNTEREXAMPLES[0], "findings/[0-9][0-9]-*.yaml"
    return store.Claim("search", scenario.name, identity, tables, tuple(filter(None, inputs)))


def tolerance_claim(grid: Grid) -> store.Claim:
    """What a tolerance map saves."""
    name, inputs = grid.scenario.name, (grid.scenario.tree.place.file,)
    return store.Claim("tolerance map", name, grid.fingerprint(), (TABLE,), inputs)


class SearchResult(Findings, Reportable):
    """What a search found. Get one from `cosim.falsify`."""

    def claim(self) -> store.Claim:
        return search_claim(self.scenario, self.identity)

    def _tables(self) -> Tables:
        return {finding.file: as_text(finding.scenario.to_yaml()) for finding in self.findings}

    def _page(self) -> str:
        from .page import search_page

        return search_page(self)


class ExploredResult(Exploration, SearchResult):
    """The `SearchResult` of `plausible` or `against`."""

    def claim(self) -> store.Claim:
        return exploration_claim(self.baseline.given, self.baseline.system, self.identity)

    def _tables(self) -> Tables:
        tables = dict(super()._tables())
        first = {_COUNTEREXAMPLES[0]: tables[self.findings[0].file]} if self.findings else {}
        return tables | first


class ToleranceMap(Tolerances, Reportable):
    """Size against duration, for each patient. Get one from `cosim.tolerance`."""

    def claim(self) -> store.Claim:
        return tolerance_claim(self.grid)

    def _tables(self) -> Tables:
        header = (field.name for field in fields(Limit))
        rows = (limit.row().values() for limit in self.limits)
        return {TABLE: partial(store.write_csv, header=header, rows=rows)}

    def _page(self) -> str:
        from .tolerance_page import tolerance_page

        return tolerance_page(self)

    def _details_html(self) -> str:
        return "".join(card(text) for text in self.sentences if text != self.verdict)
