"""Shifts of a channel's resting level: a bias, or a drift."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import convolve1d, uniform_filter1d

from estimation.arrays import Floats
from estimation.methods.error_function.alarms import Alarm
from estimation.methods.error_function.frames import OVERLAP, Frames, power
from estimation.results import FaultKind
from estimation.screening.stretches import bridge, runs

SMOOTHING = np.hanning(2 * OVERLAP - 1)[1:-1]  # over the frames' means: about two windows in all
LEAST_SHIFT = 0.5  # of the channel's deviation, in the baseline or now, whichever is larger
BEYOND_WANDER = 6.0  # deviations of the resting level in the baseline
RETURN = 0.5  # of the limit: a shift lasts until the level is back within it
MAD_TO_DEVIATION = 1.4826


class Shift(NamedTuple):
    alarm: Alarm
    kind: FaultKind


def slow_part(frames: Frames) -> Floats:
    """Each channel's resting level, (frames, channels), straight across what is missing."""
    means = np.nan_to_num(np.array([bridge(column) for column in frames.means.T]).T)
    return convolve1d(means, SMOOTHING / SMOOTHING.sum(), axis=0, mode="nearest")


def wander_of(slow: Floats) -> Floats:
    """A deviation that one excursion in the baseline does not inflate."""
    return MAD_TO_DEVIATION * np.median(np.abs(slow - np.median(slow, axis=0)), axis=0)


def motion_of(frames: Frames) -> Floats:
    """The deviation about the resting level, (frames, channels), over about two windows."""
    variance = power(frames.spectra).sum(axis=0, dtype=float) * frames.rate / frames.window
    return np.sqrt(uniform_filter1d(variance, len(SMOOTHING), axis=0).clip(0))


def excursions(slow: Floats, motion: Floats, wander: Floats) -> Floats:
    """How far each level is from its rest, signed, as a multiple of the limit for a fault."""
    limit = np.maximum(LEAST_SHIFT * np.maximum(motion, 1), BEYOND_WANDER * wander)
    return (slow - rests_of(slow, wander)) / limit


def rests_of(slow: Floats, wander: Floats) -> Floats:
    """The level at the start, since loggers are zeroed anew between records.

    But a record that spends a tenth of its time at the baseline's level, which is 0, rests there.
    """
    limit = np.maximum(LEAST_SHIFT, BEYOND_WANDER * wander)
    guess = np.where(np.mean(np.abs(slow) < RETURN * limit, axis=0) > 0.1, 0.0, slow[OVERLAP])
    near = np.abs(slow - guess) < limit
    return np.array([np.median(level[rows]) for level, rows in zip(slow.T, near.T, strict=True)])


def find_shifts(offsets: Floats, excursion: Floats) -> list[Shift]:
    """Stretches beyond the limit for a window or more. `offsets` are levels less their rests."""
    return [
        _fit(channel, offsets[:, channel], first, stop)
        for channel, column in enumerate(excursion.T)
        for side in (column, -column)
        for first, stop in runs(side > RETURN)
        if np.sum(side[first:stop] > 1) >= OVERLAP
    ]


def _fit(channel: int, offset: Floats, first: int, stop: int) -> Shift:
    """A step is timed at half its height; a ramp, where its line leaves the resting level."""
    size = np.abs(offset[first:stop])
    high = np.flatnonzero(size > np.median(size) / 2)
    inside = np.arange(len(size))[OVERLAP:-OVERLAP] if len(size) > 3 * OVERLAP else high
    slope, intercept = np.polyfit(inside, size[inside], 1)
    if slope * len(size) < size[inside].mean():  # a ramp from nothing rises by twice its mean
        return Shift(Alarm(channel, int(first + high[0]), int(first + high[-1] + 1)), "bias")
    start = np.clip(round(first - intercept / slope), 0, first + OVERLAP)
    end = first + np.flatnonzero(size > size.max() / 2)[-1] + 1
    return Shift(Alarm(channel, int(start), int(end)), "drift")
