"""Tables of text. The file's head decides the dialect and layout, once; Arrow reads the rest."""

from typing import BinaryIO

import numpy as np

from estimation.records.blocks import Block, Request
from estimation.records.columns import Column, to_blocks
from estimation.records.tables.body import read_body
from estimation.records.tables.headings import read_headings
from estimation.records.tables.layout import find_layout
from estimation.records.tables.text import Text


def read_table(file: BinaryIO, request: Request) -> list[Block]:
    text = Text(file)
    layout = find_layout(text.head)
    headings = read_headings(layout)
    cells = read_body(text, layout, request)
    columns = [
        Column(name, unit, cells[i])
        for i, (name, unit) in enumerate(zip(headings.names, headings.units, strict=True))
        if i in cells and (i in headings.named or _holds_anything(cells[i]))
    ]
    return to_blocks(columns, request, headings.rate, headings.start)


def _holds_anything(cells: object) -> bool:
    return not (isinstance(cells, np.ndarray) and np.isnan(cells).all())
