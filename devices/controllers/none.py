"""Open loop."""

from typing import Any

from cosim.kernel.actor import Actor
from cosim.kernel.messages import Override, TempBasal
from cosim.spec.parts import PartSettings


class NoController(Actor):
    """No controller: the pump keeps its scheduled basal, and meals get no bolus."""

    Settings = PartSettings

    def setup(self) -> None:
        self.listen("user.mode", self._on_mode)

    def _on_mode(self, message: Any) -> None:
        """It stands for the pump's own handset, which can set a temp and nothing else."""
        if type(message) is Override:
            self.cannot_honour("there is no controller to take an override")
        elif type(message) is TempBasal:
            self.sender("pump.command")(message)
        elif not message.duration_ms:
            self.sender("pump.command")(TempBasal(self.now_ms, 0.0, 0))
