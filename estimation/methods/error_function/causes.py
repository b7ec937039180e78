"""Is a disagreement the sensor's doing, or has the structure or its load changed?

A faulty sensor reads g·Ŷ + n, with one real g for all frequencies and with n unrelated to the
motion. A changed structure alters each mode's shape in its own way, so that what is left after the
best g still follows the motion.
"""

from typing import NamedTuple

import numpy as np

from estimation.arrays import Floats
from estimation.methods.error_function.frames import power
from estimation.methods.error_function.learning import AVERAGES_PER_FRAME
from estimation.methods.error_function.scores import Comparison


class Anatomy(NamedTuple):
    gain: float
    following: float
    left: float
    spread: float
    resonant: float


def dissect(comparison: Comparison, usual: Floats) -> Anatomy:
    Y, predicted, v = comparison
    expected, found = (float(sums.sum()) for sums in comparison.gain_sums())
    gain = found / expected if expected else 1.0
    rest = Y - np.float32(gain) * predicted
    misfit, left, motion = (np.mean(power(x) / v, axis=1, dtype=float) for x in (Y - predicted, rest, predicted))
    coherence = np.abs(np.mean(rest * predicted.conj() / v, axis=1)) ** 2 / (left * motion).clip(1e-30)
    chance = 1 / max(AVERAGES_PER_FRAME * Y.shape[1], 2)
    following = left * (coherence - chance) / (1 - chance)
    weight = np.log(misfit.clip(1)) + 1e-9
    own = np.mean(power(Y), axis=1)
    peaks = usual > np.quantile(usual, 0.9)
    return Anatomy(
        gain,
        float(np.average(following / (misfit + 1), weights=weight)),
        float(np.average((left - max(gain**2, 1)).clip(0) / (misfit + 1), weights=weight)),
        float(np.exp(np.log(misfit.clip(1e-9)).mean())),
        float(np.median((own / usual)[peaks]) / np.median(own / usual)) if peaks.any() else 1.0,
    )
