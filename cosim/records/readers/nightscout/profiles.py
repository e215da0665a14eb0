"""The profile, and with it the time zone, that was in force at each time."""

from collections.abc import Iterator, Sequence
from datetime import tzinfo
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....kernel.actor import Floats
from ... import stamps
from ...clock import DAY_S, offsets_at, shown, zone_named
from ...source import Source
from ...streams import Streams
from ...table import number, seconds
from ..objects import Item, first, given, inner
from .treatments import Treatments, valid


def is_document(item: Item) -> bool:
    """The oldest documents are one profile, with no store."""
    return "store" in item or (isinstance(item.get("basal"), list) and "dia" in item)


def _profile(document: Item, name: Any = None) -> Any:
    if "store" not in document:
        return document
    store = document["store"] if isinstance(document["store"], dict) else {}
    only = next(iter(store)) if len(store) == 1 and not name else None
    return store.get(str(name or only or document.get("defaultProfile")))


def _zone(profile: Any) -> tzinfo | None:
    return zone_named(str(inner(profile, "timezone")))


def _scheduled(profile: Any, times_s: Floats, zone: tzinfo | None) -> Floats:
    """A schedule runs on the profile's local time."""
    entries = inner(profile, "basal")
    if not isinstance(entries, list) or not entries or zone is None:
        return np.full(len(times_s), np.nan)
    starts_s = np.array([seconds(str(inner(entry, "time"))) for entry in entries])
    starts_s = np.where(
        np.isnan(starts_s), [number(inner(e, "timeAsSeconds")) for e in entries], starts_s
    )
    rates = np.array([number(inner(entry, "value")) for entry in entries])
    if np.isnan(starts_s).any():
        return np.full(len(times_s), np.nan)
    order = starts_s.argsort()
    of_day_s = (times_s + offsets_at(times_s, zone)) % DAY_S
    return rates[order][starts_s[order].searchsorted(of_day_s, "right") - 1]


def _since_s(document: Item) -> float:
    """One with no date holds from the beginning, as in Nightscout."""
    for field in ("startDate", "mills", "created_at"):
        try:
            wall_s, offset_s = stamps.parse([str(document.get(field) or "")])
        except stamps.DateOrderError:
            continue
        if np.isfinite(wall_s[0]):
            return float(wall_s[0] - np.nan_to_num(offset_s[0]))
    return -np.inf


class Profiles:
    """The documents of all files, and the switches among the treatments."""

    def __init__(self, sources: Sequence[Source], log: Treatments) -> None:
        dated = []
        for source in sources:
            own = [(_since_s(d), d) for d in source.objects if is_document(d) and valid(d)]
            undated = sum(np.isinf(since_s) for since_s, _ in own)
            source.note("assumed", "a profile with no date holds until one that has", undated)
            dated += own[::-1]  # of those with one date, the first listed is the newest
        dated.sort(key=lambda pair: pair[0])
        self.since_s, self.documents = np.array([s for s, _ in dated]), [d for _, d in dated]
        self.log = log
        # AndroidAPS notes each profile that takes effect, with percentage and shift applied.
        effective = given(log.items, "profileJson") & given(log.items, "originalCustomizedName")
        self.switches = np.flatnonzero(log.says("eventType", "profileswitch") | effective)

    def _in_force(self, times_s: Floats) -> Iterator[tuple[NDArray[np.intp], Item, Any, int]]:
        """For each run of these sorted times: its rows, switch, profile and document's index."""
        log, switch = self.log, np.full(len(times_s), -1)
        for row in self.switches:
            start_s, item = log.times_s[row], log.items[row]
            length_s = (
                log.lengths_s[row] or np.nan_to_num(number(item.get("originalDuration"))) / 1000
            )
            later_s = self.since_s[self.since_s > start_s + 60].min(initial=np.inf)
            end_s = (
                start_s + length_s if length_s else np.inf if item.get("profileJson") else later_s
            )
            switch[slice(*times_s.searchsorted([start_s, end_s]))] = row
        document = self.since_s.searchsorted(times_s, "right") - 1
        changes = np.flatnonzero((np.diff(switch) != 0) | (np.diff(document) != 0)) + 1
        for rows in np.split(np.arange(len(times_s)), changes) if len(times_s) else ():
            item = log.items[switch[rows[0]]] if switch[rows[0]] >= 0 else {}
            profile, at = item.get("profileJson"), int(document[rows[0]])
            if not profile and at >= 0:
                profile = _profile(
                    self.documents[at], first(item, "originalProfileName", "profile")
                )
            yield rows, item, profile, at

    def _zone_near(self, profile: Any, at: int) -> tzinfo | None:
        """Its own, or else that of the nearest document before it, or else after."""
        near = (*self.documents[: at + 1][::-1], *self.documents[at + 1 :])
        return _zone(profile) or next(filter(None, (_zone(_profile(d)) for d in near)), None)

    def rates(self, source: Source, times_s: Floats, needed: NDArray[np.bool_]) -> Floats:
        """In U/h. Warns where a rate is `needed` and no profile gives it."""
        rates = np.full(len(times_s), np.nan)
        lacking: dict[str, list[float]] = {}
        for rows, item, profile, at in self._in_force(times_s):
            zone = _zone(profile) or source.options.zone or self._zone_near(profile, at)
            share = np.nan_to_num(number(item.get("percentage")), nan=100) / 100
            rates[rows] = share * _scheduled(profile, times_s[rows], zone)
            cause = "the profile's basal schedule or time zone cannot be read"
            if abs(number(item.get("timeshift"))) > 0:
                rates[rows], cause = np.nan, "a profile switch shifts its schedule"
            elif not profile and at >= 0:
                cause = "the profile that is named is not in profile.json"
            elif not profile and not self.documents and not len(self.switches):
                continue  # the reader says that the file is missing
            elif not profile:
                cause = "every profile is newer (get older ones by profile.json?count=1000)"
            lacking.setdefault(cause, []).extend(
                times_s[rows][np.isnan(rates[rows]) & needed[rows]]
            )
        for cause, own_s in lacking.items():
            if own_s:
                period = f"between {shown(own_s[0])} and {shown(own_s[-1])} UTC"
                source.warn(f"scheduled basal is unknown {period}, because {cause}")
        return rates

    def set_clock(self, streams: Streams, sources: Sequence[Source], times_s: Floats) -> None:
        """Loop writes a fixed offset in each profile, so summer time is a change of zone."""
        times_s = np.unique(times_s[np.isfinite(times_s)])
        if len(times_s):
            changes_s = np.append(self.since_s, self.log.times_s[self.switches])
            times_s = np.union1d(times_s, changes_s.clip(times_s[0], times_s[-1]))
        runs = [(times_s[r], self._zone_near(p, at)) for r, _, p, at in self._in_force(times_s)]
        zoned = [(own_s, zone) for own_s, zone in runs if zone]
        if len({zone for _, zone in zoned}) <= 1:
            streams.zone = zoned[0][1] if zoned else self._zone_near(None, len(self.documents))
            return
        offsets = {
            t: s for own_s, z in zoned for t, s in zip(own_s, offsets_at(own_s, z), strict=True)
        }
        for source in sources:
            source.offsets |= offsets
