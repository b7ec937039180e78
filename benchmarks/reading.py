"""An hour of 32 channels at 200 Hz, as CSV, beside pyarrow's own reader."""

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pyarrow as pa
from pyarrow import csv

from benchmarks.timing import Row, cpu_seconds
from estimation.records import preview_record, read_record

RATE, CHANNELS, SECONDS = 200, 32, 3600
MB = 2**20
# Run in a process of its own. A child inherits its parent's peak, so the first child only starts
# the second.
PEAK_OF = """
import resource, subprocess, sys
subprocess.run([sys.executable, "-c", sys.argv[1]], check=True)
unit = 1 if sys.platform == "darwin" else 1024
print(unit * resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def write_table(path: Path, seconds: int) -> Path:
    rng = np.random.default_rng(0)
    rows = seconds * RATE
    columns = {f"a{n} [g]": rng.normal(0, 0.05, rows).round(6) for n in range(1, CHANNELS + 1)}
    csv.write_csv(pa.table({"time": np.arange(rows) / RATE} | columns), path)
    return path


def peak_bytes(code: str) -> int:
    return int(subprocess.check_output([sys.executable, "-c", PEAK_OF, code]))


def run() -> list[Row]:
    with TemporaryDirectory() as folder:
        hour = write_table(Path(folder, "hour.csv"), SECONDS)
        tenth = write_table(Path(folder, "tenth.csv"), SECONDS // 10)
        one_thread = csv.ReadOptions(use_threads=False)
        ours = cpu_seconds(lambda: read_record(hour).channels)
        peer = cpu_seconds(lambda: csv.read_csv(hour, one_thread))
        short = cpu_seconds(lambda: read_record(tenth).channels)
        preview = cpu_seconds(lambda: preview_record(hour))
        our_peak = peak_bytes(
            f"from estimation.records import read_record; read_record({str(hour)!r}).summary()"
        )
        peer_peak = peak_bytes(f"from pyarrow import csv; csv.read_csv({str(hour)!r})")
    array = 8 * CHANNELS * SECONDS * RATE
    task = f"Read an hour of {CHANNELS} channels at {RATE} Hz from CSV"
    return [
        Row(task, f"{ours:.2f} s", f"pyarrow {peer:.2f} s", f"{ours / peer:.2f} times the time"),
        Row(
            "Its whole process's peak memory",
            f"{our_peak / MB:.0f} MB",
            f"pyarrow {peer_peak / MB:.0f} MB",
            f"{our_peak / array:.1f} times the float64 array",
        ),
        Row(
            "The same against a tenth of it",
            f"{ours:.2f} s",
            f"a tenth {short:.2f} s",
            f"{ours / short:.1f} times the time",
        ),
        Row("Preview it", f"{preview:.2f} s", f"whole {ours:.2f} s", f"{preview / ours:.0%} of it"),
    ]
