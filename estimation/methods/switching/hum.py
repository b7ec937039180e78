"""Steady tones, which the filters would blame on a sensor whenever the load lulls."""

import numpy as np

from estimation.arrays import Floats
from estimation.likelihood.tones import remove_tones
from estimation.measurements import Measurements
from estimation.methods.switching.signals import Signals


def hum_of(record: Measurements, signals: Signals) -> Floats | None:
    """The tones in each channel, (samples, channels); None if the signals have none."""
    _, tones = remove_tones(np.nan_to_num(signals.series - signals.level).T, signals.rate)
    if not tones:
        return None
    phases = 2 * np.pi * np.outer(record.time, tones)
    waves = np.hstack([np.cos(phases), np.sin(phases)])
    hum = np.zeros(record.values.shape)
    for column, y in enumerate(record.values.T):
        if (known := ~np.isnan(y)).any():
            hum[:, column] = waves @ np.linalg.lstsq(waves[known], y[known] - y[known].mean())[0]
    return hum
