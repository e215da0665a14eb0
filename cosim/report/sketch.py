"""Glucose as a small drawing that needs no script, for notebooks and for pages with many runs."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..kernel.actor import Floats
from ..kernel.clock import MINUTE_MS, clock_text
from .charts import GREEN, INK, ORANGE, merged
from .thinning import kept

_WIDTH, _LEFT, _BELOW = 720, 48, 22

Line = tuple[str, str, str, Floats]
"""A name of our own, a colour, a pattern of dashes, and a value for each time."""


def sketch(
    times_min: Floats,
    lines: Sequence[Line],
    windows_min: Sequence[tuple[float, float]],
    start_of_day_ms: int,
    height_px: int = 220,
) -> str:
    """As SVG. The last line is drawn on top, and the windows are shaded."""
    top_mg_dl = 1.15 * max(200.0, *(float(np.nan_to_num(line[3]).max()) for line in lines))

    def x(minute: Any) -> Any:
        return np.round(_LEFT + (_WIDTH - _LEFT) * minute / times_min[-1], 1)

    def y(mg_dl: Any) -> Any:
        return np.round((height_px - _BELOW) * (1 - mg_dl / top_mg_dl), 1)

    def box(start_min: float, end_min: float, low: float, high: float, color: str) -> str:
        corners = f"M{x(start_min)} {y(low)}H{x(end_min)}V{y(high)}H{x(start_min)}z"
        return f'<path d="{corners}" fill="{color}" opacity=".15"/>'

    def text(left: float, top: float, words: object, anchor: str, color: str = INK) -> str:
        return f'<text x="{left}" y="{top}" text-anchor="{anchor}" fill="{color}">{words}</text>'

    parts = [box(0, times_min[-1], 70, 180, GREEN), text(0, 12, "mg/dL", "start")]
    parts += [box(start, end, 0, top_mg_dl, ORANGE) for start, end in merged(windows_min)[:100]]
    parts += [text(_LEFT - 6, y(level) + 4, level, "end") for level in (70, 180)]
    for minute, anchor in ((0, "start"), (times_min[-1] / 2, "middle"), (times_min[-1], "end")):
        parts.append(
            text(x(minute), height_px - 6, clock_text(start_of_day_ms, minute * MINUTE_MS), anchor)
        )
    for place, (name, color, dash, values) in enumerate(reversed(lines)):
        parts.append(
            text(
                _LEFT + 10 + 7 * sum(len(line[0]) + 2 for line in lines[len(lines) - place :]),
                12,
                name,
                "start",
                color,
            )
        )
        chosen = kept(times_min, values)
        known = np.isfinite(values[chosen])
        moves = np.where(np.append(False, known[:-1]), "L", "M")[known]
        points = zip(moves, x(times_min[chosen][known]), y(values[chosen][known]), strict=True)
        path = "".join(f"{move}{left} {top}" for move, left, top in points)
        parts.append(
            f'<path d="{path}" fill="none" stroke="{color}" stroke-dasharray="{dash or 0}"/>'
        )
    style = f"max-width:{_WIDTH}px;background:white;font:12px sans-serif"
    frame = f'viewBox="0 0 {_WIDTH} {height_px}" style="{style}" role="img" aria-label="Glucose"'
    return f"<svg {frame}>{''.join(parts)}</svg>"
