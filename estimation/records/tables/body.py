"""The rows of a table. Arrow reads what is regular; only the lines round a flaw are read here."""

import re
from collections import defaultdict
from typing import Any

import pyarrow as pa
from pyarrow import csv

from estimation.errors import InputRefused
from estimation.records.blocks import NoHistory, Request
from estimation.records.limits import FEWEST_SAMPLES, MAX_VALUES, MB, check_size
from estimation.records.tables.dialect import MISSING, SPACES, is_value
from estimation.records.tables.layout import (
    FAR_LONGER,
    LONG_INTEGER,
    LONGEST_ASIDE,
    NO_TABLE,
    Kind,
    Layout,
    is_labview,
)
from estimation.records.tables.store import Store
from estimation.records.tables.text import CHUNK_BYTES, Text

ARROW_TYPES = {Kind.NUMBER: pa.float64(), Kind.INTEGER: pa.int64(), Kind.STAMP: pa.string()}
NULLS = sorted({spelt for word in MISSING for spelt in (word, word.upper(), word.title())})
# Arrow shares a chunk among its threads in blocks of this size, which stay in the cache.
BLOCK_BYTES = MB
# A flawed stretch is halved until it is this short, and is then read line by line.
BY_HAND_BYTES = 8192
# The footer, and the rows that show how a whole last row looks, lie within this many bytes.
TAIL_BYTES = 32_768
# With more flawed rows than this share, the layout has been misunderstood.
MOST_FLAWED = 0.2
# LabVIEW's repeated header. It starts with a line that would pass for a row of missing values.
SEGMENT_HEADER = re.compile(rb"\n[\t,]\r?\n(?:[A-Z*].*\n)+")
FLAWS = {
    "unreadable_cells": "hold text in place of a number, which was taken as missing",
    "ragged_rows": "have too few or too many cells, and what is unclear was taken as missing",
}


def read_body(text: Text, layout: Layout, request: Request) -> dict[int, Any]:
    """The cells of each column that is not text, by the column's number."""
    body = _Body(text, layout, request)
    size = CHUNK_BYTES if request.budget is None else min(CHUNK_BYTES, 2**18)
    for chunk, is_last in text.chunks(len(layout.preamble), size):
        body.add(body.without_footer(chunk) if is_last else chunk)
        check_size(len(body.types) - 1, body.store.rows)
        if request.budget and body.store.rows * len(body.types) >= request.budget and not is_last:
            request.partial = True
            break
    if not body.store.rows or body.is_prose():
        raise NoHistory(NO_TABLE)
    body.report_flaws()
    return body.store.columns()


class _Body:
    def __init__(self, text: Text, layout: Layout, request: Request) -> None:
        self.text, self.layout, self.request = text, layout, request
        self.types = {i: ARROW_TYPES[k] for i, k in enumerate(layout.kinds) if k is not Kind.TEXT}
        most = (request.budget or MAX_VALUES) // max(len(self.types), 1)
        self.store = Store(self.types, min(text.expected_lines, most))
        self.flaws: dict[str, list[tuple[int, str]]] = defaultdict(list)
        self.above = [cells for line in layout.preamble if any(cells := layout.dialect.split(line))]
        self.headings = {cells[0] for cells in self.above}
        self.remarks = 0
        self.spaced = layout.dialect.separator == SPACES
        self.options = {
            "read_options": csv.ReadOptions(
                column_names=[str(i) for i in range(len(layout.kinds))],
                block_size=BLOCK_BYTES,
            ),
            "parse_options": csv.ParseOptions(delimiter=layout.dialect.separator),
            "convert_options": csv.ConvertOptions(
                column_types={str(i): kind for i, kind in self.types.items()},
                include_columns=[str(i) for i in self.types],
                decimal_point=layout.dialect.decimal,
                null_values=NULLS,
                strings_can_be_null=True,
            ),
        }

    def add(self, chunk: bytes) -> None:
        if is_labview(self.layout.preamble):
            chunk = SEGMENT_HEADER.sub(b"\n", chunk)
        if self.spaced:
            chunk = b"\n".join([b" ".join(line.split()) for line in chunk.split(b"\n")])
        self._add(chunk)

    def _add(self, chunk: bytes) -> None:
        try:
            table = csv.read_csv(pa.BufferReader(chunk), **self.options)
        except pa.ArrowInvalid:
            middle = chunk.find(b"\n", len(chunk) // 2, -1) + 1
            if len(chunk) <= BY_HAND_BYTES or not middle:
                self._add_by_hand(chunk)
            else:
                self._add(chunk[:middle])
                self._add(chunk[middle:])
            return
        for batch in table.to_batches():
            self.store.add(batch.columns, batch.num_rows)

    def _add_by_hand(self, chunk: bytes) -> None:
        rows: list[list[Any]] = []
        for line in map(self.text.decode, chunk.split(b"\n")):
            cells = self.layout.dialect.split(line.strip("\0")) if line.strip("\0 ") else None
            place = (self.store.rows + len(rows) + 1, line)
            if cells is not None and not self._is_remark(cells):
                rows.append(self._values(cells, place))
            elif cells and any(cells):
                self._check_same_columns(cells, place)
                self.remarks += 1
        if rows:
            self.store.add(map(pa.array, zip(*rows, strict=True), self.types.values()), len(rows))

    def _check_same_columns(self, cells: list[str], place: tuple[int, str]) -> None:
        """Refuse headings that come again in another order, or with other names or units."""
        if cells in self.above:
            return
        names = _names(cells)
        alike = [_names(row) for row in self.above if row[0] == cells[0] and self._heads(row)]
        if alike and self._heads(cells) and names not in alike and not cells[0].startswith("#"):
            raise InputRefused(
                f"Its headings change before row {place[0]:,}, to {place[1][:80]!r}. "
                "Split the file there, and give both parts."
            )

    def _heads(self, cells: list[str]) -> bool:
        """Whether a line has a word for each column."""
        words = [cell for cell in cells if cell]
        is_wide = 1 < self.layout.width <= len(words) <= len(self.layout.kinds)
        return is_wide and not any(
            re.search(r"\d[.:/-]\d", word) or is_value(word) for word in words
        )

    def is_prose(self) -> bool:
        """Whether the rows are only a few lines of a text that happen to hold numbers."""
        rows = self.store.rows
        if rows < FEWEST_SAMPLES:
            return sum(map(bool, self.text.head)) > FEWEST_SAMPLES + 2 * rows
        return rows < LONGEST_ASIDE and 2 * self.remarks > rows

    def _is_remark(self, cells: list[str]) -> bool:
        """Whether a line is a repeated heading or a note, and so takes up no time."""
        if not any(cells):
            return len(cells) < self.layout.width
        if self.layout.is_row(cells):
            return False
        if cells[0] in self.headings or cells[0].startswith(("#", "%", "//", "***")):
            return True
        return self.layout.width > 1 and (
            len(cells) < self.layout.width or not any(map(is_value, cells))
        )

    def _values(self, cells: list[str], place: tuple[int, str]) -> list[Any]:
        count = len(self.layout.kinds)
        too_long = any(map(is_value, cells[count:]))
        if too_long or len(cells) < self.layout.width:
            self.flaws["ragged_rows"].append(place)
            if too_long or self.spaced:  # then nothing shows which cell is which
                cells = cells[:1]
        cells = cells + [""] * (count - len(cells))
        values = [self._value(cells[i], self.layout.kinds[i]) for i in self.types]
        if any(value is NotImplemented for value in values):
            self.flaws["unreadable_cells"].append(place)
        return [None if value is NotImplemented else value for value in values]

    def _value(self, cell: str, kind: Kind) -> Any:
        if kind is Kind.STAMP or not cell:
            return cell or None
        if kind is Kind.INTEGER:
            return (
                int(cell) if LONG_INTEGER.fullmatch(cell) and int(cell) < 2**63 else NotImplemented
            )
        number = self.layout.dialect.number(cell)
        return NotImplemented if number is None else number

    def without_footer(self, chunk: bytes) -> bytes:
        """The last chunk, less what follows its last whole row."""
        start = chunk.rfind(b"\n", 0, max(len(chunk) - TAIL_BYTES, 0)) + 1
        lines = chunk[start:].split(b"\n")
        rows = [self.layout.dialect.split(self.text.decode(line)) for line in lines]
        if any(rows[-1]) and self._is_cut(
            rows[-1], [r for r in rows[-200:-1] if self.layout.is_row(r)]
        ):
            self.request.warn("cut_file", "Its last line is cut short, and was dropped.")
            rows.pop()
        del rows[self._start_of_aside(rows, self.store.rows + chunk.count(b"\n")) :]
        while rows and self._is_footer(rows[-1]):
            rows.pop()
        return chunk[: start + sum(len(line) + 1 for line in lines[: len(rows)])]

    def _start_of_aside(self, rows: list[list[str]], rows_in_all: int) -> int:
        """Where a small table with other headings begins, set off below the real one."""
        longest = min(LONGEST_ASIDE, rows_in_all // FAR_LONGER)
        for at in range(max(len(rows) - longest, 1), len(rows)):
            is_new = self._heads(rows[at]) and rows[at][0] not in self.headings
            if is_new and not self.layout.is_row(rows[at]) and not self.layout.is_row(rows[at - 1]):
                return at
        return len(rows)

    def _is_footer(self, cells: list[str]) -> bool:
        """Totals under a table have a label, or else nothing, where a row has its first value."""
        unlabelled = cells and not cells[0] and all(row[0] for row in self.layout.sample[:-3])
        alone = len(cells) == 1 < self.layout.width
        is_total = (
            (unlabelled or alone) and self.layout.kinds[0] is not Kind.TEXT and self._has_clock()
        )
        return bool(is_total) or not self.layout.is_row(cells)

    def _has_clock(self) -> bool:
        return self.layout.kinds[0] is Kind.STAMP or any(
            re.match("(?i)time", h) for h in self.headings
        )

    def _is_cut(self, last: list[str], earlier: list[list[str]]) -> bool:
        """Whether a last line with no line end has fewer cells or digits than any before it."""
        if not earlier or not re.match(r"[-+.\d]|$", last[0]):
            return False
        if len(last) < min(self.layout.width, len(earlier[-1])):
            return True
        at = len(last) - 1
        if at not in self.types or not all(at < len(row) and row[at] for row in earlier):
            return False
        if not last[at] or self._value(last[at], self.layout.kinds[at]) is NotImplemented:
            return True
        lengths = {_decimals(row[at]) for row in earlier if is_value(row[at])}
        slack = 0 if len(lengths) == 1 else 1  # numbers that drop their trailing zeros vary
        return is_value(last[at]) and _decimals(last[at]) < min(lengths, default=0) - slack

    def report_flaws(self) -> None:
        for code, flawed in self.flaws.items():
            row, line = flawed[0]
            first = f"row {row:,}: {line[:80]!r}"
            if (
                code == "ragged_rows"
                and self.spaced
                and len(flawed) > MOST_FLAWED * self.store.rows
            ):
                raise InputRefused(
                    f"Its rows differ in length, as at {first}. "
                    "Export it with commas or tabs, so that empty cells keep their place."
                )
            message = f"{len(flawed):,} of its rows {FLAWS[code]}. The first is {first}."
            self.request.warn(code, message)


def _names(cells: list[str]) -> list[str]:
    return [cell.casefold() for cell in cells if cell]


def _decimals(cell: str) -> int:
    """The characters from the decimal mark on."""
    return len(cell.lstrip("+-").lstrip("0123456789"))
