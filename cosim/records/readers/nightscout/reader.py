"""Nightscout's entries, treatments and profiles, which make one account together."""

from collections.abc import Sequence

import numpy as np

from ....kernel.actor import Floats
from ...clock import DAY_S, HOUR_S
from ...reader import Reader
from ...source import Source
from ...streams import Spans, Streams, around
from ...table import HIGH_MG_DL, LOW_MG_DL
from ..objects import Item, numbers, utc_times
from .basal import delivered
from .doses import add_doses
from .profiles import Profiles, is_document
from .treatments import Treatments, valid


def _having(sources: Sequence[Source], *fields: str) -> list[tuple[Source, list[Item]]]:
    found = [
        (s, [item for item in s.objects if any(field in item for field in fields)]) for s in sources
    ]
    return [(source, items) for source, items in found if items]


def _period(log: Treatments, active_s: Floats, read_s: Floats) -> Spans:
    """A download is cut at a count, so its treatments often reach less far back than its
    readings. They cover the readings' ends only if that silence is a usual one."""
    first_s, last_s = active_s[0], active_s[-1] + 300
    if len(read_s):
        usual_s = np.diff(active_s).max(initial=HOUR_S) if len(active_s) >= 50 else DAY_S / 2
        usual_s = min(usual_s, DAY_S / 2)
        if 0 < first_s - read_s.min() <= usual_s:
            first_s = read_s.min()
        if 0 < read_s.max() + 300 - last_s <= usual_s:
            last_s = read_s.max() + 150
    elif log.temp[at := log.times_s.searchsorted(active_s[-1], "right") - 1]:
        last_s = max(last_s, active_s[-1] + min(log.lengths_s[at], DAY_S))
    return around(active_s, first_s, last_s)


class Nightscout(Reader):
    """Nightscout's entries.json, treatments.json and profile.json."""

    def recognises(self, source: Source) -> bool:
        return bool(_having([source], "sgv", "eventType")) or any(map(is_document, source.objects))

    def read(self, sources: Sequence[Source]) -> list[Streams]:
        found = [self._entries(source, items) for source, items in _having(sources, "sgv")]
        treated = _having(
            sources, "eventType", "_type", "insulin", "insulinInjections", "carbs", "absolute"
        )
        streams, log = Streams(treated[0][0] if treated else sources[0]), Treatments(treated)
        profiles = Profiles(sources, log)
        for source in sources:
            source.utc = True
        read_s = np.concatenate([[], *(entries.readings[0] for entries in found)])
        add_doses(streams, log)
        dosed_s = [doses.time_s[doses.amount > 0] for doses in streams.doses.values()]
        active_s = np.sort(
            np.concatenate([log.times_s[log.temp | log.halt | log.resume], *dosed_s])
        )
        if len(active_s):
            when = _period(log, active_s, read_s)
            streams.set_pump_log(when)
            streams.levels["basal_u_h"] = delivered(streams, log, profiles, when)
            streams.basal_is_nominal = not log.has_pump
            if not profiles.documents and not len(profiles.switches):
                streams.source.warn(
                    "without profile.json, basal is known only during temporary rates"
                )
            elif not log.temp.any():
                streams.source.warn(
                    "there is no temporary basal, so basal is only the profile's schedule"
                )
        profiles.set_clock(streams, sources, np.append(read_s, active_s))
        return [*found, streams]

    def _entries(self, source: Source, items: list[Item]) -> Streams:
        streams = Streams(source)
        items = [item for item in items if item.get("type") in ("sgv", None)]
        source.note("dropped", "a reading that is marked invalid", sum(not valid(i) for i in items))
        items = list(filter(valid, items))
        times_s = utc_times(source, items, "date", "dateString")
        mg_dl = numbers(items, "sgv")  # whatever the profile's unit
        real = (mg_dl >= 39) & (mg_dl <= 1500)
        source.note("dropped", "a sensor's error code", (~real).sum())
        beyond = np.isin(mg_dl, (39, 401))
        mg_dl = np.where(beyond, mg_dl.clip(LOW_MG_DL, HIGH_MG_DL), mg_dl)
        streams.add_glucose(times_s[real], mg_dl[real], beyond[real])
        return streams
