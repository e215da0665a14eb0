"""Before a search that draws disturbances: the undisturbed day, under each system."""

import numpy as np

from ..analysis.reference import needed_margin, severity_limits
from ..design.search_space import Candidate
from ..design.systems import with_system
from ..spec.scenario import Scenario, build_scenario
from ..spec.tree import Items, Map, Place, get, with_value
from .pool import Pool
from .trial import Yardstick

SAME_U = 1e-6
_DIFFER = "The two systems already differ with no fault: this one gives {}, and the reference {}."


class Baseline:
    """It settles what the search requires, and what each run is set against."""

    def __init__(self, scenario: Scenario, system: Map | None, jobs: int) -> None:
        self.given, self.system = scenario, system
        self.theirs = None
        if system:
            tree = with_system(scenario.tree.without("search"), system)
            self.theirs = build_scenario(tree, allow_code=True)
            self.theirs.check_ready()
        self.runs_code = scenario.runs_code() or bool(self.theirs and self.theirs.runs_code())
        orders = [
            Candidate(thorough=True, system=each) for each in (None, system)[: 1 + bool(system)]
        ]
        with Pool(scenario, jobs, self.runs_code) as pool:
            self.trials = pool.run(orders)
        self.ours, self.other = self.trials[0], self.trials[1] if system else None
        self.error = self.other and self.other.error and f"under the reference, {self.other.error}"
        verdicts = self.other.verdicts if self.other and not self.error else ()
        self.set_aside = [verdict for verdict in verdicts if not verdict.passed]
        """The requirements that the reference breaks on this day, and so cannot vouch for."""
        self.kept = [n for n in range(len(scenario.require)) if not verdicts or verdicts[n].passed]
        self.added = self._severity_limits() if system or not scenario.require else []
        self.scenario = self._with_requirements()

    def _severity_limits(self) -> list[dict[str, str]]:
        usual = self.other.graded if self.other else self.ours.severity
        return severity_limits(usual.low.level, usual.high.level)

    def own_tree(self) -> Map:
        """The scenario with the user's requirements that are kept, and with no others."""
        tree = self.given.tree
        if not self.set_aside:
            return tree
        written, kept = get(tree, "require"), Items(Place())
        kept += [written[n] if isinstance(written, list) else written for n in self.kept]
        kept.places = [Place()] * len(kept)
        return with_value(tree, ("require",), kept, Place()) if kept else tree.without("require")

    def _with_requirements(self) -> Scenario:
        tree = Candidate(require=self.added).tree(self.own_tree())
        return build_scenario(tree, allow_code=self.given.allow_code)

    def carried(self) -> set[tuple[str, str]]:
        """Each channel and type of message that either system's day has."""
        return {aim for trial in self.trials for aim in trial.traffic or ()}

    def yardstick(self) -> Yardstick:
        """For the workers."""
        rates = [t.trace.delivery_u_h for t in self.trials if t.trace and not t.error]
        usual_u_h = rates[0] - sum(rates[1:]) if len(rates) == len(self.trials) else np.empty(0)
        margins = [0.0] * len(self.scenario.require)
        for place, n in enumerate(self.kept if self.other and not self.error else ()):
            margins[place] = needed_margin(self.trials[1].verdicts[n])
        return Yardstick(usual_u_h, self.system, margins, len(self.kept))

    def difference(self) -> str:
        """How the two systems differ with no disturbance, as a sentence. Empty if they do not."""
        ours, other = self.ours, self.other
        if not (other and ours.outcomes and other.outcomes) or ours.error or other.error:
            return ""
        if np.nanmax(abs(self.yardstick().usual_u_h), initial=0) < SAME_U:
            return ""
        ranges = (
            "{min_mg_dl:.0f} to {max_mg_dl:.0f} mg/dL on {insulin_delivered_u:.1f} U".format(**each)
            for each in (ours.outcomes, other.outcomes)
        )
        return _DIFFER.format(*ranges)
