"""Where a table's rows begin, and what each column holds."""

import re
from collections import Counter
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from itertools import pairwise

from estimation.errors import InputRefused
from estimation.records.blocks import NoHistory
from estimation.records.limits import check_size
from estimation.records.stamps import is_stamp
from estimation.records.tables.dialect import (
    MISSING,
    Dialect,
    find_dialect,
    is_number,
    is_value,
    last_lines,
)

# Whole numbers this long, such as Unix nanoseconds, lose digits as floats.
LONG_INTEGER = re.compile(r"\d{16,19}", re.ASCII)
_HAS_NUMBER = re.compile(r"(?<!\w)\d")
# Fewer rows than this, above the headings, are part of the preamble.
SHORTEST_RUN = 3
NO_TABLE = "It holds no rows of numbers. Check that it is the logger's data file, and is whole."


class Kind(Enum):
    NUMBER = auto()
    INTEGER = auto()
    STAMP = auto()
    TEXT = auto()


@dataclass(frozen=True)
class Layout:
    """`preamble` is every line above the first row. `sample` is some typical rows."""

    dialect: Dialect
    kinds: tuple[Kind, ...]
    sample: list[list[str]]
    preamble: list[str]

    @cached_property
    def width(self) -> int:
        """The number of cells in a row, less those that are empty or text at its end."""
        filled = (
            i + 1
            for row in self.sample
            for i, (cell, kind) in enumerate(zip(row, self.kinds, strict=False))
            if cell and kind is not Kind.TEXT
        )
        return max(filled, default=0)

    def is_row(self, cells: list[str]) -> bool:
        """Whether its first value is one, or is at least a spoilt number among sound ones."""
        pairs = zip(cells, self.kinds, strict=False)
        filled = [(cell, kind) for cell, kind in pairs if cell and kind is not Kind.TEXT]
        if not filled:
            return False
        (first, kind), others = filled[0], filled[1:]
        if kind is Kind.STAMP:
            return is_stamp(first)
        if self.dialect.number(first) is not None:
            return True
        is_whole = others and len(cells) >= len(self.kinds)
        return bool(is_whole and _HAS_NUMBER.search(first) and all(is_value(c) for c, _ in others))

    def is_clean(self, cells: list[str]) -> bool:
        """Whether every cell that should be a number is one, or is missing."""
        numbers = (c for c, kind in zip(cells, self.kinds, strict=False) if kind is Kind.NUMBER)
        return all(self.dialect.number(cell) is not None for cell in numbers)


def is_labview(lines: list[str]) -> bool:
    return bool(lines) and lines[0].startswith("LabVIEW Measurement")


def find_layout(lines: list[str]) -> Layout:
    dialect = find_dialect(lines)
    rows = [dialect.split(line) for line in last_lines([line for line in lines if line.strip()])]
    rows = [row for row in rows if _is_mostly_values(row)]
    if is_labview(lines):  # its headers hold numbers too, and may repeat
        rows = [row for row in rows if not row[0][:1].isalpha()]
    if not rows:
        raise NoHistory(NO_TABLE)
    lengths = Counter(len(row) for row in rows[len(rows) // 2 :])
    usual = max(lengths, key=lambda length: (lengths[length], length))
    check_size(usual - 1, 0)
    sample = [row for row in rows if len(row) == usual]
    shape = Layout(dialect, tuple(map(_kind, zip(*sample, strict=True))), sample, [])
    first = _first_row(shape, lines)
    longest = _widened(shape, dialect.split(lines[first]))
    layout = Layout(
        dialect, longest.kinds, [r for r in longest.sample if shape.is_row(r)], lines[:first]
    )
    _check_one_sample_a_row(layout)
    return layout


def _is_mostly_values(row: list[str]) -> bool:
    values = sum(map(is_value, row))
    return values > 0 and 3 * values >= sum(cell.lower() not in MISSING for cell in row)


def _kind(cells: tuple[str, ...]) -> Kind:
    filled = [cell for cell in cells[len(cells) // 2 :] if cell.lower() not in MISSING]
    if filled and all(LONG_INTEGER.fullmatch(cell) for cell in filled):
        return Kind.INTEGER
    numbers = sum(map(is_number, filled))
    if numbers < len(filled) / 2 < sum(map(is_stamp, filled)):
        return Kind.STAMP
    return Kind.NUMBER if numbers or not filled else Kind.TEXT


def _first_row(shape: Layout, lines: list[str]) -> int:
    """The first line that is a whole row, unless new headings follow it before the table does."""
    first, clean = None, 0
    headings = set()
    for number, line in enumerate(lines):
        cells = shape.dialect.split(line)
        if not any(cells) or len(cells) < shape.width:
            continue
        if shape.is_row(cells) and not _is_heading(shape, cells, first is not None):
            first = number if first is None else first
            if (clean := clean + shape.is_clean(cells)) == SHORTEST_RUN:
                break
        elif not any(map(is_value, cells)) and line not in headings:
            first, clean = None, 0
            headings.add(line)
    if first is None:
        raise NoHistory(NO_TABLE)
    return first


def _is_heading(shape: Layout, cells: list[str], after_row: bool) -> bool:
    """Whether a line that starts like a row is a heading: "-,g,g", or "1,2,3" over decimals."""
    if after_row:
        return False
    if not any(map(is_value, cells)):
        return set(cells) == {"-"} or any(cell.lower() not in MISSING for cell in cells)
    names = [cell for cell in cells if cell]
    counts = any(names == [str(n + i) for i in range(len(names))] for n in (0, 1))
    decimals = [not cell.lstrip("-").isdigit() for row in shape.sample[-9:] for cell in row if cell]
    return counts and len(names) > 1 and sum(decimals) > 0.6 * len(decimals)


def _widened(shape: Layout, first: list[str]) -> Layout:
    """Channels that end early may leave the later rows short. The first row shows them all."""
    extra = first[len(shape.kinds) :]
    if not any(extra) or not all(shape.dialect.number(cell) is not None for cell in extra):
        return shape
    kinds = shape.kinds + (Kind.NUMBER,) * len(extra)
    return Layout(shape.dialect, kinds, [first, *shape.sample], [])


def _check_one_sample_a_row(layout: Layout) -> None:
    """Refuse a table in which the sensors take turns, each row naming its own."""
    rows = layout.sample
    for i, kind in enumerate(layout.kinds):
        names = [row[i] for row in rows if i < len(row)] if kind is Kind.TEXT else []
        turns = sum(one != other for one, other in pairwise(names))
        if len(names) >= 10 and turns > 0.9 * len(names) and 3 * len(set(names)) <= len(names):
            raise InputRefused(
                f"Its rows take turns between {names[0]!r}, {names[1]!r} and perhaps others. "
                "Export one column for each sensor, or one file for each."
            )
