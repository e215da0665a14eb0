"""The public result of one run, and the function behind `cosim run`."""

from typing import Any

from .. import store
from ..analysis.trace import journal_columns
from ..design.loading import load_scenario
from ..engine import World
from ..report.notebook import table_html
from ..report.reportable import Reportable, Tables, as_csv
from ..spec.scenario import Scenario
from ..spec.sources import Source
from .detached import detached
from .run import Run, as_frame


def claim_of(scenario: Scenario) -> store.Claim:
    """What the run of a scenario saves."""
    paired = ("trace_fault_free.csv",) if scenario.faults else ()
    tables = ("trace.csv", "messages.csv", "journal.csv", *paired)
    inputs = (scenario.tree.place.file,)
    return store.Claim("scenario", scenario.name, scenario.fingerprint(), tables, inputs)


class Result(Run, Reportable):
    """What happened in a run. Get one from `cosim.run`."""

    def __getstate__(self) -> dict[str, Any]:
        """For a process pool. All that needs a run is worked out here, where its code is."""
        for name in ("fault_free", "judgement", "account"):
            getattr(self, name)
        return vars(self) | {"world": detached(self.world)}

    def claim(self) -> store.Claim:
        return claim_of(self.scenario)

    def _tables(self) -> Tables:
        tables = {
            "trace.csv": self.columns,
            "messages.csv": self.message_columns,
            "journal.csv": journal_columns(self.world),
        }
        if self.fault_free is not self:
            tables["trace_fault_free.csv"] = self.fault_free.columns
        return {name: as_csv(columns) for name, columns in tables.items()}

    def _page(self) -> str:
        from .page import run_page

        return run_page(self)

    def _details_html(self) -> str:
        from .notebook import glucose_svg

        shown = ("requirement", "passed", "margin", "margin_unit", "first_violation_min")
        columns = {name: [getattr(each, name) for each in self.requirements] for name in shown}
        return table_html(as_frame(columns)) + glucose_svg(self)


def run(
    source: Source | Scenario,
    out: store.Out = None,
    *,
    overwrite: bool = False,
    allow_code: bool = False,
) -> Result:
    """Run one scenario. With `out`, save its tables, summary and report in that folder."""
    scenario = load_scenario(source, allow_code)
    scenario.check_ready()
    if out is not None:
        claim_of(scenario).check(out, overwrite)
    result = Result(World(scenario).finish())
    if out is not None:
        result.save(out, overwrite=overwrite)
    return result
