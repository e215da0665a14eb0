"""The public result of `cosim.assess`."""

import re
from collections.abc import Iterable
from functools import partial

from .. import store
from ..report.reportable import Reportable, Tables, as_text
from ..workers import Died, Workers
from .table import RiskTable
from .worst import show

TABLES = ("risks.csv", "runs.csv")
EXAMPLES = "examples/*.yaml"


def example_paths(names: Iterable[str]) -> dict[str, str]:
    """For each hazard a distinct file, whatever its name."""
    paths: dict[str, str] = {}
    for name in sorted(names):
        stem = re.sub(r"[^a-z0-9]+", "-", name.lower()).strip("-")[:60] or "hazard"
        taken = f"examples/{stem}.yaml" in paths.values()
        paths[name] = f"examples/{stem}{f'--{len(paths)}' * taken}.yaml"
    return paths


class RiskAssessment(RiskTable, Reportable):
    """A system's table of risks. Get one from `cosim.assess`."""

    def claim(self) -> store.Claim:
        return self._claim

    def explain(self, jobs: int = 1) -> None:
        """Run each hazard's worst run again, for its `account` and its `example`."""
        wanted = [(r, worst.cell) for r in self.risks if (worst := r.worst) and not r.example]
        paths = example_paths(risk.hazard for risk in self.risks)
        with Workers(partial(show, self._plan), jobs, self._plan.runs_code) as workers:
            for place, shown in workers.run_all([cell for _, cell in wanted]):
                if not isinstance(shown, Died):
                    risk = wanted[place][0]
                    self.shown[risk.hazard] = shown
                    risk.example, risk.account = paths[risk.hazard], shown.account

    def _tables(self) -> Tables:
        risks = (risk.row(self.columns).values() for risk in self.risks)
        return {
            TABLES[0]: partial(store.write_csv, header=self.columns, rows=risks),
            TABLES[1]: partial(store.write_csv, header=self.run_columns(), rows=self.run_rows()),
            **{r.example: as_text(self.shown[r.hazard].yaml) for r in self.risks if r.example},
        }

    def _page(self) -> str:
        from .page import risks_page

        return risks_page(self, self._plan)
