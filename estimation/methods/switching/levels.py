"""The slow level under each channel's vibration, and the faults that show in it.

A resting level is no fault, nor is a wander that the other sensors have as much of. The filters
never see the level, so these faults need no model that fits.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.ndimage import uniform_filter1d

from estimation.arrays import Bools, Floats
from estimation.screening.stretches import bridge, runs
from estimation.structures.description import Sensor

LEAST_STEP = 0.25  # of the channel's RMS
LEAST_DRIFT = 0.7  # a level that creeps must go further, as a sound one creeps too
BEYOND_PEERS = 4.5  # times their typical excursion; one random walk in a thousand strays so far
BEYOND_SCATTER = 6.0  # deviations of the level's own unrest
LEAST_WEIGHT = 0.05  # of a whole window, for a level to be known


def smooth(series: Floats, width: int) -> Floats:
    """Three running means along the last axis: a bell that passes under 1% above 2/width."""
    for _ in range(3):
        series = uniform_filter1d(series, width | 1, mode="constant")
    return series


def slow_level(series: Floats, width: int) -> Floats:
    """The local mean of each row. Weights fade towards a gap, so that no vibration leaks in."""
    present = ~np.isnan(series)
    weight = present * np.maximum(2 * smooth(present.astype(float), width // 2) - 1, 1e-3) ** 2
    total = smooth(weight, width)
    level = np.full(series.shape, np.nan)
    np.divide(
        smooth(weight * np.nan_to_num(series), width), total, level, where=total > LEAST_WEIGHT
    )
    return np.nan_to_num([bridge(row) for row in level])


def strayed(
    series: Floats, level: Floats, width: int, sensors: Sequence[Sensor], suspects: list[int]
) -> Bools:
    """Where a suspect's level has left its rest, (channels, samples)."""
    present = ~np.isnan(series)
    motion = np.nan_to_num(series - level)
    rms = np.sqrt(np.einsum("jt,jt->j", motion, motion) / np.maximum(present.sum(axis=1), 1))
    known = [j for j in range(len(series)) if present[j].sum() > 6 * width and rms[j] > 0]
    away = {j: (level[j] - _rest(level[j, present[j]], width, rms[j])) / rms[j] for j in known}
    furthest = {j: np.abs(away[j][present[j]]).max() for j in known}
    faulty = np.zeros_like(present)
    for j in set(known) & set(suspects):
        peers = [i for i in known if i != j and sensors[i].quantity == sensors[j].quantity]
        wanders = [furthest[i] * max(rms[i] / rms[j], 1) for i in peers]
        usual = np.quantile(wanders, 0.5, method="lower") if peers else LEAST_STEP
        limit = max(LEAST_STEP, BEYOND_PEERS * usual, BEYOND_SCATTER * _unrest(away[j], width))
        for sign in (1, -1):
            for first, stop in _excursions(sign * away[j], limit, width):
                faulty[j, first:stop] = True
    return faulty & present


def _rest(level: Floats, width: int, rms: float) -> float:
    """The level at the start; or zero, if the channel later lies there for long."""
    start = float(np.median(level[: 2 * width]))
    at_zero = np.mean(np.abs(level) < LEAST_STEP * rms / 4)
    return 0.0 if at_zero > 0.25 else start


def _unrest(level: Floats, width: int) -> float:
    """The level's deviation from a straight line through its neighbours, robustly."""
    bends = np.diff(level[::width], 2) / np.sqrt(6)
    return float(1.48 * np.median(np.abs(bends)))


def _excursions(away: Floats, limit: float, width: int) -> Iterator[tuple[int, int]]:
    count = len(away)
    for first, stop in runs(away > limit / 2):
        peak = away[first:stop].max()
        if peak < limit:
            continue
        start, stepped_in = _edge(away, first, stop, limit, width)
        end, stepped_out = _edge(away[::-1], count - stop, count - first, limit, width)
        if stepped_in or stepped_out or peak > LEAST_DRIFT:
            yield start, count - end


def _edge(away: Floats, first: int, stop: int, limit: float, width: int) -> tuple[int, bool]:
    """Where an excursion that passes limit/2 at `first` began, and whether with a step."""
    if first == 0:
        return 0, False
    near = max(first - width, 0)
    steepest = near + int(np.argmax(np.diff(away[near : first + 2 * width])))
    earlier, before, after, later = away.take(
        steepest + width * np.array([-3, -1, 1, 3]), mode="clip"
    )
    if after - before > max(limit / 2, 2.5 * (later - after), 2.5 * (before - earlier)):
        return steepest, True
    # A ramp began where the line through its first part meets the rest.
    rising = away[first:stop]
    length = max(int(np.argmax(rising >= min(4 * limit, rising.max()))), 2)
    slope, height = np.polyfit(
        np.arange(length), away.take(first + np.arange(length), mode="clip"), 1
    )
    return (int(np.clip(first - height / slope, 0, first)) if slope > 0 else first), False
