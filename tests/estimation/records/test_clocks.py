"""From time stamps, however they are written and whatever befell them, to one even axis."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from numpy.testing import assert_allclose

from estimation.errors import InputRefused
from tests.support.records import TIME, VALUES, assert_reads, codes, matrix, read, rows, table

START = datetime(2024, 3, 31, 23, 59, 57, tzinfo=UTC)
LOCAL = START.replace(tzinfo=None)
DATES = [START + timedelta(seconds=time) for time in TIME]
UNIX = round(START.timestamp())
ROWS = rows()
COUNT = np.arange(len(TIME))


@pytest.mark.parametrize(
    ("name", "times", "stamp", "start"),
    [
        ("t", TIME + 17, "{:.2f}", None),
        ("time [ms]", 10 * COUNT, "{}", None),
        ("time_ms", 10 * COUNT, "{}", None),
        ("Time [sec.]", TIME, "{:.2f}", None),
        ("Time (s) Run 1", TIME, "{:.2f}", None),
        ("uptime: ms", 10 * COUNT, "{}", None),
        ("Time (min)", TIME / 60, "{:.8f}", None),
        ("micros", (10_000 * COUNT - 2_000_000) % 2**32, "{}", None),
        ("time", TIME + UNIX, "{:.2f}", START),
        ("timestamp", 10 * COUNT + UNIX * 10**3, "{}", START),
        ("timestamp", 10**7 * COUNT + UNIX * 10**9, "{}", START),
        ("time", DATES, "{:%Y-%m-%dT%H:%M:%S.%fZ}", START),
        ("when", DATES, "{:%Y-%m-%d %H:%M:%S.%f+00:00}", START),
        ("time", DATES, "{:%Y/%m/%d %H:%M:%S.%f}", LOCAL),
        ("time", DATES, "{:%d-%b-%Y %H:%M:%S.%f}", LOCAL),
        ("time", DATES, "{:%m/%d/%Y %I:%M:%S.%f %p}", LOCAL),
        ("time", DATES, "{:%Y%m%dT%H%M%S.%fZ}", START),
        ("time", DATES, "{:%Y-%m-%d_%H-%M-%S.%f}", LOCAL),
        ("time", DATES, "{:%a %b %d %H:%M:%S.%f %Y}", LOCAL),
        ("time", DATES, "{:%d %B %Y %H:%M:%S.%f}", LOCAL),
        ("time", TIME, "0 days 00:00:{:05.2f}", None),
        ("date,time", DATES, "{:%d.%m.%Y,%H:%M:%S.%f}", LOCAL),
        ("Date,Time", DATES, "{:%Y-%m-%d,%H:%M:%S.%f}", LOCAL),
        ("time", DATES, "{:%H:%M:%S.%f}", None),
    ],
)
def test_every_way_of_writing_time_gives_one_clock(tmp_path, name, times, stamp, start):
    record = read(tmp_path, table(rows(times, stamp=stamp), f"{name},a1,a2,a3"))
    assert_reads(record)
    assert record.started_at == start


def test_milliseconds_in_a_column_of_their_own_do_not_stop_the_clock(tmp_path):
    stamps = [f"{date:%H:%M:%S},{date.microsecond // 1000}" for date in DATES]
    assert_reads(read(tmp_path, table(rows(stamps, stamp="{}"), "time,ms,a1,a2,a3")))


def test_stamps_of_six_digits_grow_coarse_and_keep_every_row(tmp_path):
    lines = rows(998.2 + COUNT / 256, stamp="{:.6g}")
    assert_reads(read(tmp_path, table(lines)), rate=256, rate_within=1e-3)


@pytest.mark.parametrize("stamp", [-50, 99999])
def test_a_lone_wild_stamp_is_ignored(tmp_path, stamp):
    lines = rows(np.where(COUNT == 200, stamp, TIME))
    assert_reads(read(tmp_path, table(lines)), warnings=["stray_stamps"])


def test_a_spreadsheets_day_numbers_are_not_seconds(tmp_path):
    record = read(tmp_path, table(rows(45382.5 + TIME / 86400, stamp="{:.10f}")))
    assert_reads(record)
    assert record.started_at == datetime.fromisoformat("2024-03-31 12:00")


def test_a_date_that_could_be_read_two_ways_dates_nothing(tmp_path):
    lines = [f"01/02/2024 10:00:{row}" for row in rows(stamp="{:05.2f}")]
    record = read(tmp_path, table(lines))
    assert_reads(record, warnings=["ambiguous_date"])
    assert record.started_at is None


def test_a_clock_with_no_unit_gives_no_rate_until_the_structure_names_it(tmp_path):
    text = table(rows(10 * COUNT, stamp="{}"), "timestamp,a1,a2,a3")
    assert_reads(read(tmp_path, text), rate=None)
    assert_reads(read(tmp_path, text, time_unit="ms"))


@pytest.mark.parametrize("rate", [51.2, 60, 128, 256, 300, 700, 1024, 2048])
@pytest.mark.parametrize("decimals", [1, 2, 3])
def test_rounded_stamps_keep_every_row(tmp_path, rate, decimals):
    values = np.tile(VALUES, (5, 1)) + np.arange(3000)[:, None]
    lines = rows(np.arange(3000) / rate, values, f"{{:.{decimals}f}}")
    assert_reads(read(tmp_path, table(lines)), values, rate, rate_within=1e-3)


@pytest.mark.parametrize("jitter", [0.1, 0.3, 0.45])
@pytest.mark.parametrize("seed", range(4))
def test_jitter_of_under_a_step_keeps_every_row(tmp_path, jitter, seed):
    times = TIME + np.random.default_rng(seed).uniform(-jitter, jitter, len(TIME)) / 100
    assert_reads(read(tmp_path, table(rows(times, stamp="{:.6f}"))), rate_within=1e-3)


def test_bunched_stamps_keep_every_row_while_a_counter_runs(tmp_path):
    ends = np.cumsum(np.random.default_rng(1).integers(3, 15, 200))
    times = ends[np.searchsorted(ends, COUNT)] / 100 + 1e-5 * (COUNT % 7)
    lines = [f"{n},{row}" for n, row in enumerate(rows(times, stamp="{:.5f}"))]
    assert_reads(read(tmp_path, table(lines, "sample,time,a1,a2,a3")), rate_within=2e-3)


def test_uneven_sampling_is_resampled(tmp_path):
    times = np.r_[0, np.cumsum(np.random.default_rng(2).uniform(0.002, 0.018, 1999))]
    values = np.sin(2 * np.pi * 2 * times)[:, None]
    record = read(tmp_path, table(rows(times, values, "{:.6f}"), "time,a1"))
    even = np.arange(record.samples) / record.sample_rate
    assert codes(record) == ["uneven_sampling"]
    assert_allclose(record.channels[0].values, np.sin(2 * np.pi * 2 * even), atol=1e-3)


def test_a_rate_that_changes_is_not_read_as_one_rate_in_silence(tmp_path):
    times = np.r_[TIME[:300], 3 + 1.5 * TIME[:300]]
    record = read(tmp_path, table(rows(times, np.sin(times)[:, None], "{:.3f}"), "time,a1"))
    even = np.arange(record.samples) / record.sample_rate
    assert codes(record) == ["uneven_sampling"]
    assert_allclose(record.channels[0].values, np.sin(even), atol=1e-3)


def test_the_time_column_wins_over_the_header(tmp_path):
    record = read(tmp_path, "Sample rate: 250 Hz\n" + table())
    assert_reads(record, warnings=["rate_contradicted"])
    assert "250 Hz" in record.warnings[0].message
    assert "100 Hz" in record.warnings[0].message


@pytest.mark.parametrize(
    "lines",
    [ROWS[:201] + ROWS[200:], ROWS[:250] + ROWS[200:], ROWS + ROWS, sorted(ROWS + ROWS)],
    ids=["one row", "a buffer", "the file", "every row"],
)
def test_repeated_rows_are_dropped(tmp_path, lines):
    assert_reads(read(tmp_path, table(lines)), warnings=["repeated_rows"])


@pytest.mark.parametrize(
    "lost",
    [
        [1],
        [300],
        range(200, 260),
        range(100, 380),
        [50, 52, 54, 400],
        [n * n for n in range(3, 24)],
    ],
    ids=str,
)
@pytest.mark.parametrize("jitter", [0, 0.1])
def test_lost_rows_leave_a_hole(tmp_path, lost, jitter):
    times = TIME + np.random.default_rng(0).uniform(-jitter, jitter, len(TIME)) / 100
    lines = np.delete(rows(times, stamp="{:.5f}"), lost)
    expected = VALUES.copy()
    expected[lost] = np.nan
    assert_reads(read(tmp_path, table(lines)), expected, warnings=["lost_rows"], rate_within=1e-3)


@pytest.mark.parametrize(("rate", "decimals"), [(128, 3), (256, 3), (256, 2), (200, 2), (100, 1)])
def test_a_hole_shows_through_rounded_stamps(tmp_path, rate, decimals):
    lines = rows(COUNT / rate, stamp=f"{{:.{decimals}f}}")
    record = read(tmp_path, table(lines[:250] + lines[330:]))
    assert codes(record) == ["lost_rows"]
    assert record.sample_rate == pytest.approx(rate, rel=2e-3)
    assert np.isnan(record.channels[0].values).sum() == 80


@pytest.mark.parametrize("seed", range(3))
def test_many_losses_show_through_jitter(tmp_path, seed):
    rng = np.random.default_rng(seed)
    lost = rng.choice(COUNT[1:-1], 60, replace=False)
    lines = np.delete(rows(TIME + rng.uniform(-0.003, 0.003, 600), stamp="{:.6f}"), lost)
    expected = np.where(np.isin(COUNT, lost)[:, None], np.nan, VALUES)
    assert_reads(read(tmp_path, table(lines)), expected, warnings=["lost_rows"], rate_within=1e-3)


def test_coarse_stamps_hide_neither_a_replay_nor_a_quiet_stretch(tmp_path):
    values = VALUES * (COUNT >= 100)[:, None]
    lines = rows(COUNT // 50 / 2, values)
    record = read(tmp_path, table(lines[:330] + lines[310:]))
    assert_reads(record, values, warnings=["repeated_rows"])


def test_a_row_counter_shows_lost_rows_without_a_clock(tmp_path):
    lines = np.delete(rows(COUNT, stamp="{}"), [30, 31])
    expected = VALUES.copy()
    expected[30:32] = np.nan
    record = read(tmp_path, table(lines, "RECORD,a1,a2,a3"), sample_rate=100)
    assert_reads(record, expected, warnings=["lost_rows"])


@pytest.mark.parametrize("back", [0.05, 1.0, 3.0, 3600.0])
def test_a_clock_that_steps_back_leaves_the_order_alone(tmp_path, back):
    record = read(tmp_path, table(rows(4000 + TIME - back * (COUNT >= 300))))
    assert_reads(record, warnings=["clock_steps_back"])


@pytest.mark.parametrize("hole", [20, 86400, 1e9])
def test_a_hole_longer_than_the_data_is_placed_and_not_allocated(tmp_path, hole):
    with pytest.raises(InputRefused, match=r"breaks after row 300, at 2\.99"):
        read(tmp_path, table(rows(TIME + hole * (COUNT >= 300))))


def test_rows_with_the_newest_first_are_refused(tmp_path):
    with pytest.raises(InputRefused, match="runs backwards"):
        read(tmp_path, table(ROWS[::-1]))


@pytest.mark.parametrize("layout", ["own clocks", "every second row"])
def test_columns_at_different_rates_are_never_paired_row_by_row(tmp_path, layout):
    wave = np.sin(2 * np.pi * TIME)
    if layout == "own clocks":
        slow = [f"{t:.2f},{v}" for t, v in zip(TIME[::2], wave[::2], strict=True)] + [","] * 300
    else:
        slow = ["" if n % 2 else str(v) for n, v in enumerate(wave)]
    lines = [f"{t:.2f},{v},{rest}" for t, v, rest in zip(TIME, wave, slow, strict=True)]
    header = "time,a1,time,a2" if layout == "own clocks" else "time,a1,a2"
    record = read(tmp_path, table(lines, header))
    assert (record.sample_rate, codes(record)) == (50, ["mixed_rates"])
    assert_allclose(matrix(record), np.c_[wave[::2], wave[::2]], atol=2e-3)
