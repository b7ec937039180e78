"""A chart of `monitoring.charts`, on paper: its panels, axes, rules and legend."""

from collections.abc import Sequence

from reportlab.lib.colors import Whiter
from reportlab.platypus import Flowable

from monitoring.charts.spec import Bars, Chart, Panel, Rule, Series
from monitoring.report.pen import Pen, corners
from monitoring.report.scales import Scale
from monitoring.report.series import DOTTED, LINES, draw_bars, draw_run, draw_series, ink_of
from monitoring.report.style import PIXEL, SMALL, colour, fitted, width_of

LEFT, RIGHT, BOTTOM = 56.0, 14.0, 28.0  # the margins for the axes' labels
ABOVE_PANEL, LEGEND = 16.0, 12.0
TALLEST = 600.0  # with its caption, it fits a page
X_TICK_GAP, Y_TICK_GAP, ROW_GAP = 56.0, 12.0, 8.0
SPAN_TINT = 0.1
LONGEST_NOTE = 110.0


class Plot(Flowable):
    def __init__(self, chart: Chart, width: float) -> None:
        super().__init__()
        self.chart, self.width = chart, width
        drawn: list[Series | Bars] = []
        for panel in chart.panels:
            drawn += [*panel.series, *panel.bars]
        named = {one.name: one for one in drawn}
        self.legend = list(named.values()) if len(named) > 1 else []
        margins = BOTTOM + LEGEND * bool(self.legend)
        wanted = ABOVE_PANEL + PIXEL * chart.height
        self.rise = min(wanted, (TALLEST - margins) / len(chart.panels))
        self.height = margins + self.rise * len(chart.panels)

    def draw(self) -> None:
        pen, panels = Pen(self.canv), self.chart.panels
        positions = (at for panel in panels for series in panel.series for at in series.x)
        x = Scale(self.chart.x, positions, LEFT, self.width - RIGHT, X_TICK_GAP)
        shared_title = len({panel.y.title for panel in panels}) == 1
        for number, panel in enumerate(reversed(panels)):
            bottom = BOTTOM + number * self.rise
            values = (v for one in panel.series for v in (*one.y, *one.low, *one.high))
            gap = ROW_GAP if panel.y.rows else Y_TICK_GAP
            y = Scale(panel.y, values, bottom, bottom + self.rise - ABOVE_PANEL, gap)
            _panel(pen, panel, x, y)
            if not shared_title:
                _upright(pen, fitted(panel.y.title, self.rise), (y.start + y.end) / 2)
        if shared_title:
            _upright(pen, panels[0].y.title, BOTTOM + (len(panels) * self.rise - ABOVE_PANEL) / 2)
        for place, label in x.ticks():
            pen.label((place, BOTTOM - 7), label, anchor="middle")
        pen.label(((x.start + x.end) / 2, BOTTOM - 19), self.chart.x.title, anchor="middle")
        _legend(pen, self.legend, self.height - LEGEND / 2)


def _upright(pen: Pen, title: str, middle: float) -> None:
    with pen.moved((SMALL / 2, middle), degrees=90):
        pen.label((0, 0), title, anchor="middle")


def _panel(pen: Pen, panel: Panel, x: Scale, y: Scale) -> None:
    outline = corners(x.start, y.start, x.end, y.end)
    with pen.clipped(outline):
        for span in panel.spans:
            tint = Whiter(ink_of(span.colour), SPAN_TINT)
            pen.area(corners(x.place(span.start), y.start, x.place(span.end), y.end), tint, tint, 2)
    _grid(pen, x, y)
    pen.line([*outline, outline[0]], colour("line"))
    with pen.clipped(outline):
        for series in panel.series:
            draw_series(pen, series, x, y)
        for bars in panel.bars:
            draw_bars(pen, bars, x, y)
    _levels(pen, panel.levels, x, y)
    _marks(pen, panel, x, y)
    pen.label((x.start, y.end + 6), fitted(panel.title, x.end - x.start), "text")


def _grid(pen: Pen, x: Scale, y: Scale) -> None:
    faint = colour("surface-sunken")
    for place, _ in x.ticks():
        pen.line([(place, y.start), (place, y.end)], faint)
    for place, label in y.ticks():
        pen.label((x.start - 3, place), fitted(label, LEFT - 2 * SMALL), anchor="end")
        if not y.axis.rows:
            pen.line([(x.start, place), (x.end, place)], faint)


def _levels(pen: Pen, levels: Sequence[Rule], x: Scale, y: Scale) -> None:
    for level in levels:
        if y.holds(level.at):
            place, note = y.place(level.at), fitted(level.label, LONGEST_NOTE)
            pen.line([(x.start, place), (x.end, place)], ink_of(level.colour), 0.6, DOTTED)
            pen.label((x.end - 2, place + 4.5), note, level.colour, "end")


def _marks(pen: Pen, panel: Panel, x: Scale, y: Scale) -> None:
    """Vertical rules. They and the spans are labelled where there is room, on either side."""
    marks = [mark for mark in panel.marks if x.holds(mark.at)]
    for mark in marks:
        place = x.place(mark.at)
        pen.line([(place, y.start), (place, y.end)], ink_of(mark.colour), 0.6, DOTTED)
    taken = [(-1.0, x.start), (x.end, 2 * x.end)]
    spans = [Rule(span.start, span.label, span.colour) for span in panel.spans]
    for rule in (*marks, *spans):
        note, place = fitted(rule.label, LONGEST_NOTE), x.place(rule.at)
        length = width_of(note) + 4
        free = (
            start
            for start in (place, place - length)
            if all(start >= right or start + length <= left for left, right in taken)
        )
        if note and (start := next(free, None)) is not None:
            taken.append((start, start + length))
            pen.label((start + 2, y.start + 5), note, rule.colour)


def _legend(pen: Pen, entries: Sequence[Series | Bars], y: float) -> None:
    x = LEFT
    for entry in entries:
        if isinstance(entry, Bars):
            half = 4 * entry.thickness
            pen.area(corners(x, y - half, x + 12, y + half), ink_of(entry.colour))
        else:
            draw_run(pen, entry, [(x, y), (x + 12, y)] if entry.style in LINES else [(x + 8, y)])
        name = fitted(entry.name, LONGEST_NOTE)
        pen.label((x + 16, y), name)
        x += 28 + width_of(name)
