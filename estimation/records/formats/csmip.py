"""Corrected (V2) files of the California Strong Motion Instrumentation Program."""

import re
from datetime import datetime
from itertools import pairwise

from estimation.errors import InputRefused
from estimation.records import fortran
from estimation.records.blocks import Block, Request, Trace
from estimation.records.stamps import parse_date

TEXT_LINES = 25
USUAL_FORMAT = (8, 10)
UNITS = {"accel": "cm/s2", "veloc": "cm/s", "displ": "cm"}

_CHANNEL = re.compile(r"\s*corrected accelerogram.*?chan\D{0,3}(\d+)", re.IGNORECASE)
_STATION_CHANNEL = re.compile(r"sta\.? *cha?n:? *(\d+)", re.IGNORECASE)
_SERIES = re.compile(
    r" *(\d+) +points of (accel|veloc|displ) data equally spaced at +(\d*\.\d+) *sec"
    r"\W+(?:(?:in|units:) +([\w/]+))?",
    re.IGNORECASE,
)
_START = re.compile(
    r"(start|trigger) time: *(\d+)/ ?(\d+)/ ?(\d+),? +(\d+): ?(\d+): ?([\d.]+) *([a-z]{3})?(.*)",
    re.IGNORECASE,
)
_LOW_QUALITY = re.compile(r"Q *= *[0-2]|low|approx|\?", re.IGNORECASE)


def read(request: Request) -> list[Block]:
    lines = fortran.read_lines(request)
    firsts = [n for n, line in enumerate(lines) if _CHANNEL.match(line)]
    channels = [_channel(lines[a:b], request) for a, b in pairwise([*firsts, len(lines)])]
    if not channels or not all(channels):
        raise InputRefused(fortran.CUT_HEADER)
    return [block for channel in channels for block in channel]


def _channel(lines: list[str], request: Request) -> list[Block]:
    """A channel's acceleration, velocity and displacement."""
    header = "\n".join(lines[:TEXT_LINES])
    number = _STATION_CHANNEL.search(header) or _CHANNEL.match(header)
    assert number is not None
    start, is_rough = _start(header)
    end = next((n for n, line in enumerate(lines) if line.startswith("/&")), len(lines))
    series = [(n, match) for n, line in enumerate(lines[:end]) if (match := _SERIES.match(line))]
    blocks = []
    for (first, match), stop in zip(series, [*(n for n, _ in series[1:]), end], strict=False):
        count, quantity, step, unit = match.groups()
        layout = fortran.stated_format(lines[first]) or USUAL_FORMAT
        trace = Trace(
            fortran.history_name(f"chan_{int(number[1])}", quantity),
            fortran.unit_name(unit) if unit else UNITS[quantity.lower()],
            fortran.counted(fortran.fields(lines[first + 1 : stop], *layout), int(count), request),
        )
        blocks.append(Block([trace], fortran.rate_of(float(step)), start, start_is_rough=is_rough))
    return blocks


def _start(header: str) -> tuple[datetime | None, bool]:
    """The first sample's time, and whether it is too rough to align channels by."""
    if not (match := _START.search(header)):
        return None, False
    kind, month, day, year, hour, minute, second, zone, remark = match.groups()
    if len(year) <= 2:
        year = int(year) + (1900 if int(year) > 60 else 2000)
    time = f"{hour}:{minute}:{float(second):06.3f} {(zone or '').upper()}"
    is_rough = kind.lower() == "trigger" or bool(_LOW_QUALITY.search(remark))
    return parse_date(f"{year}-{month}-{day} {time}"), is_rough
