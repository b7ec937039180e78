"""The data of a chart's panel: lines, bands, points, whiskers and bars."""

import math
from collections.abc import Iterable, Sequence

from reportlab.lib.colors import Color, Whiter

from monitoring.charts.spec import Bars, Series
from monitoring.drawings.scene import Point
from monitoring.report.pen import Pen, corners
from monitoring.report.scales import Scale
from monitoring.report.style import colour, width_of

BAND_TINT = 0.2
DOTTED = (0.5, 2)
LINES = ("line", "dashed", "joined", "profile")


def ink_of(role: str) -> Color:
    """Amber is darker as text than as a mark."""
    return colour("warn-mark" if role == "warn" else role)


def unbroken(whole: Iterable[bool], breaks: Iterable[int] = ()) -> list[list[int]]:
    """The indices of each stretch of whole points, which a gap or a break ends."""
    runs: list[list[int]] = [[]]
    parted = set(breaks)
    for index, is_whole in enumerate(whole):
        if index in parted or not is_whole:
            runs.append([])
        if is_whole:
            runs[-1].append(index)
    return [run for run in runs if run]


def draw_series(pen: Pen, series: Series, x: Scale, y: Scale) -> None:
    points = [(x.place(a), y.place(b)) for a, b in zip(series.x, series.y, strict=True)]
    if series.style == "profile":
        _whiskers(pen, series, points, x)
    elif series.low:
        _band(pen, series, points, y)
    for run in unbroken((math.isfinite(a + b) for a, b in points), series.breaks):
        draw_run(pen, series, [points[i] for i in run])


def draw_run(pen: Pen, series: Series, points: Sequence[Point]) -> None:
    ink = ink_of(series.colour)
    if series.style in LINES:
        pen.line(points, ink, 0.6, DOTTED if series.style == "dashed" else ())
    if series.style in ("line", "dashed") and len(points) > 1:
        return
    for x, y in points:
        if series.style == "alarms":
            pen.area([(x - 3.2, y), (x, y + 3.2), (x + 3.2, y), (x, y - 3.2)], ink)
        elif series.style == "crosses":
            pen.line([(x - 2, y - 2), (x + 2, y + 2)], ink, 0.7)
            pen.line([(x - 2, y + 2), (x + 2, y - 2)], ink, 0.7)
        else:
            pen.dot((x, y), 1.5, ink)


def _band(pen: Pen, series: Series, points: Sequence[Point], y: Scale) -> None:
    """A point with no neighbour has a whisker instead."""
    ink = ink_of(series.colour)
    low, high = (
        [(x, y.place(bound)) for (x, _), bound in zip(points, bounds, strict=True)]
        for bounds in (series.low, series.high)
    )
    whole = (math.isfinite(sum(a + b)) for a, b in zip(low, high, strict=True))
    for run in unbroken(whole, series.breaks):
        outline = [*(low[i] for i in run), *(high[i] for i in reversed(run))]
        if len(run) > 1:
            pen.area(outline, Whiter(ink, BAND_TINT))
        else:
            pen.line(outline, ink)


def _whiskers(pen: Pen, series: Series, points: Sequence[Point], x: Scale) -> None:
    """A value that is only a lower bound has an arrow instead of its upper whisker."""
    ink = ink_of(series.colour)
    for (at, y), low, high in zip(points, series.low, series.high, strict=True):
        pen.line([(x.place(low), y), (at if high is None else x.place(high), y)], ink)
        if high is None:
            pen.area([(at + 2, y - 2.5), (at + 7, y), (at + 2, y + 2.5)], ink)


def draw_bars(pen: Pen, bars: Bars, x: Scale, y: Scale) -> None:
    ink, half = ink_of(bars.colour), bars.thickness / 2
    for i, (row, start, end) in enumerate(zip(bars.rows, bars.starts, bars.ends, strict=True)):
        left, right = x.place(start), x.place(end)
        pen.area(corners(left, y.place(row + half), right, y.place(row - half)), ink, ink, 0.3)
        if bars.texts and width_of(bars.texts[i]) + 6 < right - left:
            pen.label((left + 3, y.place(row)), bars.texts[i], "surface")
