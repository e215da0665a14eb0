"""Running a campaign's batches on a Dask cluster. Workers need cosim, but no shared files."""

import pickle
import threading
from collections.abc import Generator
from functools import lru_cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ..errors import InputError, RunError, missing_extra
from ..version import __version__
from .batches import Backlog, Batch, run_batch
from .job import Job

CONNECT_S = 10
NO_WORKERS_S = 300
"""How long to wait for the scheduler, and for a first or further worker."""

# Runs hold the interpreter anyway, and controllers need not be safe against threads.
_ONE_AT_A_TIME = threading.Lock()


def connect(address: str) -> Any:
    """A client of the Dask scheduler at this address. Raises `InputError` if none answers."""
    try:
        from distributed import Client
    except ImportError:
        raise missing_extra("cluster", "--scheduler") from None
    try:
        return Client(address, timeout=CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        message = f"no Dask scheduler answers at {address}: {error}"
        raise InputError.about(message, key="scheduler") from None


def _payload(job: Job) -> bytes:
    """The job with the files that it names. This is only for the wire; nothing is stored."""
    files = {name: Path(name).read_bytes() for name in job.files.named if Path(name).is_file()}
    return pickle.dumps((job, files))


@lru_cache(maxsize=2)
def _unpacked(payload: bytes) -> tuple[Job, TemporaryDirectory[str]]:
    job, files = pickle.loads(payload)
    scratch = TemporaryDirectory(prefix="cosim-")
    folders: dict[str, int] = {}
    for name, content in files.items():
        head, _, tail = name.replace("\\", "/").rpartition("/")
        copy = Path(scratch.name, str(folders.setdefault(head, len(folders))), tail)
        copy.parent.mkdir(exist_ok=True)
        copy.write_bytes(content)
        job.files.moved[name] = str(copy)
    return job, scratch


def _work(version: str, payload: bytes, ids: range) -> Batch:
    if version != __version__:
        raise RunError(f"a worker has cosim {__version__}, but this machine has {version}")
    with _ONE_AT_A_TIME:
        return run_batch(_unpacked(payload)[0], ids)


def _threads(client: Any) -> int:
    return int(sum(client.nthreads().values()))


def run_on_cluster(job: Job, backlog: Backlog, client: Any) -> Generator[Batch, None, None]:
    """Yield the backlog's runs in batches. Dask itself moves the work of a worker that is lost."""
    from distributed import KilledWorker, wait

    payload = _payload(job)
    running: dict[Any, range] = {}
    idle_s = 0
    try:
        while backlog.left or running:
            threads = _threads(client)
            while backlog.left and len(running) < 2 * max(1, threads):
                ids = backlog.take(max(1, threads))
                running[client.submit(_work, __version__, payload, ids, pure=False)] = ids
            try:
                with client.as_current():
                    done = wait(list(running), timeout=1, return_when="FIRST_COMPLETED").done
            except TimeoutError:
                idle_s = 0 if threads else idle_s + 1
                if idle_s > NO_WORKERS_S:
                    raise RunError(f"the cluster has had no worker for {NO_WORKERS_S} s") from None
                continue
            for future in done:
                ids = running.pop(future)
                try:
                    yield backlog.learn(future.result())
                except KilledWorker:
                    if batch := backlog.lost(ids, "on the cluster"):
                        yield batch
    except RunError:
        raise
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        raise RunError(f"the cluster failed ({cause}); the same command resumes") from error
