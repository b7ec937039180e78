"""Tables of text. The file's head decides the dialect and layout, once; Arrow reads the rest."""

import re
from typing import BinaryIO

import numpy as np

from estimation.records.blocks import Block, Request
from estimation.records.columns import Column, to_blocks
from estimation.records.tables.body import read_body
from estimation.records.tables.headings import read_headings
from estimation.records.tables.layout import Kind, Layout, find_layout
from estimation.records.tables.text import Text


def read_table(file: BinaryIO, request: Request) -> list[Block]:
    text = Text(file)
    layout = find_layout(text.head, text.expected_lines)
    headings = read_headings(layout)
    cells = read_body(text, layout, request)
    columns = [
        Column(name, unit, cells[i])
        for i, (name, unit) in enumerate(zip(headings.names, headings.units, strict=True))
        if i in cells and (i in headings.named or _holds_anything(cells[i]))
    ]
    _warn_of_numbers_as_text(layout, headings.names, request)
    return to_blocks(columns, request, headings.rate, headings.start)


def _warn_of_numbers_as_text(layout: Layout, names: list[str], request: Request) -> None:
    """A column of text is no channel, but one such as "0.5 g" was meant to be."""
    for name, kind, cell in zip(names, layout.kinds, layout.sample[-1], strict=False):
        if kind is Kind.TEXT and re.fullmatch(r"[-+−<>]? ?\d+[.,]\d+ ?[^\d\s][^\s]{0,7}", cell):
            request.warn(
                "unreadable_cells",
                f"The column {name!r} was not read, since its numbers have text beside them, as "
                f"in {cell!r}. Put the unit in the heading only.",
            )


def _holds_anything(cells: object) -> bool:
    return not (isinstance(cells, np.ndarray) and np.isnan(cells).all())
