"""From the blocks that the search accused to named faults, and channels with their gaps filled."""

from estimation.arrays import Floats
from estimation.methods.switching.inquiry import Findings
from estimation.methods.switching.rebuild import smoothed_readings
from estimation.methods.switching.signals import resample
from estimation.results import Fault
from estimation.screening import name_fault
from estimation.screening.stretches import runs


def expected_readings(findings: Findings) -> Floats:
    """What each channel should have read where it was dropped, in SI, (channels, samples).

    The samples are the filters', not the record's.
    """
    motion, signals = findings.motion, findings.signals
    plain = motion.feed(findings.track.feed.noise, dither=False)
    smoothed = smoothed_readings(findings.track, plain)[: signals.series.shape[1]]
    return (smoothed * motion.scale).T + signals.without(findings.faulty).level


def named_faults(findings: Findings, expected: Floats) -> list[Fault]:
    signals, faults = findings.signals, []
    for column, faulty in enumerate(findings.faulty):
        for first, stop in runs(faulty):
            measured, predicted = signals.series[column, first:stop], expected[column, first:stop]
            error = _sound_error(findings, column, predicted)
            kind = name_fault(measured, predicted, error)
            span = first * signals.factor, stop * signals.factor
            faults.append(findings.record.fault(column, *span, kind))
    return faults


def _sound_error(findings: Findings, column: int, predicted: Floats) -> float:
    return 0.4 * float(predicted.std())


def at_record_rate(findings: Findings, expected: Floats) -> Floats:
    return resample(expected, up=findings.signals.factor)[:, : findings.record.samples]
