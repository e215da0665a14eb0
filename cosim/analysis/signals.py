"""The values that conditions name, from a run's logs."""

from collections.abc import Iterable
from functools import partial

import numpy as np

from ..engine import World
from ..kernel.actor import Floats
from ..kernel.bus import Channel, Fate, Log, Parcel
from ..kernel.clock import HOUR_MS, MINUTE_MS
from ..kernel.sources import OneSource
from ..spec.terms import SIGNALS, Reader
from .series import Ages, Steps

PULSES_MS = 5 * MINUTE_MS


def truth_of(world: World) -> dict[str, Floats]:
    """The body's signals at every minute. Empty if the run never began."""
    history = world.patient.history() if world.patient else {}
    return history if len(history.get("glucose", ())) else {}


def arrivals(channel: Channel) -> list[Fate]:
    """Each parcel that arrived on a recorded channel, whether or not anything was in its way."""
    if channel.stages:
        return [fate for fate in channel.fates if fate.arrived]
    sent = enumerate(channel.sent)
    return [Fate(at_ms, Parcel(n, at_ms, message, message), True) for n, (at_ms, message) in sent]


def _made_ms(run_in_ms: int, parcel: Parcel) -> float:
    """The true time of its stamp. The sender's clock may be wrong, but it was so when it sent."""
    error_ms = parcel.original.stamp_ms - parcel.sent_ms if parcel.original else run_in_ms
    return parcel.message.stamp_ms - error_ms


def signal_steps(world: World, name: str) -> Steps:
    """The values that a signal on a channel took, which must have been recorded."""
    signal = SIGNALS[name]
    channel = world.sim.channels[signal.channel or ""]
    if signal.is_age:
        parcels = [(fate.at_ms, fate.parcel) for fate in arrivals(channel)]
        return Ages.of(parcels, partial(_made_ms, world.sim.run_in_ms), 0.0)
    log = channel.sent if signal.as_sent else channel.received()
    if world.sim.sources and signal.channel == "cgm.glucose":
        followed = OneSource(world.sim.sources)
        log = [entry for entry in log if followed.accepts(entry[1].source, entry[0])]
    if name == "basal":
        return basal_steps(world, log, signal.reader())
    return Steps.of(log, signal.reader(), signal.initial)


def basal_steps(world: World, flows: Log, read: Reader) -> Steps:
    """A basal rate. That of a pump with pulses is its mean over each 5 min."""
    rates = Steps.of(flows, read)
    if not getattr(world.scenario.pump, "pulse_u", None):
        return rates
    edges_ms = np.arange(0.0, max(world.sim.now_ms, 1) + PULSES_MS, PULSES_MS)
    return Steps(edges_ms[:-1], np.diff(rates.integral_until(edges_ms)) * HOUR_MS / PULSES_MS)


def signals_of(
    world: World, truth: dict[str, Floats], names: Iterable[str]
) -> dict[str, Floats | Steps]:
    """By name. One that this body does not have is NaN throughout."""
    unknown = np.full(len(truth["glucose"]), np.nan)
    return {
        name: signal_steps(world, name) if SIGNALS[name].channel else truth.get(name, unknown)
        for name in names
    }
