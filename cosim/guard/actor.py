"""An actor whose every way in and out leads through a `Guard`."""

from collections.abc import Callable
from functools import cache, partial
from types import MethodType
from typing import Any, Self

import simpy

from ..errors import RunError
from ..kernel.actor import Actor, Therapy
from ..kernel.clock import Phase
from ..kernel.messages import Message
from ..kernel.simulation import Process, Simulation
from ..spec.tree import to_python
from ..usercode import import_path
from ..usercode.calls import Misbehaviour, printable
from ..usercode.origin import is_ours
from .limits import Guard

_DONE = object()


class Guarded(Actor):
    """Goes before the class that it guards, among the bases of a new one."""

    def __init__(self, sim: Simulation, name: str, settings: Any, therapy: Therapy) -> None:
        self._guard = Guard(sim, f"the {name} '{settings.label()}'", settings.time_limit_ms)
        self._home = settings.home()
        self._outbox: list[Callable[[], object]] = []
        self._enter(super().__init__, sim, name, settings, therapy)
        if not hasattr(self, "_process"):
            raise RunError(f"{self.label} has an __init__ of its own; call that method setup")

    def _enter(self, action: Callable[..., Any], *arguments: Any) -> Any:
        if self._guard.inside:
            return action(*arguments)
        import_path.prefer(self._home)
        result = self._guard.call(action, *arguments)
        # Only now, or a monitor's error or hang would happen within this call, and be laid to it.
        outbox, self._outbox = self._outbox, []
        for send in outbox:
            send()
        return result

    def _post(self, send: Callable[..., object], *arguments: Any) -> None:
        self._guard.count()
        self._outbox.append(partial(send, *arguments))

    @property
    def label(self) -> str:
        return self._guard.label

    def setup(self) -> None:
        # A copy, so that no run changes the options of the next.
        super().setup(**to_python(self.settings.options))

    def listen(self, channel: str, listener: Callable[[Any], None]) -> None:
        def enter(_: Guarded, message: Message) -> None:
            self._enter(listener, message)

        # A method, since others ask a listener whose it is.
        super().listen(channel, MethodType(enter, self))

    def sender(self, channel: str) -> Callable[[Message], None]:
        return partial(self._post, super().sender(channel))

    def call_later(self, delay_ms: int, action: Callable[[], object]) -> None:
        super().call_later(self._guard.delay_ms(delay_ms), partial(self._enter, action))

    def call_in_phase(self, delay_ms: int, phase: Phase, action: Callable[[], object]) -> None:
        super().call_in_phase(delay_ms, phase, partial(self._enter, action))

    def sleep(self, delay_ms: int) -> simpy.Event:
        return super().sleep(self._guard.delay_ms(delay_ms))

    def run(self) -> Process:
        process = self._enter(super().run)
        while process and (event := self._enter(self._next_wait, process)) is not _DONE:
            yield event

    @staticmethod
    def _next_wait(process: Process) -> object:
        event = next(process, _DONE)
        if event is not _DONE and not isinstance(event, simpy.Event):
            raise Misbehaviour("yielded something other than self.sleep(...) from run")
        return event

    def warn(self, text: str) -> None:
        self._guard.count()
        super().warn(printable(str(text)))

    def note(self, what: str, text: str, subject: str = "") -> None:
        self._guard.count()
        super().note(what, printable(str(text)), subject)

    def on_clock_jump(self) -> None:
        self._enter(super().on_clock_jump)

    def close(self) -> None:
        self._guard.start_afresh()
        self._outbox.clear()
        try:
            self._enter(super().close)
        except RunError as error:  # the run's numbers stand
            self._sim.warn(f"on closing, {error}")


class Guardable(Actor):
    """The base of the roles that users extend. Their classes run guarded, and ours do not."""

    @classmethod
    def _guarded_form(cls) -> type[Guarded]:
        raise NotImplementedError

    def __init_subclass__(cls, **keywords: Any) -> None:
        """A class from outside takes `options` and a `time_limit`."""
        super().__init_subclass__(**keywords)
        if not is_ours(cls.__module__):
            from .settings import settings_for

            cls.Settings = settings_for(cls)

    def __new__(cls, *arguments: Any, **keywords: Any) -> Self:
        """Here, so that no way of coming by a user's class can miss the guard."""
        actor: Any = cls
        if is_ours(cls.__module__):
            return super().__new__(cls)
        guard: Any = cls._guarded_form()
        host: type[Self] = _joined(guard, actor)
        return super().__new__(host)


@cache
def _joined(guard: type[Guarded], actor: type[Any]) -> type[Any]:
    return type(actor.__name__, (guard, actor), {"__module__": __name__})
