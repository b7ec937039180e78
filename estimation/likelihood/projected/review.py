"""A fitted piece seen in time: when each member's score was earned, and when the model erred."""

from typing import NamedTuple

import numpy as np
from scipy.fft import irfft, next_fast_len

from estimation.arrays import Complexes, Floats
from estimation.likelihood.projected.linearisation import Linearisation
from estimation.likelihood.projected.projection import combine, power


class Review(NamedTuple):
    """Each member's score and information (instants, members), at the samples `at` (instants,).

    The rest are sums over the band, in SI (channels,): the power of the record, what of it the
    inputs leave unexplained, and how much of that the sensors' own noise accounts for.
    """

    at: Floats
    score: Floats
    information: Floats
    total: Floats
    unexplained: Floats
    stirred: Floats
    noise: Floats


def review(local: Linearisation) -> Review:
    """Scores and information spread over time by Parseval's theorem."""
    piece, count = local.piece, len(local.problem.hidden)
    instants = next_fast_len(2 * len(local.omega) + 2, real=True)

    def in_time(column: Complexes) -> Floats:
        return irfft(np.pad(column, ((1, 0), (0, 0))), instants, axis=0, norm="ortho")

    residual = in_time(local.residual[0])
    score, information = np.empty((2, instants, count))
    effects = local.columns[:count] - combine(local.shared[:, :count].T, local.nuisance)
    for member, effect in enumerate(map(in_time, effects)):
        score[:, member] = np.einsum("tc,tc->t", effect, residual)
        information[:, member] = np.einsum("tc,tc->t", effect, effect)
    score += (local.scores[:, :count].sum(axis=0) - score.sum(axis=0)) / instants
    at = np.linspace(piece.first, piece.stop, instants, endpoint=False)

    variance = piece.disturbance.noise(local.omega)
    left = local.residual[0, :, : len(piece.sound)]
    stirred = local.response.read(local.stirred)
    return Review(
        at,
        score,
        information,
        power(piece.spectrum.values).sum(axis=0),
        np.sum(power(left) * variance, axis=0),
        np.sum(power(stirred) * variance, axis=0),
        piece.disturbance.white * len(left),
    )
