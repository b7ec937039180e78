"""From a chart's values to places on paper, and the round values that an axis names."""

import math
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime, timedelta
from itertools import count, takewhile

from monitoring.charts.spec import Axis, Position

Tick = tuple[float, str]

DAY = 86_400.0
MONTH = 30.5 * DAY
HEADROOM = 0.04  # of the data's span, at each end of an axis that has no range of its own
HOUR_STEPS = (1, 3, 6, 12, 24, 48, 24 * 4, 24 * 7, 24 * 14)
MONTH_STEPS = (1, 2, 3, 6)
SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class Scale:
    """An axis laid from `start` to `end` on the paper. Its ticks are about `gap` apart or more."""

    def __init__(
        self, axis: Axis, values: Iterable[Position | None], start: float, end: float, gap: float
    ) -> None:
        self.axis, self.start, self.end = axis, start, end
        self.most = max(abs(end - start) / gap, 2)
        self.first, self.last = self._reach(values)

    def place(self, value: Position | None) -> float:
        """NaN for a gap."""
        return self._place(self._number(value))

    def holds(self, value: Position) -> bool:
        return min(self.start, self.end) <= self.place(value) <= max(self.start, self.end)

    def ticks(self) -> list[Tick]:
        """Each one's place and label."""
        least = abs(self.last - self.first) / self.most
        if self.axis.rows:
            ticks: Iterable[Tick] = list(enumerate(self.axis.rows))[:: math.ceil(least)]
        elif self.axis.kind == "date":
            ticks = _dates(self.first, self.last, least)
        elif self.axis.kind == "log":
            powers = _multiples(self.first, self.last, math.ceil(least))
            ticks = [(power, f"10{f'{power:.0f}'.translate(SUPERSCRIPTS)}") for power in powers]
        else:
            step = round_step(max(least, 1) if self.axis.kind == "whole" else least)
            numbers = _multiples(self.first, self.last, step)
            ticks = [(number, f"{number:.6g}".replace("-", "−")) for number in numbers]
        return [(self._place(number), label) for number, label in ticks]

    def _place(self, number: float) -> float:
        share = (number - self.first) / (self.last - self.first)
        return self.start + share * (self.end - self.start)

    def _number(self, value: Position | None) -> float:
        if value is None:
            return math.nan
        if isinstance(value, str):  # a local time, which stays local
            return datetime.fromisoformat(value).replace(tzinfo=UTC).timestamp()
        if self.axis.kind == "log":
            return math.log10(value) if value > 0 else math.nan
        return value

    def _reach(self, values: Iterable[Position | None]) -> tuple[float, float]:
        if self.axis.rows:
            return len(self.axis.rows) - 0.5, -0.5
        numbers = [n for n in map(self._number, self.axis.range or values) if math.isfinite(n)]
        first, last = min(numbers, default=0.0), max(numbers, default=0.0)
        if first == last:
            margin = abs(first) / 2 or 1.0
        else:
            margin = 0.0 if self.axis.range else HEADROOM * (last - first)
        return first - margin, last + margin


def round_step(least: float) -> float:
    """The first of ..., 1, 2, 5, 10, ... that is not under `least`."""
    decade = 10.0 ** math.floor(math.log10(least))
    return next(factor * decade for factor in (1, 2, 5, 10, 20) if factor * decade >= least)


def _multiples(first: float, last: float, step: float) -> list[float]:
    return [i * step for i in range(math.ceil(first / step), math.floor(last / step) + 1)]


def _dates(first: float, last: float, least: float) -> Iterator[Tick]:
    """Whole hours, days or months, at least `least` seconds apart."""
    if hours := next((hours for hours in HOUR_STEPS if 3600 * hours >= least), None):
        for number in _multiples(first, last, 3600 * hours):
            moment = _moment(number)
            yield number, f"{moment.day} {moment:{'%b, %H:%M' if hours < 24 else '%b %Y'}}"
        return
    years = math.ceil(least / MONTH / 12)
    months = next((months for months in MONTH_STEPS if months * MONTH >= least), 12 * years)
    year = _moment(first).year
    starts = (datetime(year + i // 12, i % 12 + 1, 1, tzinfo=UTC) for i in count(0, months))
    for start in takewhile(lambda start: start.timestamp() <= last, starts):
        if start.timestamp() >= first:
            yield start.timestamp(), f"{start:%b %Y}"


def _moment(number: float) -> datetime:
    return datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=number)
