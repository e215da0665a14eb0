"""Charts as plain data, which `charts.js` hands to plotly.js."""

import re
from dataclasses import dataclass, field
from html import escape
from typing import Any, NamedTuple

import numpy as np

from ..kernel.actor import Floats
from ..kernel.clock import DAY_MS, MINUTE_MS
from .thinning import kept

Json = dict[str, Any]

# Apart from the greys, these are from Okabe and Ito's palette for colour-blind readers.
INK, GREY = "#1b2430", "#77818d"
BLUE, SKY, GREEN = "#0072b2", "#56b4e9", "#009e73"
ORANGE, VERMILION, PURPLE = "#e69f00", "#d55e00", "#cc79a7"

DENSE_POINTS = 2000
"""Past this, lines of the usual width run together."""
MAX_LABELS = 40
MAX_SHADES = 60
"""Past this, shading hides the lines and slows the page."""

_DAY_ONE = np.datetime64("2000-01-01", "ms")
"""Plotly has clock ticks only for dates. In this leap year, the day of the year is the run's."""
_MANY_DATES = 100
_DATE = re.compile(r"\d{4}-\d\d-\d\dT")


class Stroke(NamedTuple):
    """How a line looks."""

    color: str
    width: float = 1.5
    dash: tuple[int, ...] = ()
    """Pixels on and off."""
    filled: bool = False
    """Down to zero."""


TRUTH = Stroke(INK, 2.2)
RECEIVED = Stroke(VERMILION, 1.3)
FAULT_FREE = Stroke(GREY, 1.7, (7, 4))


def plain(words: str) -> str:
    """Text in which plotly finds neither tags nor templates."""
    return escape(words, quote=False).replace("%", "&#37;")


def _numbers(values: Floats) -> list[float | None]:
    return [value if np.isfinite(value) else None for value in values.round(3).tolist()]


def _brief(trace: Json) -> Json:
    """With the dates of a long line as steps in seconds, since they would be most of a page."""
    dates = trace.get("x", ())
    if len(dates) < _MANY_DATES or not all(isinstance(d, str) and _DATE.match(d) for d in dates):
        return trace
    steps_s = np.diff(np.array(dates, "datetime64[s]")).astype(int).tolist()
    return {**trace, "x": {"from": dates[0], "steps_s": steps_s}}


@dataclass
class Chart:
    """What the `chart` macro draws. Legends are HTML, which wraps where plotly's would overlap."""

    title: str
    unit: str
    """Of the y axis. Values in mg/dL follow the page's switch."""
    height_px: int
    note: str = ""
    layout: Json = field(default_factory=lambda: {"shapes": [], "annotations": [], "yaxis": {}})
    traces: list[Json] = field(default_factory=list)
    legend: list[Json] = field(default_factory=list)
    tips: dict[int, list[str]] = field(default_factory=dict)
    """By trace, the words for each point. The page shows them itself, as plain text."""

    def add(self, name: str, trace: Json, **swatch: Any) -> None:
        """Add a plotly trace. With a `stroke` or a `symbol` and `color`, it is in the legend."""
        if swatch:
            self.legend.append({"name": name, "trace": len(self.traces), **swatch})
        self.traces.append({"name": plain(name), **trace})

    def band(self, name: str, low: float, high: float, color: str) -> None:
        """Shade a range of the y axis."""
        self.legend.append({"name": name, "fill": color})
        self._rectangle(color, xref="paper", x0=0, x1=1, yref="y", y0=low, y1=high)

    def _rectangle(self, color: str, **place: Any) -> None:
        look = {"type": "rect", "layer": "below", "fillcolor": color, "opacity": 0.14}
        # The outline keeps a very narrow one visible.
        self.layout["shapes"].append({**look, "line": {"width": 1, "color": color}, **place})

    def figure(self) -> Json:
        """What plotly.js is given, once `charts.js` has spelled out the times of each line."""
        return {"unit": self.unit, "data": list(map(_brief, self.traces)), "layout": self.layout}


class Period(NamedTuple):
    """The part of a run that a chart shows."""

    start_of_day_ms: int
    end_min: float

    def dates(self, times_min: Any) -> Any:
        """Minutes since the start, as the dates that plotly takes."""
        # As text, since plotly would read numbers in the browser's time zone.
        ms = np.rint(np.asarray(times_min, float) * MINUTE_MS).astype(int) + self.start_of_day_ms
        return np.datetime_as_string(_DAY_ONE + ms.astype("timedelta64[ms]"), "s").tolist()

    def axis(self) -> Json:
        """The x axis, in clock time."""
        days = (self.start_of_day_ms + self.end_min * MINUTE_MS) / DAY_MS
        day = "<br>day %-j" if days > 1 else ""
        return {
            "type": "date",
            "range": self.dates([0, max(self.end_min, 1)]),
            "title": {"text": "Clock time" + (" (day 367 shows as day 1)" if days >= 366 else "")},
            "hoverformat": "%H:%M" + (" on day %-j" if day else ""),
            "tickformatstops": [
                {"dtickrange": [None, MINUTE_MS - 1], "value": "%H:%M:%S" + day},
                {"dtickrange": [MINUTE_MS, DAY_MS - 1], "value": "%H:%M" + day},
                {"dtickrange": [DAY_MS, None], "value": "day %-j"},
            ],
        }


class TimeChart(Chart):
    """A chart over clock time. Every time is given in minutes since the start."""

    def __init__(self, period: Period, title: str, unit: str, height_px: int) -> None:
        super().__init__(title, unit, height_px)
        self.period = period
        self.thinned = False
        self.layout["xaxis"] = period.axis()

    def _points(self, times_min: Floats, values: Floats) -> Json:
        shown = times_min <= self.period.end_min
        times_min, values = times_min[shown], values[shown]
        chosen = kept(times_min, values)
        self.thinned |= len(chosen) < len(values)
        return {"x": self.period.dates(times_min[chosen]), "y": _numbers(values[chosen])}

    def line(
        self, name: str, times_min: Floats, values: Floats, stroke: Stroke, *, steps: bool = False
    ) -> None:
        """NaN leaves a gap. With `steps`, each value holds until the next."""
        trace = self._points(times_min, values)
        trace["mode"] = "lines"
        trace["line"] = {
            "color": stroke.color,
            "width": stroke.width,
            "dash": ",".join(f"{px}px" for px in stroke.dash) or "solid",
            "shape": "hv" if steps else "linear",
        }
        if len(trace["y"]) > DENSE_POINTS:
            trace["line"]["width"] = stroke.width / 2
        if stroke.filled:
            trace.update(fill="tozeroy", fillcolor=stroke.color + "80")
        known = np.array([False, *(y is not None for y in trace["y"]), False])
        alone = known[1:-1] & ~known[:-2] & ~known[2:]
        if alone.any():  # a value between two gaps makes no line
            trace["mode"] = "lines+markers"
            trace["marker"] = {"size": (5 * alone).tolist(), "opacity": 1, "line": {"width": 0}}
        self.add(name, trace, stroke=stroke)

    def marks(
        self, name: str, times_min: Floats, values: Floats, symbol: str, color: str, size_px: int
    ) -> Json:
        """Separate points, in a symbol that the `swatch` macro has. Returns their trace."""
        marker = {"symbol": symbol, "color": color, "size": size_px}
        marker["line"] = {"width": 1.5 if symbol.endswith("open") else 0}
        trace = {"mode": "markers", "marker": marker, "cliponaxis": False}
        self.add(name, trace | self._points(times_min, values), symbol=symbol, color=color)
        return self.traces[-1]

    def shade(self, name: str, windows_min: list[tuple[float, float]], color: str) -> None:
        """Shade spans of time. With a name, they are in the legend."""
        # Layers of shading would hide the lines.
        windows = merged(windows_min)
        if len(windows) > MAX_SHADES:
            return
        if len(windows) and name:
            self.legend.append({"name": name, "fill": color})
        for start, end in self.period.dates(windows):
            self._rectangle(color, xref="x", x0=start, x1=end, yref="paper", y0=0, y1=1)

    def label(self, words: str, at_min: float, y: float, **more: Any) -> None:
        """Words above a point. The page hides those that would cover an earlier label."""
        place = {"x": self.period.dates(at_min), "y": y, "yref": "y", "yanchor": "bottom"}
        label = {"text": plain(words), "showarrow": False, "yshift": 6}
        self.layout["annotations"].append(label | place | more)


class AmountChart(TimeChart):
    """For insulin and other amounts, whose axis starts at zero."""

    def __init__(self, period: Period, title: str, unit: str, height_px: int) -> None:
        super().__init__(period, title, unit, height_px)
        self.layout["yaxis"] = {"rangemode": "tozero"}


class GlucoseChart(AmountChart):
    """Its axis always shows the whole target range, so that a flat day looks flat."""

    def __init__(self, period: Period, title: str, height_px: int) -> None:
        super().__init__(period, title, "mg/dL", height_px)
        self.layout["yaxis"]["autorangeoptions"] = {"include": [0, 200]}

    def target_range(self) -> None:
        """Draw the band. It takes its place in the legend after what is there."""
        self.band("70 to 180 mg/dL", 70, 180, GREEN)


def mark_meals(chart: TimeChart, times_min: Floats, carbs_g: Floats) -> None:
    """Put each meal along the bottom of a chart, with its grams if they are few."""
    if not len(times_min):
        return
    few = len(times_min) <= MAX_LABELS
    trace = chart.marks("Meal", times_min, carbs_g, "triangle-up", PURPLE, 11 if few else 5)
    # Meals stand along the bottom, on an axis of their own that is not drawn.
    trace.update(yaxis="y2", customdata=trace["y"], y=[0.03] * len(trace["y"]))
    trace["hovertemplate"] = "%{customdata} g"
    chart.layout["yaxis2"] = {"overlaying": "y", "range": [0, 1], "visible": False}
    chart.layout["yaxis2"]["fixedrange"] = True
    if few:
        for at_min, grams in zip(times_min, carbs_g, strict=True):
            chart.label(f"{grams:.4g} g", at_min, 0.03, yref="y2")


def merged(windows: Any, gap: float = 0.0) -> Floats:
    """Rows of start and end, with those that overlap, or are at most `gap` apart, as one."""
    table = np.array(windows, float).reshape(-1, 2)
    if not len(table):
        return table
    starts, ends = table[table[:, 0].argsort()].T
    ends = np.maximum.accumulate(ends)
    apart = starts[1:] > ends[:-1] + gap
    return np.column_stack([starts[np.append(True, apart)], ends[np.append(apart, True)]])
