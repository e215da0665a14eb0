"""The ordinary engine, with a record in the place of the body, the sensor and the person."""

from typing import Any

import numpy as np

from ..analysis.series import Steps
from ..engine import World
from ..kernel.actor import Floats
from ..kernel.bus import Channel, Parcel, Stage
from ..kernel.clock import HOUR_MS, MINUTE_MS, SECOND_MS, Phase
from ..kernel.messages import (
    Announcement,
    BasalStatus,
    BolusStatus,
    PumpReport,
    Reading,
    Resume,
    TempBasal,
)
from ..kernel.simulation import Process
from ..records.record import STEP_MIN, Record
from ..spec.scenario import Scenario

STEP_MS = STEP_MIN * MINUTE_MS
DECIDED_MS = SECOND_MS + 1
"""This far into a row, every built-in controller has decided. `loop` waits a second."""


def readings_mg_dl(record: Record) -> Floats:
    """An interpolated value is no reading: it would tell the controller of a later one."""
    if record.glucose_interpolated is None:
        return record.glucose_mg_dl
    return np.where(record.glucose_interpolated, np.nan, record.glucose_mg_dl)


class _RecordedHistory(Stage):
    """Makes the pump's statuses tell of the recorded basal, and of no bolus.

    Their numbers and acknowledgements stay, since a controller may wait for those.
    """

    def __init__(self, channel: Channel) -> None:
        super().__init__(channel, "the record")
        self.latest: BasalStatus | None = None
        """What the pump really said."""
        self._temp = (0.0, 0)
        channel.add_stage(self)

    def accept(self, parcel: Parcel) -> None:
        status: Any = parcel.message
        if isinstance(status, BolusStatus):
            self.forward(parcel, status._replace(amount_u=0.0))
        elif isinstance(status, PumpReport):
            self.next(parcel)  # at a row's start, no recorded temp is running either
        else:
            self.latest = status
            self.forward(parcel, self._as_recorded(status))

    def _as_recorded(self, status: BasalStatus) -> BasalStatus:
        rate_u_h, end_ms = self._temp
        left_ms = max(0, end_ms - status.stamp_ms)
        rate_u_h = rate_u_h if left_ms else status.scheduled_u_h
        return status._replace(rate_u_h=rate_u_h, temp_left_ms=left_ms, suspended=False)

    def tell(self, row_ms: int, rate_u_h: float) -> None:
        """A rate that differs from the schedule is a temporary basal of one row."""
        if self.latest and rate_u_h >= 0 and rate_u_h != self.latest.scheduled_u_h:
            self._temp = (rate_u_h, row_ms + STEP_MS)
            status = self.latest._replace(stamp_ms=row_ms, ack=0, number=0)
            self.channel.arrive(Parcel(-1, row_ms, None, self._as_recorded(status)))


class OpenLoopWorld(World):
    """Only the pump, the controller and monitors run. The record plays every other part."""

    def __init__(
        self, scenario: Scenario, record: Record, recorded_history: bool, manual_boluses: bool
    ) -> None:
        super().__init__(scenario)
        self.record, self.manual_boluses = record, manual_boluses
        statuses = self.sim.channels["pump.status"]
        self.history = _RecordedHistory(statuses) if recorded_history else None
        self.sim.start("the record", self._play(), Phase.DEVICE)

    def _switch_on(self, role: str) -> None:
        if role in ("pump", "controller"):
            super()._switch_on(role)

    def _play(self) -> Process:
        sim, record, history = self.sim, self.record, self.history
        columns = (readings_mg_dl(record), record.carbs_g, record.basal_u_h, record.bolus_u)
        for glucose_mg_dl, carbs_g, basal_u_h, bolus_u in np.column_stack(columns).tolist():
            row_ms = sim.now_ms
            if history and history.latest:
                self._back_to_schedule(history.latest)
            yield sim.sleep(0, Phase.SENSOR)
            if glucose_mg_dl >= 0:
                sim.channels["cgm.glucose"].send(Reading(row_ms, glucose_mg_dl))
            if carbs_g > 0:
                yield sim.sleep(0, Phase.PERSON)
                sim.channels["user.meal"].send(Announcement(row_ms, carbs_g, self.manual_boluses))
            # Only after the controller has decided, or it would be told the answer.
            yield sim.sleep(DECIDED_MS, Phase.DEVICE)
            if history:
                history.tell(row_ms, basal_u_h)
            if bolus_u > 0 and (history or self.manual_boluses):
                told = Parcel(-1, row_ms, None, BolusStatus(row_ms, bolus_u, 0))
                sim.channels["pump.status"].arrive(told)
            yield sim.sleep(STEP_MS - DECIDED_MS, Phase.DEVICE)

    def _back_to_schedule(self, status: BasalStatus) -> None:
        """The controller is told that none of its commands is in force, so none may be."""
        send = self.sim.channels["pump.command"].send
        if status.temp_left_ms:
            send(TempBasal(self.sim.now_ms, 0.0, 0))
        if status.suspended:
            send(Resume(self.sim.now_ms))

    def doses(self) -> tuple[Floats, Floats]:
        """The mean basal rate and the boluses that the pump gave in each row that was completed."""
        edges_ms = (np.arange(len(self.record) + 1) * STEP_MS).astype(np.float64)
        flows = self.sim.channels["pump.delivery"].sent
        basal = Steps.of(flows, lambda flow: flow.rate_u_h * (1 - flow.bolus_share))
        # As in a record, a bolus belongs to the row in which it began. A poll repeats statuses.
        statuses = {
            status.number: (status.stamp_ms, status.amount_u)
            for _, status in self.sim.channels["pump.status"].sent
            if isinstance(status, BolusStatus)
        }
        boluses_u = np.diff(Steps.of_pairs(statuses.values()).sum_before(edges_ms))
        basal_u_h = np.diff(basal.integral_until(edges_ms)) * (HOUR_MS / STEP_MS)
        done = edges_ms[1:] <= self.sim.now_ms
        # Rounded, because differences of running totals end in noise.
        return np.where(done, basal_u_h.round(9), np.nan), np.where(
            done, boluses_u.round(9), np.nan
        )
