import csv
import io
import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

from estimation.export import ROWS_PER_PIECE, csv_line, csv_pieces, write_result
from estimation.results import Result, Table, Verdict


def cells(text):
    return list(csv.reader(io.StringIO(text, newline="")))


@pytest.mark.parametrize("name", ["=1+1", "+a", "-a", "@SUM(A1)", " =1", "\t=1", "\r=1"])
def test_a_name_like_a_formula_stays_text(name):
    assert cells(csv_line([name])) == [[f"'{name}"]]


@pytest.mark.parametrize("name", ["a,b", 'a"b', "a\nb", "a\rb", "banana", "όροφος"])
def test_other_names_come_back_unchanged(name):
    table = Table(np.zeros(1), {name: np.ones(1)})
    assert cells("".join(csv_pieces(table))) == [["time", name], ["0", "1"]]


def test_a_negative_number_stays_a_number():
    assert csv_line([-1.5, None, 2]) == "-1.5,,2\n"


def test_a_gap_is_an_empty_cell():
    table = Table(np.array([0.0, 0.5]), {"a": np.array([np.nan, -2.0])})
    assert "".join(csv_pieces(table)) == "time,a\n0,\n0.5,-2\n"


def test_a_long_table_of_small_numbers_keeps_every_row_and_its_digits():
    time = 86_000 + np.arange(2 * ROWS_PER_PIECE + 1) / 1e4
    strain = 1e-6 * np.random.default_rng(1).normal(size=len(time))
    text = "".join(csv_pieces(Table(time, {"s": strain})))
    read = np.loadtxt(io.StringIO(text), delimiter=",", skiprows=1)
    assert_allclose(read[:, 0], time, rtol=0, atol=1e-7)
    assert_allclose(read[:, 1], strain, rtol=1e-8)


def test_a_result_is_written_as_json_and_a_file_for_each_table(tmp_path):
    tables = {"health": Table(np.zeros(1), {"1": np.ones(1)})}
    paths = write_result(Result(verdict=Verdict(), tables=tables), tmp_path / "new" / "folder")
    assert [path.name for path in paths] == ["result.json", "health.csv"]
    assert json.loads(paths[0].read_text())["verdict"]["trust"] == "good"
    assert paths[1].read_text() == "time,1\n0,1\n"
