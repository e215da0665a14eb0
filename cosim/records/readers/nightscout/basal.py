"""What the pump delivered: the profile, under temporary rates and suspensions."""

import numpy as np

from ....kernel.actor import Floats
from ...clock import DAY_S, HOUR_S
from ...streams import Spans, Streams, spans
from ..objects import given, inner, numbers
from .profiles import Profiles
from .treatments import Treatments


def _temporary(log: Treatments) -> tuple[Floats, Floats]:
    """Each treatment as a share of the profile plus a rate in U/h. The share is NaN if unclear."""
    items = log.items
    fixed, change, rate = (numbers(items, name) for name in ("absolute", "percent", "rate"))
    # OpenAPS copies the pump's percentage, in which 100 and not 0 leaves the rate as it is.
    raw = np.array([inner(item, "raw_rate", "temp") == "percent" for item in items], bool)
    raw |= log.says("temp", "percent") & log.says("enteredBy", "openaps(?!android).*")
    change = np.where(raw, np.where(np.isnan(change), rate, change) - 100, change)
    relative = raw | given(items, "percent") | log.says("temp", "percent.*")
    relative |= np.array([item.get("isAbsolute") is False for item in items], bool)
    fixed = np.where(raw, np.nan, np.where(np.isnan(fixed) & ~relative, rate, fixed))
    fixed[log.says("reason", "suspend.*") | log.says("type", "(emulated)?pumpsuspend")] = 0
    # Loop reports what its pump's pulses really came to.
    given_u = numbers(items, "amount")
    exact = (given_u >= 0) & (log.lengths_s > 0)
    fixed[exact] = given_u[exact] * HOUR_S / log.lengths_s[exact]
    share = np.where(np.isnan(fixed), 1 + change / 100, 0)
    return np.where((share < 0) | (fixed < 0), np.nan, share), np.nan_to_num(fixed)


def _stopped(streams: Streams, log: Treatments, running_s: Floats) -> Spans:
    """0 while suspended. One that no resume ends lasts until the pump is seen to deliver."""
    times_s, rows = log.times_s, np.flatnonzero(log.halt | log.resume)
    ends_s, doubted_s = np.full((2, len(times_s)), np.nan)
    bolused_s = times_s[numbers(log.items, "insulin") > 0]
    for row, after in zip(rows, [*rows[1:], -1], strict=False):
        start_s, length_s = times_s[row], log.lengths_s[row]
        if log.resume[row]:
            continue
        next_s = times_s[after] if after >= 0 else np.inf
        runs_s = running_s[running_s > start_s].min(initial=np.inf)
        if length_s:
            ends_s[row] = min(start_s + length_s, next_s, runs_s)
        elif after >= 0 and log.resume[after] and next_s <= max(start_s + DAY_S, runs_s):
            ends_s[row] = next_s
        else:
            ends_s[row] = min(next_s, runs_s)
            doubted_s[row] = bolused_s[bolused_s > start_s].min(initial=start_s + DAY_S)
            streams.source.note("assumed", "a suspension with no resume ends when insulin is given")
    # The pump was resumed at some time before that bolus, or the log has a hole.
    cause = "a suspension has no resume"
    lengths_s = np.minimum(ends_s, doubted_s) - times_s
    streams.add_unclear("basal_u_h", times_s, doubted_s < ends_s, cause, lengths_s)
    return spans(times_s[log.halt], np.fmin(ends_s, doubted_s)[log.halt], 0.0)


def delivered(streams: Streams, log: Treatments, profiles: Profiles, when: Spans) -> Spans:
    """The basal rate in U/h, for as long as the log was kept."""
    times_s, temp = log.times_s, log.temp
    share, fixed = _temporary(log)
    rated = given(log.items, "absolute", "percent", "rate")
    ended = log.says("eventType", "tempbasal(end|cancel.*)")
    endless = temp & rated & ~ended & ~(log.stated_s >= 0)
    lengths_s = np.where(endless, DAY_S, np.where(ended, 0, log.lengths_s))
    share[endless] = np.nan
    shares, rates = (
        spans(times_s[temp], (times_s + lengths_s)[temp], v[temp]) for v in (share, fixed)
    )
    cause = "a temporary basal has no rate or duration that can be read"
    unread = np.isnan(shares.value)
    streams.add_unclear("basal_u_h", shares.start_s, unread, cause, shares.end_s - shares.start_s)
    emulated = (temp & given(log.items, "extendedEmulated")).sum()
    streams.source.note("assumed", "an extended bolus sent as a temporary rate is basal", emulated)
    stopped = _stopped(streams, log, times_s[temp & (lengths_s > 0) & (share + fixed > 0)])
    minutes_s = [np.arange(a - a % 60, b, 60) for a, b in zip(*when[:2], strict=True)]
    edges_s = np.unique(np.concatenate([*minutes_s, *when[:2], *shares[:2], *stopped[:2]]))
    at_s = edges_s[:-1]
    running, share = stopped.at(at_s, 1.0) == 1, shares.at(at_s, 1.0)
    scheduled = profiles.rates(streams.source, at_s, running & (share > 0) & (when.at(at_s) == 1))
    rate = np.where(share == 0, 0, scheduled * share) + rates.at(at_s, 0.0)
    rate = np.where(running, rate, 0) * when.at(at_s)
    return spans(at_s, edges_s[1:], np.where(rate < 0, np.nan, rate))
