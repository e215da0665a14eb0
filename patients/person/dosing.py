"""The bolus calculator, and entering a bolus on the pump."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from cosim.kernel.actor import Actor
from cosim.kernel.clock import span_text
from cosim.kernel.messages import Bolus, BolusStatus, Iob, Reading
from cosim.spec.schedules import schedule_of

from .settings import CalculatorSettings, PersonSettings


class Dosing:
    """The person's boluses. Insulin on board counts only those that the pump's screen showed."""

    def __init__(
        self, person: Actor, settings: PersonSettings, time_of_day_ms: Callable[[], int]
    ) -> None:
        """The calculator is the pump's, and so follows its schedules by the pump's time of day."""
        self._time_of_day_ms = time_of_day_ms
        self._person = person
        self._rebolus_after_ms = settings.rebolus_after_ms
        self._calculator = settings.calculator or _DEFAULTS
        target = self._calculator.target_mg_dl
        self._therapy = replace(
            person.therapy, target_mg_dl=target, target_schedule=schedule_of(target)
        )
        self._shown: list[tuple[int, float]] = []
        self._unconfirmed: set[int] = set()
        self._last_id = 0
        self.last_ms: int | None = None
        """When the person last entered a bolus, or asked the calculator for a correction."""
        person.listen("pump.display", self._on_shown)

    def _on_shown(self, status: BolusStatus) -> None:
        now_ms, dia_ms = self._person.now_ms, self._calculator.dia_ms
        self._shown = [dose for dose in self._shown if now_ms - dose[0] < dia_ms]
        self._shown.append((now_ms, status.amount_u))
        self._unconfirmed.discard(status.ack)

    def recall(self, amount_u: float, ago_ms: int) -> None:
        """Count a bolus that the pump did not show in this run: an earlier one, or a pen's."""
        self.last_ms = self._person.now_ms - ago_ms
        self._shown.append((self.last_ms, amount_u))

    def _iob_u(self) -> float:
        now_ms, dia_ms = self._person.now_ms, self._calculator.dia_ms
        iob_u = sum(u * max(0, 1 - (now_ms - at_ms) / dia_ms) for at_ms, u in self._shown)
        used = self._person.exposer("calculator.iob")(Iob(now_ms, max(0.0, iob_u)))
        return float(used.iob_u) if used else 0.0

    def advice_u(self, carbs_g: float, glucose_mg_dl: float | None) -> float:
        """Insulin on board lessens a correction, never the meal's part. A low lessens both."""
        person, therapy = self._person, self._therapy.at(self._time_of_day_ms())
        correction_u, iob_u = 0.0, self._iob_u()
        if glucose_mg_dl is not None:
            used = person.exposer("calculator.glucose")(Reading(person.now_ms, glucose_mg_dl))
            excess_mg_dl = used.glucose_mg_dl - (therapy.target_mg_dl or 0) if used else 0.0
            correction_u = excess_mg_dl / therapy.correction_factor_mg_dl_u
        if correction_u > 0:
            correction_u = max(0.0, correction_u - iob_u)
        return round(max(0.0, carbs_g / therapy.carb_ratio_g_u + correction_u), 2)

    def enter(self, amount_u: float, why: str, over_ms: int = 0, again: bool = False) -> None:
        """Ask the pump for a bolus. `why` ends the journal's line; `again` marks a second try."""
        person = self._person
        self._last_id += 1
        self.last_ms = person.now_ms
        over = f" over {span_text(over_ms)}" if over_ms else ""
        person.sender("user.bolus")(Bolus(person.now_ms, amount_u, self._last_id, over_ms))
        person.note("bolus", f"enters {amount_u:g} U{over}{why}")
        if self._rebolus_after_ms and not again:
            self._unconfirmed.add(self._last_id)
            check = partial(self._check, self._last_id, amount_u, over_ms)
            person.call_later(self._rebolus_after_ms, check)

    def _check(self, id_: int, amount_u: float, over_ms: int) -> None:
        if id_ in self._unconfirmed:
            self.enter(amount_u, " again, since the pump does not show it", over_ms, again=True)


_DEFAULTS = CalculatorSettings.model_construct(meals=False)
