"""From the blocks that the search accused to named faults, and channels with their gaps filled."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from estimation.arrays import Floats
from estimation.methods.switching.inquiry import Findings
from estimation.methods.switching.rebuild import smoothed_readings, unexplained_share
from estimation.methods.switching.signals import resample
from estimation.results import Fault, FaultKind
from estimation.screening import name_fault
from estimation.series import runs

# These faults come in any size, and one that is under both limits is not reported.
GRADED_KINDS = ("noise", "bias", "drift", "gain")
LEAST_GAIN = 0.12  # away from 1
LEAST_ADDED = 0.25  # of the channel's RMS


@dataclass(frozen=True)
class Repair:
    findings: Findings

    @cached_property
    def expected(self) -> Floats:
        """What the dropped channels should have read, in SI, (channels, the signals' samples)."""
        findings = self.findings
        motion, signals, track = findings.motion, findings.signals, findings.track
        plain = replace(track.feed, y=motion.samples())
        smoothed = smoothed_readings(track, plain)[: signals.samples]
        return (smoothed * motion.scale).T + signals.without(signals.by_sample(track.accused)).level

    def mend(self, column: int) -> tuple[list[Fault], Floats]:
        """A column's faults, and its samples with those and its gaps rebuilt."""
        record, signals, track = self.findings.record, self.findings.signals, self.findings.track
        measured = record.values[:, column]
        expected = resample(self.expected[column], up=signals.factor)[: record.samples]
        faults, mended = [], np.where(np.isnan(measured), expected, measured)
        for first, stop in runs(track.accused[:, column]):
            coarse = slice(first * signals.block, stop * signals.block)
            fine = slice(coarse.start * signals.factor, coarse.stop * signals.factor)
            share = unexplained_share(track, (first + stop) // 2, column)
            error = np.sqrt(share / (1 - share)) * self.expected[column, coarse].std()
            y = measured[fine] if signals.factor == 1 else signals.series[column, coarse]
            kind = name_fault(y, self.expected[column, coarse], error)
            if kind in GRADED_KINDS and _is_slight(y, self.expected[column, coarse], error):
                continue
            faults.append(record.fault(column, fine.start, fine.stop, kind))
            mended[fine] = _salvage(mended[fine], expected[fine], kind, error)
        return faults, mended


def _is_slight(measured: Floats, expected: Floats, error: float) -> bool:
    """Filters that expect very little noise are convinced by less than is worth a repair."""
    added = np.mean((measured - expected) ** 2) - error**2
    gained = np.cov(measured - expected, expected, ddof=0)[0, 1]
    power = expected.var()
    return bool(added < LEAST_ADDED**2 * power and abs(gained) < LEAST_GAIN * power)


def _salvage(measured: Floats, expected: Floats, kind: FaultKind, error: float) -> Floats:
    """A sensor with a wrong gain or extra noise still feels what the others cannot: its own load.

    With y = g·x + noise and x = ŷ + e, the best estimate is ŷ + α (y/g − ŷ), where α is the share
    that e, of RMS `error`, has in y/g − ŷ.
    """
    y, motion = measured - measured.mean(), expected - expected.mean()
    gain = (y @ motion) / (motion @ motion) if kind == "gain" else 1.0
    if kind not in ("gain", "noise") or not abs(gain) > 0:
        return expected
    rest = y / gain - motion
    return expected + rest * (1.0 if kind == "gain" else min(error**2 / rest.var(), 1.0))
