"""One piece of a structure through the whole detection: seed the filters, search, seed again."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from estimation.arrays import Bools, Floats
from estimation.measurements import Measurements
from estimation.methods.switching.levels import strayed
from estimation.methods.switching.search import Search
from estimation.methods.switching.seed import Seed
from estimation.methods.switching.signals import Motion, Signals
from estimation.methods.switching.track import Track
from estimation.methods.switching.windows import best_seed, window_samples
from estimation.progress import Progress, portion
from estimation.structures.description import Structure
from estimation.structures.model import Model

FEWEST_BLOCKS = 12  # a shorter record is over before the filters have found the state


@dataclass(frozen=True)
class Findings:
    """The account that explains one piece's `record` best.

    `signals` are as recorded, and `strayed` (channels, their samples) marks the faults of level.
    `motion` is what the filters read, and `probability` (blocks, channels) their doubt in it.
    """

    record: Measurements
    signals: Signals
    strayed: Bools
    motion: Motion
    seed: Seed
    track: Track
    probability: Floats

    @cached_property
    def faulty(self) -> Bools:
        """(channels, the signals' samples)."""
        return self.strayed | self.signals.by_sample(self.track.accused)

    @property
    def block_samples(self) -> int:
        """The record's samples in one block."""
        return self.signals.block * self.signals.factor


def inquire(
    model: Model, structure: Structure, record: Measurements, progress: Progress
) -> Findings | None:
    """None if the record is too short, or has too little motion, for the filters."""
    hertz = model.modes().omega / (2 * np.pi)
    signals = Signals.of(record, hertz[0], hertz[-1])
    if signals.blocks < FEWEST_BLOCKS:
        return None
    suspects = [j for j, sensor in enumerate(record.sensors) if not sensor.reference]
    off_level = strayed(signals.series, signals.level, signals.width, record.sensors, suspects)
    motion = Motion.of(signals.without(off_level))
    length = window_samples(signals, hertz[0])

    def explain(seed: Seed, progress: Progress) -> Findings:
        feed = motion.feed(seed.noise(signals, motion), dither=True)
        track = Track(seed.dynamics(signals, motion), feed)
        search = Search(track, suspects, seed.fits, progress)
        search.run()
        return Findings(record, signals, off_level, motion, seed, track, search.probability)

    progress(0.0, "Seeding the filters")
    sound = _without(record, off_level, signals.factor)
    seed = best_seed(model, structure, sound, _worth(motion, motion.present, signals), length)
    if seed is None:
        return None
    findings = explain(seed, portion(progress, 0.3, 0.6))
    if not _spoilt(findings):
        return findings

    first, stop = max(findings.track.segments, key=lambda segment: segment[1] - segment[0])
    worth = _worth(motion, findings.track.live, signals)
    worth[: first * findings.block_samples] = worth[stop * findings.block_samples :] = 0
    sound = _without(record, findings.faulty, signals.factor)
    start = seed.fit.log_health + np.log(findings.track.theta[first])
    better = best_seed(model, structure, sound, worth, length, start)
    return findings if better is None else explain(better, portion(progress, 0.7, 1.0))


def _worth(motion: Motion, live: Bools, signals: Signals) -> Floats:
    """How many sound channels tell of the structure at each of the record's samples."""
    return np.repeat(live.sum(axis=1) * motion.loud, signals.block * signals.factor).astype(float)


def _without(record: Measurements, faulty: Bools, factor: int) -> Measurements:
    if not faulty.any():
        return record
    missing = np.repeat(faulty.T, factor, axis=0)[: record.samples]
    return replace(record, values=np.where(missing, np.nan, record.values))


def _spoilt(findings: Findings) -> bool:
    """Whether the seed was fitted across a fault or a change that the search then found."""
    window, track = findings.seed.window, findings.track
    first, stop = window.start // findings.block_samples, window.stop // findings.block_samples
    return bool(track.accused[first:stop].any()) or any(first < at < stop for at in track.changes)
