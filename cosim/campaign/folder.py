"""A campaign's folder: what it may replace there, and whether its work can be taken up."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .. import store
from ..design.campaign import Campaign
from ..errors import InputError
from ..version import __version__
from .code_digest import code_digest
from .kept_batches import KeptBatches
from .manifest import manifest_of

TABLES = ("runs.parquet", "runs.csv")
TRACES = "traces.parquet"


def claim_of(campaign: Campaign, with_traces: bool) -> store.Claim:
    """What a campaign saves."""
    tables = (store.MANIFEST, store.GLUCOSE_SAMPLE, *TABLES, *[TRACES] * with_traces)
    # One that was written in Python and opened again has only its manifest for a file.
    files = (campaign.tree.place.file, campaign.base.place.file)
    inputs = tuple(file for file in files if file and Path(file).name != store.MANIFEST)
    return store.Claim("campaign", campaign.name, campaign.fingerprint(), tables, inputs)


class CampaignFolder(KeptBatches):
    """Where a campaign's runs are kept as they finish, so that it can be taken up again."""

    def __init__(
        self, path: Path, campaign: Campaign, with_traces: bool, overwrite: bool, keep: bool = True
    ) -> None:
        """One that is not to be kept is never taken up, so the code behind it does not matter."""
        super().__init__(path, len(campaign), with_traces)
        self.path = path
        self.warnings: list[str] = []
        self._campaign = campaign
        self._overwrite = overwrite
        self._code = code_digest(campaign.files) if keep else ""

    def _tables(self) -> tuple[str, ...]:
        return claim_of(self._campaign, self.with_traces).tables

    def _folder(self) -> store.Folder:
        return store.Folder(self.path, claim_of(self._campaign, self.with_traces), self._overwrite)

    def check(self) -> bool:
        """Refuse a folder that must be left alone. Returns whether its work can be taken up."""
        same = self._folder().check()
        manifest = store.read_json(self.path / store.MANIFEST)
        if self._overwrite or not (same and manifest):
            return False
        cause = None
        if (stored := manifest.get("cosim_version")) != __version__:
            cause = f"holds runs of cosim {stored}, and this is {__version__}"
        elif self.with_traces and not manifest.get("traces"):
            cause = "holds runs whose traces were not kept"
        if cause:
            advice = "choose another folder, or start anew with --overwrite"
            raise InputError.about(f"{cause}; {advice}", self.path)
        if manifest.get("traces") and not self.with_traces:
            self.with_traces = True
            self._folder().check()
        if manifest.get("code") != self._code:
            self.warnings = ["the code has changed since the stored runs, so all were done again"]
            return False
        # The user's code may depend on more than its digest covers.
        return not (self._campaign.runs_code and (self.path / store.SUMMARY).exists())

    @contextmanager
    def opened(self) -> Iterator[None]:
        """Lock the folder, and clear it unless its work can be taken up."""
        with self._folder().locked():
            anew = not self.check()
            if anew:
                self.drop_batches()
            with self._folder().filling((store.SUMMARY, store.REPORT, *self._tables()), anew=anew):
                if anew:
                    manifest = manifest_of(self._campaign, self.with_traces, self._code)
                    store.write_json(self.path / store.MANIFEST, manifest)
                yield

    def is_complete(self) -> bool:
        """Every table is there, and no run in it is worth another try."""
        if not all((self.path / name).exists() for name in self._tables()):
            return False
        from .table import stored_rows

        return not any(row["error"] for row in stored_rows(self.path, ["error"]))
