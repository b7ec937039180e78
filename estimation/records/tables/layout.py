"""Where a table's rows begin, and what each column holds."""

import re
from collections import Counter
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property

from estimation.errors import InputRefused
from estimation.records.blocks import NoHistory
from estimation.records.labels import check_one_sample_a_row
from estimation.records.limits import check_size
from estimation.records.stamps import is_stamp
from estimation.records.tables.dialect import (
    MISSING,
    SPACES,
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
# So is a table of up to this many rows, of settings or events, above another that is far longer.
LONGEST_ASIDE = 100
FAR_LONGER = 5
# With no headings, and this many times as many columns as rows, a table lies on its side.
ON_ITS_SIDE = 10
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


def find_layout(lines: list[str], lines_in_all: int) -> Layout:
    """`lines` are the first of about `lines_in_all`."""
    dialect = find_dialect(lines)
    filled = [line for line in lines if line.strip()]
    rows = [dialect.split(line) for line in last_lines(filled)]
    rows = [row for row in rows if _is_mostly_values(row)]
    if is_labview(lines):  # its headers hold numbers too, and may repeat
        rows = [row for row in rows if not row[0][:1].isalpha()]
    if not rows:
        raise NoHistory(NO_TABLE)
    lengths = Counter(len(row) for row in rows[len(rows) // 2 :])
    usual = max(lengths, key=lambda length: (lengths[length], length))
    if usual > ON_ITS_SIDE * max(lines_in_all, ON_ITS_SIDE) and len(rows) == len(filled):
        raise InputRefused(
            f"It has {len(rows)} rows of {usual:,} cells, so each row seems to be a channel. "
            "Export it with one column for each channel."
        )
    check_size(usual - 1, 0)
    sample = [row for row in rows if len(row) == usual]
    shape = Layout(dialect, tuple(map(_kind, zip(*sample, strict=True))), sample, [])
    first = _first_row(shape, lines)
    longest = _widened(shape, dialect.split(lines[first]))
    layout = Layout(
        dialect, longest.kinds, [r for r in longest.sample if shape.is_row(r)], lines[:first]
    )
    for i, kind in enumerate(layout.kinds):
        if kind is Kind.TEXT:
            check_one_sample_a_row([row[i] for row in layout.sample if i < len(row)])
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
    headings: dict[str, str] = {}  # the first cell of each
    for number, line in enumerate(lines):
        cells = shape.dialect.split(line)
        if not any(cells) or len(cells) < shape.width:
            continue
        if shape.is_row(cells) and not _is_heading(shape, cells, first is not None):
            first = number if first is None else first
            clean += shape.is_clean(cells)
            if clean > LONGEST_ASIDE or (
                clean >= SHORTEST_RUN and not _is_aside(shape, clean, lines)
            ):
                break
        elif not any(map(is_value, cells)) and line not in headings:
            if clean >= SHORTEST_RUN and cells[0] in headings.values():
                break
            first, clean = None, 0
            headings[line] = cells[0]
    if first is None:
        raise NoHistory(NO_TABLE)
    return first


def _is_aside(shape: Layout, rows: int, lines: list[str]) -> bool:
    """Whether so many rows might be a small table above the real one.

    In one column, or in cells that spaces part, any remark would pass for the next one's headings.
    """
    is_plain = shape.width > 1 and shape.dialect.separator != SPACES
    return is_plain and FAR_LONGER * rows < len(lines)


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
