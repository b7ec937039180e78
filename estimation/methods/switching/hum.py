"""Steady tones, which the filters would blame on a sensor whenever the load lulls."""

import numpy as np

from estimation.arrays import Floats
from estimation.likelihood.tones import remove_tones
from estimation.measurements import Measurements
from estimation.methods.switching.signals import Signals


def hum_of(record: Measurements, signals: Signals) -> Floats | None:
    """The tones in each channel, (samples, channels); None if the signals have none.

    They are sought in the fullest channels, as a gap smears a tone, and in the weaker half of
    their principal components, which holds little of any resonance that could hide one.
    """
    present = np.count_nonzero(~np.isnan(signals.series), axis=1)
    motion = np.nan_to_num((signals.series - signals.level)[present == present.max()])
    motion /= np.maximum(motion.std(axis=1, keepdims=True), np.finfo(float).tiny)
    weaker = np.linalg.eigh(motion @ motion.T).eigenvectors[:, : (len(motion) + 1) // 2]
    _, tones = remove_tones((weaker.T @ motion).T, signals.rate)
    if not tones:
        return None
    phases = 2 * np.pi * np.outer(record.time, tones)
    waves = np.hstack([np.cos(phases), np.sin(phases)])
    hum = np.zeros(record.values.shape)
    for column, y in enumerate(record.values.T):
        if (known := ~np.isnan(y)).any():
            hum[:, column] = waves @ np.linalg.lstsq(waves[known], y[known] - y[known].mean())[0]
    return hum
