"""The drift that a gauge measures: smoothed, filtered, or fused with the floors' accelerometers."""

from dataclasses import replace
from typing import Literal

import numpy as np

from estimation.arrays import Bools, Floats
from estimation.methods.drift.cleaning import filled, noise_level, without_glitches
from estimation.methods.drift.history import Doubt, History
from estimation.methods.drift.rest import find_rest
from estimation.methods.drift.smoother import Smoothed, smooth

Engine = Literal["smoother", "filter"]

LEVEL_SECONDS = 2.0  # a gauge's level beside a gap is its mean over this long
# A gauge's scale is known to about this share, however quiet it is.
SCALE_ERROR = 0.005
# Accelerometers that explain this share of the gauge's variance above its noise should do so with
# a gain within this factor of 1. Otherwise one of them has a wrong unit or scale.
CLEAR_FIT, LARGEST_DISAGREEMENT = 0.5, 1.5


def measured(reading: Floats, sample_rate: float, engine: Engine) -> History:
    values, unseen = filled(_deglitched(reading), sample_rate, LEVEL_SECONDS)
    noise = noise_level(values[~unseen])
    if engine == "smoother":
        return _from_rest(smooth(values, noise, sample_rate), noise, unseen)
    from estimation.methods.drift.kalman import track  # late: numba loads slowly

    return _from_rest(track(values), noise, unseen)


def fused(reading: Floats, sample_rate: float, integrated: Floats, blind: Bools) -> History:
    """Fit the accelerometers' motion to the gauge, and smooth what they leave unexplained.

    `integrated` (samples, 2) has their drift and the lower floor's displacement, whose share
    absorbs a mismatch of gains. It is void where `blind`. What is left is slow, so smoothing takes
    far more noise from it than from the whole drift. The accelerometers also carry it over a gap.
    """
    reading = _deglitched(reading)
    both = ~np.isnan(reading) & ~blind
    columns = np.where(blind[:, None], 0.0, integrated)
    moving = reading[both] - reading[both].mean()
    gains = np.linalg.lstsq(columns[both].T @ columns[both], columns[both].T @ moving)[0]
    fast = columns @ gains
    left, unseen = filled(reading - fast, sample_rate, LEVEL_SECONDS)
    noise = noise_level(left[~unseen])
    slow = smooth(left, noise, sample_rate)
    history = _from_rest(Smoothed(fast + slow.values, slow.deviation), noise, unseen & blind)

    clear = fast[both].var() > CLEAR_FIT * max(moving.var() - noise**2, 0.1 * noise**2)
    agrees = 1 / LARGEST_DISAGREEMENT < abs(gains[0]) < LARGEST_DISAGREEMENT
    doubts: set[Doubt] = {"drift_sensors_disagree"} if clear and not agrees else set()
    return replace(history, source="fused", doubts=frozenset(doubts))


def _deglitched(reading: Floats) -> Floats:
    present = ~np.isnan(reading)
    cleaned = reading.copy()
    cleaned[present] = without_glitches(reading[present])
    return cleaned


def _from_rest(estimate: Smoothed, noise: float, unseen: Bools) -> History:
    rest = find_rest(estimate.values[~unseen], noise)
    drift = np.where(unseen, np.nan, estimate.values - rest.zero)
    peak = np.nanargmax(np.abs(drift))
    errors = (estimate.deviation[peak], rest.deviation, SCALE_ERROR * drift[peak])
    return History(drift, float(np.linalg.norm(errors)), "measured", rest.residual, zero=rest.zero)
