"""Is a disagreement the sensor's doing, or has the structure or its load changed?

A faulty sensor reads g·Ŷ + n, with one real g for all frequencies and with n unrelated to the
motion, while the others go on agreeing. A changed structure alters each mode's shape in its own
way, so that no single g fits.
"""

from typing import NamedTuple

import numpy as np

from estimation.arrays import Bools, Floats
from estimation.methods.error_function.alarms import LEAST_THRESHOLD, Alarm, mask_of, stretches
from estimation.methods.error_function.frames import AVERAGES_PER_FRAME, OVERLAP, power
from estimation.methods.error_function.isolation import Isolation
from estimation.methods.error_function.scores import (
    DOUBT,
    NOISY,
    Comparison,
    Examiner,
    gain_evidence,
)
from estimation.results import FaultKind
from estimation.screening.faults import FAINT

SOUND_GAINS = (0.77, 1.35)  # between them lie calibration, mounting and a mildly changed structure
SHAPE_ERROR = 0.05  # no bin's gain is taken to be known better than this
MOST_SCATTER = 0.3  # of the bins' gains, as a share of the departure of their mean from 1
MOST_FOLLOWING = 0.06  # the share of the error that may still follow the motion
STANDS_OUT = 10.0  # times the misfit of a change, for a fault to be seen in spite of it
LOG = []


class Anatomy(NamedTuple):
    """The best g, and how the bins' own gains `scatter` about it beyond chance.

    `left` is the typical power of Y − gŶ over a sound sensor's with that gain, and `following` the
    share of the error that is left and is coherent with Ŷ.
    """

    gain: float
    scatter: float
    left: float
    following: float


class Causes(NamedTuple):
    faults: dict[Alarm, FaultKind]
    unexplained: list[Alarm]


def assign_causes(examiner: Examiner, found: Isolation) -> Causes:
    """Name each suspect's fault. A suspect that no fault describes is a sign of change."""
    causes = Causes({}, list(found.unexplained))
    for channel in sorted({alarm.channel for alarm in found.suspects}):
        whole = examiner.examine(channel, found.trusted, np.arange(len(found.trusted)))
        present = examiner.frames.present[:, channel]
        own = [alarm for alarm in found.suspects if alarm.channel == channel]
        done = np.zeros_like(present)
        for alarm in sorted(own, key=lambda alarm: alarm.first - alarm.stop):
            if done[alarm.frames].mean() > 0.5:
                continue
            anatomy = dissect(_inside(whole, alarm, present), examiner.relation.averages)
            if anatomy.left < NOISY:
                alarm = _extent(whole, alarm, anatomy.gain)
                anatomy = dissect(_inside(whole, alarm, present), examiner.relation.averages)
            done[alarm.frames] = True
            LOG.append((alarm, anatomy))
            if kind := fault_kind(anatomy):
                causes.faults[alarm] = kind
            else:
                causes.unexplained.append(alarm)
    return _in_spite_of_change(causes, found.scores.misfit)


def dissect(comparison: Comparison, averages: float) -> Anatomy:
    """`averages` is the number of independent frames behind the baseline's relation.

    A bin's own gain g_f = ΣY·Ŷ*/Σ|Ŷ|² errs by chance with the variance Σ|Y − g_f·Ŷ|²/(N·Σ|Ŷ|²).
    """
    Y, predicted, v = comparison
    motion = np.mean(power(predicted) / v, axis=1, dtype=float).clip(1e-12)
    gains = np.mean(Y * predicted.conj() / v, axis=1, dtype=complex) / motion
    free = (np.mean(power(Y) / v, axis=1, dtype=float) - np.abs(gains) ** 2 * motion).clip(1e-12)
    frames = max(AVERAGES_PER_FRAME * Y.shape[1] - 1, 1)
    chance = free / motion * (1 / frames + 1 / averages)
    expected, found = (float(sums.sum()) for sums in comparison.gain_sums())
    gain = found / expected if expected else 1.0
    excess = np.abs(gains - gain) ** 2 - chance
    weights = 1 / (chance + (SHAPE_ERROR * max(abs(gain), 1)) ** 2)
    misfit = free + np.abs(gains - 1) ** 2 * motion
    following = np.average(excess * motion / (misfit + 1), weights=np.log(misfit.clip(1.001)))
    return Anatomy(
        gain=gain,
        scatter=float(np.sqrt(max(np.average(excess, weights=weights), 0.0))),
        left=float(np.exp(np.log(free).mean())) / max(gain**2, 1),
        following=float(following),
    )


def fault_kind(anatomy: Anatomy) -> FaultKind | None:
    """None if no fault of a sensor would look like this."""
    gain, scatter, left, following = anatomy
    low, high = SOUND_GAINS
    if following > MOST_FOLLOWING:
        return None
    if low < gain < high or left > NOISY:
        return "noise" if left > NOISY / 2 else None
    if scatter > MOST_SCATTER * abs(gain - 1):
        return None
    return "dead" if abs(gain) < FAINT else "gain"


def _inside(whole: Comparison, alarm: Alarm, present: Bools) -> Comparison:
    """The alarm's frames, less those that straddle its edges if there are enough."""
    rows = alarm.first + np.flatnonzero(present[alarm.frames])
    if len(rows) > 3 * OVERLAP:
        rows = rows[OVERLAP // 2 : -OVERLAP // 2]
    return Comparison(*(part[:, rows] for part in whole))


def _extent(whole: Comparison, alarm: Alarm, gain: float) -> Alarm:
    """As far as this gain fits better than 1. A gain near the limit alarms only in pieces."""
    evidence = gain_evidence(whole, np.array([gain]))[:, 0].clip(-1, 1) - DOUBT / 4
    touching = [
        span
        for span in stretches(evidence, LEAST_THRESHOLD)
        if span[0] < alarm.stop and span[1] > alarm.first
    ]
    return Alarm(alarm.channel, touching[0][0], touching[-1][1]) if touching else alarm


def _in_spite_of_change(causes: Causes, misfit: Floats) -> Causes:
    """While something is unexplained, only a fault far larger than that is believed."""
    changed = mask_of(causes.unexplained, np.zeros(misfit.shape, dtype=bool))
    kept = Causes({}, list(causes.unexplained))
    for alarm, kind in causes.faults.items():
        own, meanwhile = misfit[alarm.frames, alarm.channel], changed[alarm.frames]
        if meanwhile.any(axis=1).mean() > 0.5 and np.median(own) < STANDS_OUT * np.median(
            misfit[alarm.frames][meanwhile]
        ):
            kept.unexplained.append(alarm)
        else:
            kept.faults[alarm] = kind
    return kept
