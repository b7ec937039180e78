"""Where in a record to fit a seed: a short window that the model explains."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from estimation.arrays import Floats
from estimation.likelihood.fitting import fit_spectrum
from estimation.likelihood.reference import Reference
from estimation.measurements import Measurements
from estimation.methods.switching.miswiring import miswired
from estimation.methods.switching.seed import Seed
from estimation.methods.switching.signals import Signals
from estimation.structures.model import Model

WINDOW_SAMPLES, WINDOW_PERIODS = 1000, 20  # of the filters, and of the first mode: at least both
MOST_WINDOWS = 3
NEARLY_BEST = 0.95  # of the fullest window's readings


@dataclass(frozen=True)
class Seeder:
    """Fits `model`, one piece of the reference's, to windows of a record that has these signals."""

    reference: Reference
    model: Model
    signals: Signals

    def best(self, record: Measurements, worth: Floats) -> Seed | None:
        """The first window that the model fits as well as can be hoped, or else the best one.

        `worth` counts the readings that each sample holds.
        """
        seeds = []
        for window in _windows(worth[: record.samples], self._length):
            seed = self._fit(record, window, None)
            if seed is None:
                continue
            if seed.fits or not self.new_excess(seed):
                return seed
            if cured := self._rewired(record, window):
                return cured
            seeds.append(seed)
        return min(seeds, key=lambda seed: seed.fit.misfit.excess, default=None)

    def first(self, record: Measurements, worth: Floats, start: Floats) -> Seed | None:
        """The fullest window, fitted from a guess at log θ."""
        window = next(_windows(worth[: record.samples], 2 * self._length), None)
        return None if window is None else self._fit(record, window, start)

    def new_excess(self, seed: Seed) -> float:
        """The seed's misfit beyond chance, and beyond what the sound structure showed."""
        usual = self.reference.excess or 0.0
        return 0.0 if seed.fits else np.sqrt(max(seed.fit.misfit.excess**2 - usual**2, 0.0))

    def _rewired(self, record: Measurements, window: slice) -> Seed | None:
        """A seed that fits, if one channel's sign or scale alone kept the model from fitting.

        Leaving a channel out would be no test: a wrong model may fit fewer sensors.
        """
        part = replace(record, values=record.values[window].copy())
        if (suspect := miswired(self.model, part)) is None:
            return None
        column, gain = suspect
        part.values[:, column] /= gain
        seed = self._fit(part, slice(None), None)
        if seed is None or self.new_excess(seed):
            return None
        return replace(seed, window=window, doubted=(record.channels[column],))

    @property
    def _length(self) -> int:
        period = self.signals.rate / self.signals.lowest
        return self.signals.factor * max(WINDOW_SAMPLES, round(WINDOW_PERIODS * period))

    def _fit(self, record: Measurements, window: slice, start: Floats | None) -> Seed | None:
        fit = fit_spectrum(
            self.model,
            self.reference.structure,
            replace(record, values=record.values[window]),
            quick=True,
            start=start,
            twisting=self.reference.correction.twisting,
        )
        return None if fit is None else Seed(fit, window, record.sensors)


def _windows(worth: Floats, length: int) -> Iterator[slice]:
    """The earliest of the fullest windows, then the latest, then one between them."""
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
