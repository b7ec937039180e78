"""The strong-motion agencies' formats, written from their descriptions.

Each writer takes values with three decimals, of a size that makes neighbouring fields touch.
"""

import numpy as np


def lines_of(values, per_line, style):
    cells = [format(value, style) for value in values]
    return ["".join(cells[n : n + per_line]) for n in range(0, len(cells), per_line)]


def text(*lines):
    return "\n".join([*lines, ""])


def peer(values, count_line="NPTS= {}, DT= .0100 SEC"):
    return text(
        "PEER NGA STRONG MOTION DATABASE RECORD",
        "Somewhere, 1/1/2001, Station, 90",
        "ACCELERATION TIME SERIES IN UNITS OF G",
        count_line.format(len(values)),
        *lines_of(values, 5, "14.7E"),
    )


def csmip(values, station_channel=7, start="Start time:  8/24/14, 10:20: 3.0 UTC (GPS)"):
    return text(
        f"Corrected accelerogram   12345-S1234-14236.52   Chan  1: 90 Deg (Sta Chn: {station_channel})",  # noqa: E501
        *[""] * 3,
        f"12345-S1234-14236.52                 {start}",
        *[""] * 20,
        *lines_of([0] * 100, 16, "5d"),
        *lines_of([0] * 100, 8, "10.3f"),
        f"{len(values):6} points of accel data equally spaced at  .010 sec, in cm/sec2. (8f10.5)",
        *lines_of(values, 8, "10.5f"),
        "/&  ----------  End of data for channel  1  ----------",
    )


def smc(values, rate=100.0):
    integers, reals = [-32768] * 48, [1.7e38] * 50
    integers[1:7], integers[15:17] = (2014, 236, 10, 20, 3, 250), (1, len(values))
    reals[1] = rate or 1.7e38
    numbers = values if rate else np.column_stack([np.arange(len(values)) / 100, values]).ravel()
    return text(
        "2 CORRECTED ACCELEROGRAM" if rate else "1 UNCORRECTED ACCELEROGRAM",
        *["*"] * 10,
        *lines_of(integers, 8, "10d"),
        *lines_of(reals, 5, "15.7E"),
        "|<SCNL>1234.HNE.NP.01",
        *lines_of(numbers, 8, "10.5f"),
    )


def cosmos(values, unit="cm/sec2(04)"):
    integers, reals = [-999] * 100, [-999.0] * 100
    integers[0], integers[39:46] = 2, (2014, 236, 8, 24, 10, 20, 5)
    reals[29], reals[61] = 3.25, 10.0
    return text(
        "Corrected acceleration    (Format v01.20 with  2 text lines)",
        "Sta Chan   4: 90 deg (Rcrdr Chan  1) Location: Roof",
        " 100 Integer-header values follow on  10 lines, Format= (10I8)",
        *lines_of(integers, 10, "8d"),
        " 100 Real-header values follow on  17 lines, Format= (6F13.6)",
        *lines_of(reals, 6, "13.6f"),
        '   0 Comment line(s) follow, each starting with a "|":',
        f"{len(values):8} acceleration pts, approx 1 secs, units={unit}, Format=(8F10.5)",
        *lines_of(values, 8, "10.5f"),
        "End-of-data for Chan  4 acceleration",
    )


def knet(values):
    header = {"Origin Time": "2014/08/24 19:20:00", "Lat.": "35.0", "Station Code": "ABC001"}
    header |= {"Record Time": "2014/08/24 19:20:18", "Sampling Freq(Hz)": "100Hz", "Dir.": "4"}
    header |= {"Duration Time(s)": f"{len(values) / 100:g}", "Scale Factor": "2(gal)/2000"}
    counts = [f"{round(1000 * value):8} " for value in values]
    return text(
        *(f"{key:18}{value}" for key, value in header.items()),
        *["Memo."] * (17 - len(header)),
        *lines_of(counts, 8, ""),
    )


WRITERS = {writer.__name__: writer for writer in (peer, csmip, smc, cosmos, knet)}
