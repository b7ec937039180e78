"""`auto` on routine records, beside the record's own length and a Welch cross-spectrum of it."""

import time
from collections import defaultdict
from itertools import pairwise

from scipy import signal

from benchmarks.routine import ROUTINE, ROUTINE_SECONDS, ambient_record, building
from benchmarks.timing import Row, cpu_seconds
from estimation import Baseline, Measurements, Structure, analyse

LEAST_SHARE = 0.03  # of the time, for a stage to be named


def _cross_spectra(record: Measurements) -> None:
    y = record.values.T
    signal.csd(y[:, None], y[None], record.sample_rate, nperseg=2048)


def _timed(task: str, seconds: float, record: Measurements, peer: float) -> Row:
    speed = f"{record.duration / seconds:.0f} times real time"
    return Row(task, f"{seconds:.2f} s", f"{peer:.2f} s, SciPy's cross-spectra alone", speed)


def _stages(structure: Structure, record: Measurements) -> str:
    """The share of the CPU time in each stage that the progress bar names."""
    marks: list[tuple[float, str]] = []
    analyse(structure, record, progress=lambda _, stage: marks.append((time.process_time(), stage)))
    shares: dict[str, float] = defaultdict(float)
    for (start, stage), (end, _) in pairwise(marks):
        shares[stage.lower()] += (end - start) / (marks[-1][0] - marks[0][0])
    return "; ".join(f"{name} {share:.0%}" for name, share in shares.items() if share > LEAST_SHARE)


def run() -> list[Row]:
    structure = building()
    routine = ambient_record(structure, ROUTINE_SECONDS)
    baseline = Baseline.of(ambient_record(structure, ROUTINE_SECONDS, seed=1))
    peer = cpu_seconds(lambda: _cross_spectra(routine))
    plain = cpu_seconds(lambda: analyse(structure, routine))
    learning = cpu_seconds(lambda: analyse(structure, routine, baseline=baseline), repeats=1)
    against = cpu_seconds(lambda: analyse(structure, routine, baseline=baseline))
    long = ambient_record(structure, 10 * ROUTINE_SECONDS)
    longer = cpu_seconds(lambda: analyse(structure, long), repeats=1)
    return [
        _timed(f"`auto`: {ROUTINE}", plain, routine, peer),
        Row("Where that time goes", _stages(structure, routine), "", ""),
        _timed("The same, against a stored baseline", against, routine, peer),
        _timed("The same, learning that baseline too", learning, routine, peer),
        Row(
            "Ten times the length",
            f"{longer:.1f} s",
            f"{plain:.2f} s",
            f"{longer / plain:.1f} times",
        ),
    ]
