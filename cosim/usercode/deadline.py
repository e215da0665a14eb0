"""Ending Python code that takes too long.

On the main thread a signal does it, which also ends a sleep or a blocked read. Elsewhere a watching
thread does, which can reach the code only while the interpreter runs it.
"""

import ctypes
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from importlib import import_module
from traceback import walk_stack
from types import FrameType
from typing import Any

AGAIN_S = 0.05
"""How soon code that has caught the interruption gets another."""

# `signal.signal` wraps this in lookups of enums, which cost as much as a controller's decision.
_plain = import_module("_signal")
_set_handler = _plain.signal

Stack = list[tuple[FrameType, int]]
"""Frames with their lines, outermost first."""


class TimeUp(BaseException):
    """Not an `Exception`, so that `except Exception` lets it through."""

    stack: Stack


def _inside(frame: FrameType | None) -> Stack:
    """The part of a stack that `within` has called."""
    stack = []
    for entry in walk_stack(frame) if frame else ():
        if entry[0].f_code is within.__code__:
            break
        stack.append(entry)
    return stack[::-1]


def _refuse_line(frame: FrameType, event: str, argument: object) -> Any:
    if event == "line":
        raise TimeUp
    return _refuse_line


class _Insistent(TimeUp):
    """For a bare `except:` in a loop: the handler's own first line raises again."""

    def __init__(self) -> None:
        for frame, _ in _inside(sys._getframe(1)):  # noqa: SLF001  (documented by Python)
            if frame.f_globals is not globals():
                frame.f_trace = _refuse_line
        sys.settrace(lambda *_: None)


class _Alarm:
    armed = True
    stack: Stack | None = None
    """Where the code was when its time ran out."""

    def start(self, limit_s: float) -> None:
        raise NotImplementedError

    def stop(self) -> None:
        raise NotImplementedError

    def interruption(self, frame: FrameType | None) -> type[TimeUp]:
        if self.stack is not None:
            return _Insistent
        self.stack = _inside(frame)
        return TimeUp


class _SignalAlarm(_Alarm):
    _timer = (0.0, 0.0)

    def start(self, limit_s: float) -> None:
        self._began_s = time.monotonic()
        self._handler = _set_handler(signal.SIGALRM, self._ring)
        self._timer = signal.setitimer(signal.ITIMER_REAL, limit_s, AGAIN_S)

    def _ring(self, number: int, frame: FrameType | None) -> None:
        if self.armed:
            raise self.interruption(frame)

    def stop(self) -> None:
        signal.setitimer(signal.ITIMER_REAL, 0)
        _set_handler(signal.SIGALRM, self._handler or _plain.SIG_DFL)
        left_s, interval_s = self._timer
        if left_s:  # the caller had an alarm of their own
            left_s -= time.monotonic() - self._began_s
            signal.setitimer(signal.ITIMER_REAL, max(left_s, 1e-3), interval_s)


class _Watcher:
    """One thread for all alarms, which lives only while there are some."""

    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        self.lock = threading.Lock()
        self.alarms: set[_ThreadAlarm] = set()
        self._watching = False

    def add(self, alarm: "_ThreadAlarm") -> None:
        with self.lock:
            self.alarms.add(alarm)
            if not self._watching:
                self._watching = True
                threading.Thread(target=self._watch, name="cosim time limit", daemon=True).start()

    def _watch(self) -> None:
        while True:
            time.sleep(AGAIN_S)
            with self.lock:
                self.alarms = {alarm for alarm in self.alarms if alarm.armed}
                if not self.alarms:
                    self._watching = False
                    return
                for alarm in self.alarms:
                    alarm.ring_if_due()


_WATCHER = _Watcher()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_WATCHER.forget)


class _ThreadAlarm(_Alarm):
    def start(self, limit_s: float) -> None:
        self._thread = threading.get_ident()
        self._due_s = time.monotonic() + limit_s
        _WATCHER.add(self)

    def ring_if_due(self) -> None:
        if time.monotonic() >= self._due_s:
            frames = sys._current_frames()  # noqa: SLF001  (documented by Python)
            error = self.interruption(frames.get(self._thread))
            ctypes.pythonapi.PyThreadState_SetAsyncExc(
                ctypes.c_ulong(self._thread), ctypes.py_object(error)
            )

    def stop(self) -> None:
        # An interruption that is under way lands here, where `within` still expects it.
        with _WATCHER.lock:
            _WATCHER.alarms.discard(self)


def within(limit_s: float, action: Callable[..., Any], *arguments: Any) -> Any:
    """Call `action`. Raises `TimeUp` if it passed the limit, whatever it did about that."""
    on_main = threading.get_ident() == threading.main_thread().ident
    alarm = _SignalAlarm() if on_main and hasattr(signal, "setitimer") else _ThreadAlarm()
    tracer = sys.gettrace()
    try:
        try:
            alarm.start(max(limit_s, 1e-3))
            result = action(*arguments)
        finally:
            alarm.armed = False
            alarm.stop()
    except BaseException as error:
        if alarm.stack is None or isinstance(error, KeyboardInterrupt):
            raise
    if alarm.stack is None:
        return result
    sys.settrace(tracer)
    late = TimeUp()
    late.stack = alarm.stack
    raise late
