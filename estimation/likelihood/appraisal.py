"""What an estimator makes of one record, before anything is judged."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import numpy as np

from estimation.arrays import Floats
from estimation.likelihood.fitting import fit_spectrum
from estimation.likelihood.misfit import PARTS
from estimation.likelihood.unknowns import HEALTH_PRIOR
from estimation.measurements import Measurements
from estimation.progress import Progress, portion, silent
from estimation.structures.description import Structure
from estimation.structures.model import Model
from estimation.structures.pieces import split


@dataclass(frozen=True)
class Appraisal:
    """log θ (members,) and its covariance; `ratio` and `excess` as in Misfit.

    `pulls` (parts, members) are how far each part of the band pulls log θ. `cycles` counts the
    periods of the first mode in the record.
    """

    log_health: Floats
    covariance: Floats
    excess: float = 0.0
    ratio: float = 1.0
    pulls: Floats | None = None
    gains: Mapping[str, float] = field(default_factory=dict)
    settled: bool = True
    cycles: float = np.inf


def appraise_spectrum(
    structure: Structure,
    model: Model,
    record: Measurements,
    twisting: Collection[str] = (),
    start: Floats | None = None,
    progress: Progress = silent,
) -> Appraisal | None:
    """Fit each piece with a random input; None if no piece has a stretch that is long enough."""
    count, pieces = len(model.members), split(model)
    log_health, covariance = np.zeros(count), np.eye(count) * HEALTH_PRIOR**2
    pulls, fits = np.zeros((PARTS, count)), []
    for i, (piece, _, own) in enumerate(pieces):
        fit = fit_spectrum(
            piece,
            structure,
            record,
            start=None if start is None else start[own],
            twisting=twisting,
            progress=portion(progress, i / len(pieces), (i + 1) / len(pieces)),
        )
        if fit is not None:
            log_health[own], pulls[:, own] = fit.peak_log_health, fit.pulls
            covariance[np.ix_(own, own)] = fit.covariance
            fits.append(fit)
    if not fits:
        return None
    lowest = min(fit.point.state.dynamics.omega[0] for fit in fits)
    return Appraisal(
        log_health,
        covariance,
        excess=max(fit.misfit.excess for fit in fits),
        ratio=max(fit.misfit.ratio for fit in fits),
        pulls=pulls,
        gains={channel: gain for fit in fits for channel, gain in fit.gains.items()},
        settled=all(fit.settled for fit in fits),
        cycles=lowest * record.duration / (2 * np.pi),
    )
