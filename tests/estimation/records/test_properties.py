"""Seeded property tests: what is written is read back, and damage never gives a traceback."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from estimation.errors import InputRefused
from estimation.records import read_record
from tests.support import agencies
from tests.support.records import TIME, VALUES, matrix, read, rows, table, write

SERIES = np.round(200 * VALUES[:40, 0], 3)
ORIGINALS = {name: writer(SERIES).encode() for name, writer in agencies.WRITERS.items()} | {
    "table": table(rows(TIME[:40], VALUES[:40]), "fs: 100 Hz\ntime,a1,a2,a3\ns,g,g,g").encode(),
    "dated": table(rows(TIME[:40], VALUES[:40], "31/12/2023 23:59:{:05.2f}")).encode(),
}
SPLINTERS = [b"", b"\n", b"-", b"9" * 20, b"e999", b"nan", b"\0", b"\xff", b'"', b",", b" ", b"0"]


def damaged(data, rng):
    """A few cuts, copies, flipped bytes and insertions."""
    for _ in range(rng.integers(1, 5)):
        at, other = rng.integers(0, len(data) + 1, 2)
        insert = (
            SPLINTERS[rng.integers(len(SPLINTERS))],
            rng.bytes(1),
            data[other : other + rng.integers(1, 80)],
        )[rng.integers(3)]
        removed = rng.choice([0, len(insert), 1, 30, len(data)], p=[0.3, 0.4, 0.15, 0.1, 0.05])
        data = data[:at] + insert + data[at + removed :]
    return data


@pytest.mark.parametrize("kind", ORIGINALS)
def test_a_damaged_file_is_read_or_refused_in_one_line(tmp_path, kind, capfd):
    rng, outcomes = np.random.default_rng(0), set()
    for _ in range(60):
        try:
            summary = read_record(write(tmp_path, damaged(ORIGINALS[kind], rng))).summary()
            outcomes.add(bool(json.dumps(summary, allow_nan=False)))
        except InputRefused as refusal:
            outcomes.add(len(str(refusal).splitlines()) == 1)
    assert outcomes == {True}
    assert capfd.readouterr() == ("", "")


@settings(max_examples=80)
@given(
    seed=st.integers(0, 999),
    shape=st.tuples(st.integers(10, 60), st.integers(1, 5)),
    size=st.sampled_from([1e-6, 1, 1e4]),
    style=st.sampled_from([".9f", ".6e", ".7g", "+.8E"]),
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,"]),
    rate=st.sampled_from([1, 50, 128, 1000]),
    has_header=st.booleans(),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_any_clean_table_is_read_back_without_a_warning(
    tmp_path_factory, seed, shape, size, style, marks, rate, has_header, encoding, line_end
):
    values = size * np.random.default_rng(seed).normal(size=shape)
    cells = [[f"{n / rate:.7f}", *(format(v, style) for v in row)] for n, row in enumerate(values)]
    header = [["time", *(f"a{n}" for n in range(shape[1]))]] * has_header
    text = "".join(marks[0].join(row).replace(".", marks[1]) + line_end for row in header + cells)
    record = read(tmp_path_factory.getbasetemp(), text.encode(encoding))
    assert_allclose(matrix(record), np.array(cells, float)[:, int(has_header) :], rtol=1e-12)
    assert (record.sample_rate, record.warnings) == (rate if has_header else None, ())
