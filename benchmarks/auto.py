"""`auto` on routine records, beside the record's own length and a Welch cross-spectrum of it."""

import tracemalloc

from scipy import signal

from benchmarks.routine import ROUTINE_CHANNELS, ROUTINE_SECONDS, ambient_record
from benchmarks.timing import Row, cpu_seconds
from estimation import Baseline, Measurements, analyse
from estimation.simulation.specimens import shear_building


def _cross_spectra(record: Measurements) -> None:
    y = record.values.T
    signal.csd(y[:, None], y[None], record.sample_rate, nperseg=2048)


def _timed(task: str, seconds: float, record: Measurements, peer: float) -> Row:
    speed = f"{record.duration / seconds:.0f} times real time"
    return Row(task, f"{seconds:.2f} s", f"{peer:.2f} s, SciPy's cross-spectra alone", speed)


def run() -> list[Row]:
    structure = shear_building(ROUTINE_CHANNELS)
    routine = ambient_record(structure, ROUTINE_SECONDS)
    baseline = Baseline.of(ambient_record(structure, ROUTINE_SECONDS, seed=1))
    peer = cpu_seconds(lambda: _cross_spectra(routine))
    plain = cpu_seconds(lambda: analyse(structure, routine))
    learning = cpu_seconds(lambda: analyse(structure, routine, baseline=baseline), repeats=1)
    against = cpu_seconds(lambda: analyse(structure, routine, baseline=baseline))
    long = ambient_record(structure, 10 * ROUTINE_SECONDS)
    longer = cpu_seconds(lambda: analyse(structure, long), repeats=1)

    wide_structure = shear_building(32)
    wide = ambient_record(wide_structure, 3600)
    tracemalloc.start()
    analyse(wide_structure, wide)
    peak = tracemalloc.get_traced_memory()[1] + wide.values.nbytes
    tracemalloc.stop()
    return [
        _timed("`auto`: 10 minutes, 16 channels, 200 Hz", plain, routine, peer),
        _timed("The same, against a stored baseline", against, routine, peer),
        _timed("The same, learning that baseline too", learning, routine, peer),
        Row(
            "Ten times the length",
            f"{longer:.1f} s",
            f"{plain:.2f} s",
            f"{longer / plain:.1f} times",
        ),
        Row(
            "`auto`: an hour of 32 channels, peak of allocated memory",
            f"{peak / 1e6:.0f} MB",
            f"{wide.values.nbytes / 1e6:.0f} MB, the record",
            f"{peak / wide.values.nbytes:.1f} times",
        ),
    ]
