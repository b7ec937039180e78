"""What comes before either engine: a sensor's noise level, its glitches and its gaps."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from estimation.arrays import Bools, Floats
from estimation.screening.stretches import bridge

CHI2_MEDIAN = 0.4549  # of a squared standard normal
NOISE_BANDS = 16
# White noise shows as this many adjacent bands whose power agrees within this factor.
FLAT_BANDS, FLAT_FACTOR = 4, 1.65
# A recorder's anti-alias filter may empty the bands above this one.
LAST_FULL_BAND = 12
# No noise is taken as smaller than this share of the signal, which single precision can hold.
LEAST_NOISE = 1e-6

# The running median passes over glitches of up to three samples.
MEDIAN_SAMPLES = 7
# A sample this many deviations of the noise from that median is a glitch: 1 in 10⁵ sound ones.
GLITCH_DEVIATIONS = 4.5
# A smooth crest stands two second differences above the median, so the limit is at least this many
# times their median size nearby.
GLITCH_BENDS = 3.0
BEND_BLOCK = 32

# A straight line across a gap this short follows a building's sway.
SHORT_GAP_SECONDS = 0.05


def noise_level(values: Floats) -> float:
    """The deviation of the white noise under a signal that fills only part of the spectrum.

    It is read from the first flat run of bands above the lowest, or else from the quietest band.
    """
    size = fft.prev_fast_len(len(values), real=True)
    power = fft.dct(values[:size] - values.mean(), norm="ortho") ** 2
    bands = power[: size - size % NOISE_BANDS].reshape(NOISE_BANDS, -1)
    levels = np.median(bands, axis=1)[1:] / CHI2_MEDIAN
    runs = sliding_window_view(levels, FLAT_BANDS)
    flat = runs[runs.max(axis=1) <= FLAT_FACTOR * runs.min(axis=1)]
    variance = np.median(flat[0]) if len(flat) else levels[:LAST_FULL_BAND].min()
    return max(float(np.sqrt(variance)), LEAST_NOISE * float(np.ptp(values)), np.finfo(float).tiny)


def without_glitches(values: Floats) -> Floats:
    """`values` with each lone excursion interpolated away, lest it become the peak."""
    departure = np.abs(values - ndimage.median_filter(values, MEDIAN_SAMPLES, mode="mirror"))
    bends = np.pad(np.abs(np.diff(values, 2)), (1, 1 + -len(values) % BEND_BLOCK), "reflect")
    typical = np.sort(bends.reshape(-1, BEND_BLOCK))[:, BEND_BLOCK // 2]
    nearby = ndimage.maximum_filter1d(typical, 3).repeat(BEND_BLOCK)[: len(values)]
    suspect = departure > GLITCH_BENDS * nearby
    if not suspect.any():
        return values
    noise = noise_level(bridge(np.where(suspect, np.nan, values)))
    return bridge(np.where(suspect & (departure > GLITCH_DEVIATIONS * noise), np.nan, values))


def filled(values: Floats, sample_rate: float, level_seconds: float) -> tuple[Floats, Bools]:
    """`values` with no gaps, and the samples that nothing could stand in for.

    A short gap takes a straight line. A long one only keeps the filters quiet: its line joins the
    mean levels of `level_seconds` on either side.
    """
    missing = np.isnan(values)
    if not missing.any():
        return values, missing
    whole = bridge(values, max(SHORT_GAP_SECONDS * sample_rate, 1))
    unseen = np.isnan(whole)
    if unseen.any():
        reach = max(round(level_seconds * sample_rate), 1)
        levels = whole.copy()
        levels[~unseen] = ndimage.uniform_filter1d(whole[~unseen], reach)
        whole[unseen] = bridge(levels)[unseen]
    return whole, unseen
