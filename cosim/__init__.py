"""Safety testing of artificial pancreas systems. A research tool, never dosing advice.

The names in `__all__` are the public interface. Each is imported on first use, so that the
command line starts quickly. It may import every package but `cli` and `testing`, and never a part.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import CosimError, InputError, Problem, RunError, StoreError
from .version import __version__

if TYPE_CHECKING:
    from .authoring.catalog import available, setup
    from .authoring.json_schema import schema
    from .authoring.starter import init
    from .campaign.api import compare, estimate_seconds, open_campaign, run_campaign
    from .campaign.compare import Comparison
    from .campaign.result import CampaignResult
    from .campaign.show import show
    from .controller import Controller
    from .design.campaign import Campaign
    from .design.loading import check, load
    from .monitor import Monitor
    from .openloop.api import open_loop
    from .openloop.result import OpenLoopResult
    from .recalls.api import run_recalls
    from .recalls.result import RecallResult
    from .records.conversion import Conversion
    from .records.convert import convert_records
    from .records.load import read_record
    from .records.record import Record
    from .risks.api import assess
    from .risks.result import RiskAssessment
    from .runs.result import Result, run
    from .search.api import falsify, tolerance
    from .search.result import SearchResult, ToleranceMap
    from .spec.scenario import Scenario
    from .spec.twin_file import Twin, read_twin
    from .twins.api import fit_twin, score_twin
    from .twins.replay_api import Replay, replay_twin
    from .twins.score import Score
    from .twins.verify import Verification, verify_twin

_HOMES = {
    "authoring.catalog": ("available", "setup"),
    "authoring.json_schema": ("schema",),
    "authoring.starter": ("init",),
    "campaign.api": ("compare", "estimate_seconds", "open_campaign", "run_campaign"),
    "campaign.compare": ("Comparison",),
    "campaign.result": ("CampaignResult",),
    "campaign.show": ("show",),
    "controller": ("Controller",),
    "design.campaign": ("Campaign",),
    "design.loading": ("check", "load"),
    "monitor": ("Monitor",),
    "openloop.api": ("open_loop",),
    "openloop.result": ("OpenLoopResult",),
    "recalls.api": ("run_recalls",),
    "recalls.result": ("RecallResult",),
    "records.conversion": ("Conversion",),
    "records.convert": ("convert_records",),
    "records.load": ("read_record",),
    "records.record": ("Record",),
    "risks.api": ("assess",),
    "risks.result": ("RiskAssessment",),
    "runs.result": ("Result", "run"),
    "search.api": ("falsify", "tolerance"),
    "search.result": ("SearchResult", "ToleranceMap"),
    "spec.scenario": ("Scenario",),
    "spec.twin_file": ("Twin", "read_twin"),
    "twins.api": ("fit_twin", "score_twin"),
    "twins.replay_api": ("Replay", "replay_twin"),
    "twins.score": ("Score",),
    "twins.verify": ("Verification", "verify_twin"),
}

__all__ = [
    "Campaign",
    "CampaignResult",
    "Comparison",
    "Controller",
    "Conversion",
    "CosimError",
    "InputError",
    "Monitor",
    "OpenLoopResult",
    "Problem",
    "RecallResult",
    "Record",
    "Replay",
    "Result",
    "RiskAssessment",
    "RunError",
    "Scenario",
    "Score",
    "SearchResult",
    "StoreError",
    "ToleranceMap",
    "Twin",
    "Verification",
    "__version__",
    "assess",
    "available",
    "check",
    "compare",
    "convert_records",
    "estimate_seconds",
    "falsify",
    "fit_twin",
    "init",
    "load",
    "open_campaign",
    "open_loop",
    "read_record",
    "read_twin",
    "replay_twin",
    "run",
    "run_campaign",
    "run_recalls",
    "schema",
    "score_twin",
    "setup",
    "show",
    "tolerance",
    "verify_twin",
]


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f".{module}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
