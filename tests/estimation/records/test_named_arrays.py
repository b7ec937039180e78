"""Which of a file's arrays are histories, and what its other entries say of their time."""

import h5py
import numpy as np
import pyarrow as pa
import pytest
from pyarrow import parquet
from scipy.io import savemat

from estimation.errors import InputRefused
from estimation.records import read_record
from tests.support.records import NAMES, TIME, VALUES, assert_reads, names, units

MILLISECONDS = np.arange(len(TIME)) * 10
DATES = np.datetime64("2024-03-01T10:00") + MILLISECONDS.astype("m8[ms]")
BESIDE = {
    "a unit for the time": {"time": MILLISECONDS, "time_unit": "ms"},
    "a unit for the step": {"dt": 10, "dt_unit": "ms"},
    "a rate as text": {"sample_rate": "0.1 kHz"},
    "another rate": {"rate": 0.02, "fs": 100},
    "day numbers": {"time": 739_000.5 + TIME / 86400},
    "dates as text": {"time": DATES.astype(str)},
    "durations": {"time": MILLISECONDS.astype("m8[ms]")},
    "spectra as long": {"t": TIME, "freq": TIME / 6, "spectrum": np.abs(VALUES)},
}


@pytest.mark.parametrize("kind", BESIDE)
def test_the_rate_is_found_beside_the_histories(tmp_path, kind):
    np.savez(path := tmp_path / "record.npz", acc=VALUES, **BESIDE[kind])
    assert_reads(read_record(path), rate_within=1e-5)


def test_a_few_settings_are_no_history(tmp_path):
    savemat(path := tmp_path / "model.mat", {"fs": 100, "mass": [1.0, 2.0, 3.0]})
    with pytest.raises(InputRefused, match="no array of samples"):
        read_record(path)


@pytest.mark.parametrize(("time", "unit"), [(TIME, "g"), (MILLISECONDS, ["ms", "g", "g", "g"])])
def test_a_compound_table_has_one_unit_or_one_for_each_field(tmp_path, time, unit):
    with h5py.File(path := tmp_path / "record.h5", "w") as file:
        file["table"] = np.rec.fromarrays([time, *VALUES.T], names=["time", *NAMES])
        file["table"].attrs["units"] = unit
    record = read_record(path)
    assert_reads(record)
    assert (names(record), units(record)) == (NAMES, ["g"] * 3)


@pytest.mark.parametrize(("kind", "rate"), [("integer", None), ("datetime64[ms]", 100)])
def test_a_pandas_table_keeps_its_names_and_its_index_is_no_channel(tmp_path, kind, rate):
    with h5py.File(path := tmp_path / "record.h5", "w") as file:
        frame = file.create_group("df")
        frame.attrs["pandas_type"] = np.bytes_("frame")
        frame["axis0"] = frame["block0_items"] = np.bytes_(NAMES)
        frame["axis1"], frame["block0_values"] = DATES.view(np.int64), VALUES
        frame["axis1"].attrs["kind"] = np.bytes_(kind)
    record = read_record(path)
    assert_reads(record, rate=rate)
    assert names(record) == NAMES


def test_sensors_that_take_turns_in_parquet_are_refused(tmp_path):
    columns = {"time": TIME.repeat(3), "name": NAMES * len(TIME), "value": VALUES.ravel()}
    parquet.write_table(pa.table(columns), path := tmp_path / "record.parquet")
    with pytest.raises(InputRefused, match="take turns"):
        read_record(path)


def test_a_mark_in_single_precision_is_missing(tmp_path):
    values = VALUES.astype(np.float32)
    values[9, 1] = -999.9
    np.savez(path := tmp_path / "record.npz", acc=values, fs=100)
    assert_reads(
        read_record(path), np.where(values < -999, np.nan, values), 100, ["missing_marker"]
    )
