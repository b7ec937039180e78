"""PEER's AT2 files, and the VT2 and DT2 files that come with them."""

import re

import numpy as np

from estimation.errors import InputRefused
from estimation.records.blocks import Block, Request, Trace
from estimation.records.fortran import CUT_HEADER, counted, history_name, rate_of, read_lines

_STEP = r"(\d*\.?\d+(?:E[-+]?\d+)?)"
_COUNT_AND_STEP = re.compile(
    rf"NPTS *= *(\d+)[ ,]*DT *= *{_STEP}|(\d+)[ ,]+{_STEP}[ ,]+NPTS", re.IGNORECASE
)
_QUANTITY = re.compile(r"(accel|veloc|displ).* units of ([\w/^*]+)", re.IGNORECASE)
# A minus sign may touch the number before it.
_TOUCHING = re.compile(r"(?<=\d)-")


def read(request: Request) -> list[Block]:
    lines = read_lines(request)
    found = [
        (n, match) for n, line in enumerate(lines[:6]) if (match := _COUNT_AND_STEP.search(line))
    ]
    if not found:
        raise InputRefused(CUT_HEADER)
    last, match = found[0]
    count, step = filter(None, match.groups())
    stated = _QUANTITY.search("\n".join(lines[:last]))
    quantity, unit = (stated[1], stated[2].lower()) if stated else ("acceleration", "g")
    body = "\n".join(lines[last + 1 :])
    cells = _TOUCHING.sub(" -", body).split()
    if len(cells) > 1 and not body[-1].isspace() and _tail(cells[-1]) < _tail(cells[-2]):
        cells.pop()
    values = counted(np.array(cells, float), int(count), request)
    return [
        Block([Trace(history_name(request.stem, quantity), unit, values)], rate_of(float(step)))
    ]


def _tail(cell: str) -> int:
    """The characters after the point: the same for every number but one that is cut."""
    return len(cell.partition(".")[2])
