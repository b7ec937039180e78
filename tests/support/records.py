"""A small clean record, and ways to write it as a logger would."""

import numpy as np
from numpy.testing import assert_allclose

from estimation.records import read_record
from estimation.structures.description import RecordHints

RATE = 100.0
VALUES = np.random.default_rng(3).normal(size=(600, 3)).round(5)
TIME = np.arange(len(VALUES)) / RATE
NAMES = ["a1", "a2", "a3"]


def rows(times=TIME, values=VALUES, stamp="{:.2f}"):
    """Lines of comma-separated text. With `times` None, they have no time column."""
    cells = [",".join(f"{value:.5f}" for value in row) for row in values]
    if times is None:
        return cells
    return [f"{stamp.format(time)},{line}" for time, line in zip(times, cells, strict=True)]


def table(lines=None, header="time,a1,a2,a3"):
    return "\n".join([*([header] if header else []), *(rows() if lines is None else lines)]) + "\n"


def write(folder, content, name="record.dat"):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def read(folder, content, **hints):
    return read_record(write(folder, content), RecordHints(**hints))


def matrix(record):
    return np.column_stack([channel.values for channel in record.channels])


def names(record):
    return [channel.name for channel in record.channels]


def units(record):
    return [channel.unit for channel in record.channels]


def codes(record):
    return [warning.code for warning in record.warnings]


def assert_reads(record, values=VALUES, rate=RATE, warnings=(), rate_within=1e-6):
    assert codes(record) == list(warnings), record.warnings
    assert_allclose(matrix(record), values, rtol=1e-6)
    assert (record.sample_rate is None) == (rate is None)
    if rate is not None:
        assert_allclose(record.sample_rate, rate, rtol=rate_within)
