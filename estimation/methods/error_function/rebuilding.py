"""What a faulty sensor should have read, from the trusted others."""

from collections.abc import Iterable

import numpy as np

from estimation.arrays import Bools, Floats
from estimation.measurements import Measurements
from estimation.methods.error_function.frames import OVERLAP
from estimation.methods.error_function.scores import Examiner
from estimation.results import Fault, Table


def rebuild(
    record: Measurements, examiner: Examiner, trusted: Bools, faults: Iterable[Fault]
) -> Table:
    """The record with Ŷ in each faulty stretch, about the channel's own resting level.

    A stretch stays missing where no other sensor was sound. Screening has already bridged spikes.
    """
    relation, columns = examiner.relation, record.table().columns
    spoilt: dict[str, Bools] = {}
    for fault in faults:
        if fault.channel in relation.channels:
            mask = spoilt.setdefault(fault.channel, np.zeros(record.samples, dtype=bool))
            span = record.span(fault.start, fault.end)
            mended = fault.kind in ("spikes", "gap")
            mask[span] = np.isnan(columns[fault.channel][span]) if mended else True
    for name, mask in spoilt.items():
        if mask.any():
            channel, y = relation.channels.index(name), columns[name]
            sound = y[~mask & np.isfinite(y)]
            rest = np.median(sound) if len(sound) else relation.rests[channel]
            motion = relation.scales[channel] * _motion(examiner, trusted, channel, mask)
            columns[name] = np.where(mask, rest + motion, y)
    return Table(record.time, columns)


def _motion(examiner: Examiner, trusted: Bools, channel: int, wanted: Bools) -> Floats:
    """Ŷ as samples, right where they are `wanted`; NaN where there is no witness."""
    frames = examiner.frames
    touched = np.zeros(len(trusted))
    touched[np.flatnonzero(wanted) // frames.hop] = 1
    rows = np.flatnonzero(np.convolve(touched, np.ones(OVERLAP + 1), "same"))
    spectra = np.zeros_like(frames.spectra[..., 0])
    spectra[:, rows] = examiner.examine(channel, trusted, rows).predicted
    alone = ~np.delete(trusted, channel, axis=1).any(axis=1)
    return np.where(alone.repeat(frames.hop)[: frames.samples], np.nan, frames.synthesise(spectra))
