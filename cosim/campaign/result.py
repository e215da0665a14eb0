"""The result of a campaign."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict
from functools import cached_property, partial
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from .. import store
from ..analysis.caveats import Caveat, status_of
from ..analysis.severity import is_alarming
from ..design.campaign import Campaign
from ..design.columns import VERDICT_COLUMNS, free_name
from ..errors import InputError, unknown
from ..report.notebook import card, table_html
from ..spec.terms import OUTCOMES
from ..version import __version__
from . import factors, statistics, ungraded, verdict
from .definitions import Definitions
from .glucose_sample import samples_in
from .levels import Levels
from .manifest import read_manifest, stored_campaign, stored_outline
from .table import BLOCK_ROWS

MAX_GROUPS = 500

_ANALYSED = (
    "tir_pct",
    "tbr_pct",
    "tbr54_pct",
    "tar250_pct",
    "min_mg_dl",
    "max_mg_dl",
    "insulin_delivered_u",
)
"""The other outcomes are read only when asked for, to keep large campaigns light."""
_WITH_GAPS = {pa.bool_(): pd.BooleanDtype(), pa.int64(): pd.Int64Dtype()}


def records(table: pd.DataFrame) -> list[dict[Any, Any]]:
    """Rows as plain data, with None for what is missing."""
    return table.astype(object).where(table.notna(), None).to_dict("records")


def each_record(table: pd.DataFrame) -> Iterator[dict[Any, Any]]:
    """The same a block at a time, for a table that may be long or have no column."""
    for start in range(0, len(table), BLOCK_ROWS):
        block = table.iloc[start : start + BLOCK_ROWS]
        yield from records(block) or [{}] * len(block)


class CampaignResult:
    """What happened in a campaign. Get one from `cosim.run_campaign` or `cosim.open_campaign`."""

    def __init__(
        self,
        folder: Path,
        *,
        campaign: Campaign | None = None,
        allow_code: bool = False,
        keep: bool = True,
    ) -> None:
        self.folder = folder if keep else None
        """Where it was saved, if anywhere."""
        # All is read now, since the folder may later hold another campaign.
        self._manifest = read_manifest(folder)
        self.name = str(self._manifest.get("name"))
        self.warnings: list[str] = []
        self._rebuilt = partial(stored_campaign, self._manifest, folder, allow_code)
        self._outline = partial(stored_outline, self._manifest, folder)
        self._given = campaign
        self._samples = b""
        with suppress(OSError):
            self._samples = (folder / store.GLUCOSE_SAMPLE).read_bytes()
        try:
            self._source = BytesIO((folder / "runs.parquet").read_bytes())
            self._schema = pq.read_schema(self._source)
        except (OSError, pa.ArrowException):
            message = "has no whole table; run its campaign again to finish it"
            raise InputError.about(message, folder) from None

    @cached_property
    def glucose_samples(self) -> list[dict[str, Any]]:
        """The glucose of up to 400 runs, for the page's bands."""
        return samples_in(self._samples)

    @cached_property
    def campaign(self) -> Campaign:
        """What was run."""
        return self._rebuilt() if self._given is None else self._given

    @property
    def varied(self) -> list[str]:
        """The columns of what was varied."""
        names: list[str] = self._schema.names
        return names[1 : names.index(next(iter(OUTCOMES)))]

    def definitions(self) -> Definitions | None:
        """What its runs were, read without running any code. None if a file for that has gone."""
        try:
            return Definitions(self._outline())
        except InputError:
            return None

    def column(self, name: str) -> str:
        """What `runs` calls one of our columns. It differs if an axis has taken the name."""
        return free_name(name, self.varied)

    @property
    def graded(self) -> bool:
        """False for a folder that was stored before runs had a severity and caveats."""
        return self.column("status") in self._schema.names

    def read(self, columns: list[str], compact: bool = True) -> pd.DataFrame:
        """Some columns of `runs`. If `compact`, texts are categories."""
        texts = [
            name for name in columns if compact and self._schema.field(name).type == pa.string()
        ]
        with pq.ParquetFile(self._source, read_dictionary=texts) as stored:
            table = stored.read(columns, use_threads=False)
        grades = {self.column(name) for name in VERDICT_COLUMNS}
        with_gaps = [
            f.name
            for f in table.schema
            if table[f.name].null_count
            and (f.type == pa.bool_() or (f.type == pa.int64() and f.name in grades))
        ]
        frame: pd.DataFrame = table.drop_columns(with_gaps).to_pandas(use_threads=False)
        for name in with_gaps:
            frame[name] = table[name].to_pandas(types_mapper=_WITH_GAPS.get)
        return frame[columns]

    @cached_property
    def runs(self) -> pd.DataFrame:
        """A row for each run."""
        return self.read(self._schema.names, compact=False)

    @cached_property
    def settings(self) -> pd.DataFrame:
        """The varied columns of every run, apart from ours so that no name can be mistaken."""
        return self.read(["run_id", *self.varied]).drop(columns="run_id")

    @cached_property
    def slim(self) -> pd.DataFrame:
        """Our columns that are analysed, for every run and under their usual names."""
        unused = {*OUTCOMES, "first_violation_min", *self.varied} - {*_ANALYSED}
        names = [n for n in self._schema.names if n not in unused and not n.startswith("margin_")]
        runs = self.read(names).rename(columns={self.column(n): n for n in VERDICT_COLUMNS})
        if self.graded:
            return runs
        return ungraded.completed(runs, self.judged)

    @cached_property
    def finished(self) -> pd.DataFrame:
        """The rows of `slim` that have outcomes."""
        return statistics.finished(self.slim)

    @cached_property
    def counts(self) -> dict[str, Any]:
        """The totals that head `summary.json`."""
        return statistics.counts(self.slim, self.finished, self.graded)

    def _values(self, name: str) -> "pd.Series[Any]":
        """A column of the finished runs, by the name that the user knows."""
        ours = {self.column(each): each for each in self.finished.columns}
        if name in ours:
            return self.finished[ours[name]].rename(name)
        if name not in self._schema.names:
            raise InputError.about(unknown("column", name, [*self._schema.names, *ours]))
        return self.read([name])[name].loc[self.finished.index]

    @property
    def judged(self) -> bool:
        """Whether any run has a requirement."""
        return "margin_1" in self._schema.names

    @property
    def passed(self) -> bool:
        """Every run finished, and every requirement held."""
        return not (self.counts["errors"] or self.counts["violations"])

    @cached_property
    def caveats(self) -> list[Caveat]:
        """Each reason for doubt once, with the number of runs that it concerns."""
        return verdict.caveats_of(self.finished) + ([] if self.graded else [ungraded.CAVEAT])

    @property
    def status(self) -> str:
        """`error` or `failed` if any run is; else `inconclusive` on a caveat; else `passed`."""
        totals = self.counts
        return status_of(
            error=totals["errors"], violated=totals["violations"], doubted=self.caveats
        )

    @property
    def is_alarming(self) -> bool:
        """Some run was worsened or of grade 2 or more, whatever the requirements say."""
        return is_alarming(self.counts["worsened"], self.counts["severity"])

    @property
    def verdict(self) -> str:
        """The conclusion: first the patient, then the requirements."""
        if not self.graded:
            return ungraded.headline(self.counts, self.judged)
        return verdict.headline(self.counts, self.status, self.judged, self.is_alarming)

    def rates_by(self, *columns: str) -> pd.DataFrame:
        """Rates with 95% intervals for each value of `fault`, `subject` or any other columns."""
        keys = pd.DataFrame({name: self._values(name) for name in columns})
        groups = keys.groupby(list(keys), sort=False, observed=True).ngroup().fillna(-1)
        codes = np.asarray(groups, np.int32)
        found, firsts = np.unique(codes, return_index=True)
        firsts = firsts[found >= 0]
        rates = statistics.rates_by(self.finished, Levels(codes, [""] * len(firsts)))
        rates = rates.rename(columns=partial(free_name, taken=columns))
        parts = (keys.take(firsts[rates.index]), rates)
        return pd.concat([part.reset_index(drop=True) for part in parts], axis=1)

    @cached_property
    def _factors(self) -> dict[str, Any]:
        return factors.coded(self.settings.loc[self.finished.index])

    def factors(self, outcome: str = "hazard") -> pd.DataFrame:
        """How much of a column's variance each varied key explains that no other does.

        The largest is first. What tied keys explain only together has a row such as `a + b`.
        """
        values = self._values(outcome)
        if not pd.api.types.is_numeric_dtype(values):
            raise InputError.about(f"the column '{outcome}' does not hold numbers")
        return factors.shares(self._factors, statistics.numbers(values))

    @property
    def lead_outcome(self) -> str:
        """What "matters most" is about: the first of these that differs between runs."""
        names = ("worsened", "severity", "violation")
        return next((name for name in names if self.finished[name].nunique() > 1), "hazard")

    def monitors(self) -> pd.DataFrame:
        """Each safety monitor's detections, delay and false alarms."""
        return statistics.monitor_figures(self.finished)

    def worst(self, count: int = 10) -> pd.DataFrame:
        """By severity, then violations first, then by the risk of the most extreme glucose."""
        rows = self.finished.take(statistics.worst_first(self.finished)[:count])
        rows = rows.rename(columns=self.column)
        return rows[["run_id"]].join(self.settings).join(rows.drop(columns="run_id"))

    def _share(self, name: str) -> dict[str, Any]:
        interval = statistics.share_interval_pct(self.finished, name)
        return {
            f"{name}_pct": interval and 100 * float(self.finished[name].mean()),
            f"{name}_interval_pct": interval and list(interval),
        }

    def summary(self) -> dict[str, Any]:
        """The content of `summary.json`."""
        lead = self.lead_outcome
        return {
            **store.head("campaign"),
            "cosim_version": self._manifest.get("cosim_version", __version__),
            "name": self.name,
            "fingerprint": self._manifest.get("fingerprint"),
            "passed": self.passed,
            "verdict": self.verdict,
            "status": self.status,
            "caveats": [asdict(caveat) for caveat in self.caveats],
            **self.counts,
            "individuals": self.finished["individual"].nunique(),
            **self._share("worsened"),
            **self._share("hazard"),
            "by_fault": records(self.rates_by("fault").head(MAX_GROUPS)),
            "by_subject": records(self.rates_by("subject").head(MAX_GROUPS)),
            "matters_most": {"outcome": lead, "factors": records(self.factors(self.column(lead)))},
            "factors": records(self.factors()),
            "monitors": records(self.monitors()),
            "worst_run_ids": self.worst()["run_id"].tolist(),
        }

    def _repr_html_(self) -> str:
        shown = ["fault", "runs", "worsened_pct", "worst_severity", "severe_pct", "violation_pct"]
        shown += ["never_fired", "inconclusive"] if self.graded else ["harm_pct", "hazard_pct"]
        table = self.rates_by("fault")[shown].head(20).dropna(axis=1, how="all")
        return card(self.verdict, [*map(str, self.caveats), *self.warnings]) + table_html(table)

    def __repr__(self) -> str:
        return f"<CampaignResult of {self.name!r}: {self.verdict}>"
