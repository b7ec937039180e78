"""The unknown inputs themselves, sample by sample, once the health is known."""

from dataclasses import replace

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft, rfftfreq

from estimation.arrays import Floats
from estimation.likelihood.projected.changes import GUARD
from estimation.likelihood.projected.fitting import Fit
from estimation.likelihood.projected.piece import Piece
from estimation.likelihood.projected.problem import Problem, State
from estimation.likelihood.projected.projection import Projection, power
from estimation.likelihood.projected.transfer import Response

RECOVERED_BAND = 0.45  # of the sample rate; above it, a logger's filter leaves little
OVERLAP = 100  # samples of the neighbours, over which a piece fades out


def recover_inputs(fit: Fit, y: Floats) -> Floats:
    """U (samples, inputs) from the record y. NaN where too few sensors were sound."""
    inputs = np.full((len(y), len(fit.problem.inputs)), np.nan)
    stops = [epoch.first for epoch in fit.epochs[1:]] + [len(y)]
    for epoch, stop in zip(fit.epochs, stops, strict=True):
        for piece in epoch.pieces:
            first = epoch.first if piece.first - epoch.first <= GUARD else piece.first
            last = stop if stop - piece.stop <= GUARD else piece.stop
            inputs[first:last] = _recover(fit.problem, epoch.state, piece, y, first, last)
    return inputs


def _recover(
    problem: Problem, state: State, piece: Piece, y: Floats, first: int, stop: int
) -> Floats:
    """The inverse of G is short in time, so a span needs only a little of the record around it."""
    samples = np.arange(first - OVERLAP, stop + OVERLAP)
    beyond = np.maximum(first - samples, samples - stop).clip(min=0)
    fade = np.cos(np.pi / 2 * beyond / OVERLAP) ** 2 * (samples >= 0) * (samples < len(y))
    known = np.where(piece.sound, y[samples.clip(0, len(y) - 1)], 0.0)
    motion = np.nan_to_num(known - np.nanmean(known, axis=0)) * fade[:, None]

    length = next_fast_len(len(samples), real=True)
    band = slice(1, int(RECOVERED_BAND * length))
    omega = 2 * np.pi * problem.sample_rate * rfftfreq(length)[band]
    readings = rfft(motion, length, axis=0, norm="ortho")[band]
    disturbance = replace(piece.disturbance, signal=power(readings))
    whitening = piece.sound / np.sqrt(disturbance.noise(omega))
    response = Response(problem.transfer(state), omega, whitening * np.exp(state.gains))
    ambient = response.to_modes(np.sqrt(disturbance.ambient(omega)).astype(complex))
    _, inputs = Projection(ambient, response.to_inputs()).causes(readings * whitening)
    history = irfft(np.pad(inputs, ((1, 0), (0, 0))), length, axis=0, norm="ortho")
    return history[OVERLAP : OVERLAP + stop - first]
