"""The one Node process of this Python process.

Node remembers nothing of a run: each request holds all its inputs. So runs can share it in any
order, and one that has crashed or hung is simply replaced.
"""

import atexit
import json
import os
import re
import selectors
import subprocess
import tempfile
import threading
import time
import zlib
from collections import OrderedDict
from hashlib import blake2b
from pathlib import Path
from typing import Any

from pydantic_core import from_json, to_json

from cosim.kernel.clock import SECOND_MS, span_text

from .install import NO_NODE, find_node

HOST = Path(__file__).parent / "host" / "main.js"
START_LIMIT_MS = 60 * SECOND_MS
V8_OPTIONS = ("--single-threaded-gc", "--min-semi-space-size=16")
"""oref0 makes much short-lived garbage, and in a campaign no core is spare."""
KEPT_ANSWERS = 30_000
"""About 100 days, in 20 MB. A faulty run asks what its pair asked, until its fault begins."""


class NodeError(Exception):
    """Completes a sentence that begins with the controller's name."""


class _Node:
    def __init__(self) -> None:
        program = find_node()
        if program is None:
            raise NodeError(f"cannot start: {NO_NODE}")
        # The time zone sets oref0's schedules, and the locale shows in its reasons.
        environment = os.environ | {"TZ": "UTC", "LC_ALL": "C", "NODE_OPTIONS": ""}
        self._log = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115  (lives as long as Node)
        self.process = subprocess.Popen(
            [program, *V8_OPTIONS, HOST],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            bufsize=0,
            env=environment,
            start_new_session=True,  # or Ctrl-C would look like a crash
        )
        assert self.process.stdin
        assert self.process.stdout
        self._in, self._out = self.process.stdin, self.process.stdout
        os.set_blocking(self._in.fileno(), False)
        self._answers: OrderedDict[bytes, bytes] = OrderedDict()

    def remembered(self, request: bytes, limit_ms: int) -> Any:
        key, answers = blake2b(request, digest_size=16).digest(), self._answers
        if packed := answers.get(key):
            answers.move_to_end(key)
            return from_json(zlib.decompress(packed))
        answer = self.exchange(request, limit_ms)
        answers[key] = zlib.compress(to_json(answer), 1)
        if len(answers) > KEPT_ANSWERS:
            answers.popitem(last=False)
        return answer

    def exchange(self, request: bytes, limit_ms: int) -> Any:
        deadline_s = time.monotonic() + limit_ms / SECOND_MS

        def wait(pipe: Any, event: int) -> None:
            with selectors.PollSelector() as selector:
                selector.register(pipe, event)
                if not selector.select(deadline_s - time.monotonic()):
                    raise NodeError(
                        f"gave no answer within its time limit of {span_text(limit_ms)}"
                    )

        try:
            while request := request[self._in.write(request) or 0 :]:
                wait(self._in, selectors.EVENT_WRITE)
        except BrokenPipeError:
            raise self._crash() from None
        line = b""
        while not line.endswith(b"\n"):
            wait(self._out, selectors.EVENT_READ)
            if not (more := self._out.read(1 << 16)):
                raise self._crash()
            line += more
        try:
            return json.loads(line)["answer"]
        except (ValueError, KeyError, TypeError):
            text = line[:60].decode(errors="replace").strip()
            raise NodeError(f"wrote {text!r} in place of an answer") from None

    def _crash(self) -> NodeError:
        try:
            status = self.process.wait(5)
        except subprocess.TimeoutExpired:
            return NodeError("crashed: Node closed its output")
        self._log.seek(0)
        cause = re.search(r"(?im)^.*error.*$", self._log.read(1 << 16).decode(errors="replace"))
        how = f"on signal {-status}" if status < 0 else f"with status {status}"
        return NodeError(f"crashed: Node ended {how}" + (f" ({cause[0][:200]})" if cause else ""))

    def close_files(self) -> None:
        for file in (self._in, self._out, self._log):
            file.close()


_node: _Node | None = None
_lock = threading.Lock()


def ask(request: dict[str, Any], limit_ms: int) -> dict[str, Any]:
    """Send one request to `host/main.js`, and return its answer. Raises `NodeError`."""
    global _node
    with _lock:
        try:
            if _node is None or _node.process.poll() is not None:
                stop()
                _node = _Node()
                _node.exchange(_line({}, START_LIMIT_MS), START_LIMIT_MS)
            # Only the installed oref0 is known to answer the same request alike.
            is_pure = (code := request.get("code")) and code["folder"] == code["libraries"]
            send = _node.remembered if is_pure else _node.exchange
            answer: dict[str, Any] = send(_line(request, limit_ms), limit_ms)
        except BaseException:
            stop()  # also after Ctrl-C, or the next request would get this one's answer
            raise
    if "thrown" in answer:
        raise NodeError(f"raised {answer['thrown']}")
    return answer


def _line(request: dict[str, Any], limit_ms: int) -> bytes:
    # Several times as fast as the json module on a day of readings.
    return to_json({**request, "limit_ms": limit_ms}) + b"\n"


@atexit.register
def stop() -> None:
    """End Node now. Otherwise it ends by itself when this process does, however that happens."""
    global _node
    if _node:
        _node.process.kill()
        _node.process.wait()
        _node.close_files()
    _node = None


def _disown() -> None:
    """A forked worker starts its own, and must not hold the pipe of its parent's open."""
    global _node, _lock
    if _node:
        _node.close_files()
        _node.process.poll()  # learns that it is not our child
    _node, _lock = None, threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_disown)
