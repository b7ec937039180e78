"""Where in a record to fit the seed: a short window that the model explains."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from estimation.arrays import Floats
from estimation.likelihood.fitting import fit_spectrum
from estimation.measurements import Measurements
from estimation.methods.switching.seed import Seed
from estimation.methods.switching.signals import Signals
from estimation.structures.description import Structure
from estimation.structures.model import Model

WINDOW_SAMPLES, WINDOW_PERIODS = 1000, 20  # of the filters, and of the first mode: at least both
MOST_WINDOWS = 3
NEARLY_BEST = 0.95  # of the fullest window's readings


def window_samples(signals: Signals, lowest: float) -> int:
    """A window's length in the record's own samples; `lowest` is the first frequency, in Hz."""
    return signals.factor * max(WINDOW_SAMPLES, round(WINDOW_PERIODS * signals.rate / lowest))


def best_seed(
    model: Model,
    structure: Structure,
    record: Measurements,
    worth: Floats,
    length: int,
    start: Floats | None = None,
) -> Seed | None:
    """The first window that the model fits, or else the one that it fits best."""
    seeds = []
    for window in _windows(worth[: record.samples], length):
        part = replace(record, values=record.values[window])
        if fit := fit_spectrum(model, structure, part, quick=True, start=start):
            seeds.append(Seed(fit, window, record))
            if seeds[-1].fits:
                return seeds[-1]
    return min(seeds, key=lambda seed: seed.fit.misfit.excess, default=None)


def _windows(worth: Floats, length: int) -> Iterator[slice]:
    """The earliest of the fullest windows, then the latest, then others that overlap them little.

    `worth` counts the readings that each sample holds.
    """
    useful = np.flatnonzero(worth)
    if len(useful) == 0:
        return
    first, stop = useful[0], useful[-1] + 1
    length = min(length, stop - first)
    total = np.append(0.0, np.cumsum(worth[first:stop]))
    held = total[length:] - total[:-length]
    for tried in range(MOST_WINDOWS):
        if not held.any():
            return
        fullest = np.flatnonzero(held >= NEARLY_BEST * held.max())
        at = fullest[(0, -1, len(fullest) // 2)[tried]]
        yield slice(first + at, first + at + length)
        held[max(at - length // 2, 0) : at + length // 2 + 1] = 0
