"""`shmsite analyse` as a process: its start, and how its time and memory grow with the record."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from benchmarks.routine import sound_record
from benchmarks.timing import Row
from estimation.structures.files import dump_structure

LIBRARIES = "import numba, numpy, pyarrow.csv, pydantic, scipy.linalg"
# A process inherits its parent's peak memory, so a small one stands in between and reports.
METER = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); "
    "used = resource.getrusage(resource.RUSAGE_CHILDREN); "
    "print(used.ru_utime + used.ru_stime, used.ru_maxrss)"
)
BYTES_IN_MAXRSS = 1 if sys.platform == "darwin" else 1024


class Cost(NamedTuple):
    cpu_seconds: float
    gigabytes: float
    output: str


def _python(*words: str | Path, repeats: int) -> Cost:
    """The quickest of several runs, which leaves out compilation."""
    costs = []
    for _ in range(repeats):
        command = [sys.executable, "-c", METER, sys.executable, *words]
        output, seconds, peak = subprocess.check_output(command, text=True).rsplit(maxsplit=2)
        costs.append(Cost(float(seconds), int(peak) * BYTES_IN_MAXRSS / 1e9, output))
    return min(costs)


def _analyse(channels: int, seconds: float, repeats: int) -> Cost:
    structure, content = sound_record(channels, seconds)
    with tempfile.TemporaryDirectory() as folder:
        files = Path(folder, "structure.toml"), Path(folder, "record.csv")
        files[0].write_text(dump_structure(structure))
        files[1].write_bytes(content)
        cost = _python("-m", "shmsite", "analyse", *files, "--json", repeats=repeats)
    assert json.loads(cost.output)["health"]
    return cost


def run() -> list[Row]:
    small = _analyse(4, 30, repeats=4).cpu_seconds
    imports = _python("-c", f"{LIBRARIES}; print('imported')", repeats=3).cpu_seconds
    tenth, hour = _analyse(32, 360, repeats=1), _analyse(32, 3600, repeats=1)
    array = 32 * 3600 * 200 * 8 / 1e9
    return [
        Row(
            "`shmsite analyse`, start to end, on 30 s of 4 channels",
            f"{small:.2f} s",
            f"importing its libraries alone: {imports:.2f} s",
            f"{small - imports:+.2f} s",
        ),
        Row(
            "`shmsite analyse` on an hour of 32 channels at 200 Hz",
            f"{hour.cpu_seconds:.1f} s",
            f"a tenth of that record: {tenth.cpu_seconds:.1f} s",
            f"{(hour.cpu_seconds - small) / (tenth.cpu_seconds - small):.1f} times, less the start",
        ),
        Row(
            "Peak memory for that hour",
            f"{hour.gigabytes:.2f} GB",
            f"its samples as float64: {array:.2f} GB",
            f"{hour.gigabytes / array:.1f} times",
        ),
    ]
