"""The agencies' formats in the forms that the real samples do not show."""

from datetime import datetime

import numpy as np
import pytest

from estimation.errors import InputRefused
from tests.support import agencies
from tests.support.records import VALUES, assert_reads, codes, matrix, names, read, units

SERIES = np.round(200 * VALUES[:100, :1], 3)
FLAT = SERIES[:, 0]


@pytest.mark.parametrize(
    ("kind", "name", "unit", "start"),
    [
        ("peer", "record", "g", None),
        ("csmip", "chan_7", "cm/s2", "2014-08-24T10:20:03Z"),
        ("smc", "HNE_01", "cm/s2", "2014-08-24T10:20:03.25Z"),
        ("cosmos", "chan_4", "cm/s2", "2014-08-24T10:20:03.25Z"),
        ("knet", "ABC001.NS2", "gal", "2014-08-24T10:20:03Z"),
    ],
)
@pytest.mark.parametrize("line_end", ["\n", "  \r\n"])
def test_numbers_that_touch_are_parted(tmp_path, kind, name, unit, start, line_end):
    record = read(tmp_path, agencies.WRITERS[kind](FLAT).replace("\n", line_end))
    assert_reads(record, SERIES)
    assert (record.format, names(record), units(record)) == (kind, [name], [unit])
    assert record.started_at == (start and datetime.fromisoformat(start))


@pytest.mark.parametrize("kind", agencies.WRITERS)
def test_a_file_cut_anywhere_gives_true_samples_and_a_warning_or_is_refused(tmp_path, kind):
    whole, lengths = agencies.WRITERS[kind](FLAT), set()
    for kept in [*range(130, len(whole), 61), *range(len(whole) - 90, len(whole))]:
        try:
            record = read(tmp_path, whole[:kept])
        except InputRefused:
            continue
        warnings = ["cut_file"] * (record.samples < 100)
        assert_reads(record, SERIES[: record.samples], warnings=warnings)
        lengths.add(record.samples)
    assert len(lengths) > 10


@pytest.mark.parametrize(
    "line", ["NPTS={:7}, DT=   .0100 SEC,", "npts = {} dt = 1.0E-02", "  {}    0.0100    NPTS, DT"]
)
def test_peers_count_and_step_have_several_spellings(tmp_path, line):
    assert_reads(read(tmp_path, agencies.peer(FLAT, line)), SERIES)


def test_more_samples_than_the_header_states_are_refused(tmp_path):
    with pytest.raises(InputRefused, match="100 samples, but its header states 90"):
        read(tmp_path, agencies.peer(FLAT, "NPTS= 90, DT= .01"))


def test_an_uncorrected_smc_file_holds_times_and_values(tmp_path):
    assert_reads(read(tmp_path, agencies.smc(FLAT, rate=None)), SERIES)


def test_a_cosmos_file_may_hold_counts_and_several_channels(tmp_path):
    both = agencies.cosmos(FLAT, "counts(50)") + agencies.cosmos(-FLAT).replace("  4:", "  5:")
    record = read(tmp_path, both)
    assert_reads(record, np.c_[FLAT, -FLAT])
    assert (names(record), units(record)) == (["chan_4", "chan_5"], ["counts", "cm/s2"])


@pytest.mark.parametrize(("quality", "delay"), [("(GPS)", 50), ("(Q=0)", 0)])
def test_only_a_good_start_time_aligns_csmip_channels(tmp_path, quality, delay):
    late = agencies.csmip(FLAT, 8, f"Start time:  8/24/14, 10:20: 3.5 UTC {quality}")
    record = read(tmp_path, agencies.csmip(FLAT) + late)
    assert (record.samples, codes(record)) == (100 + delay, [])
    assert matrix(record)[delay:, 1] == pytest.approx(FLAT)
