"""When the health changed: split the record where the score says so, and keep what a refit shows."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from estimation.arrays import Bools, Floats
from estimation.errors import InputRefused
from estimation.likelihood.projected.fitting import Epoch, Fit, fit_epochs
from estimation.likelihood.projected.piece import Piece, Timeline
from estimation.likelihood.projected.problem import Problem, State
from estimation.progress import Progress, silent

LEAST_BINS = 20  # in a piece; its end terms take several
MOST_BINS = 1500
MOST_ENTRIES = 2**23  # in the columns of one piece, which bounds the memory
GUARD = 20  # samples to each side of a change, over which an anti-alias filter smears it
MOST_CHANGES = 5
SUSPECTED = 25.0  # χ² of one member's change; chance passes it once in a thousand records
SUSPECTED_CHANGE = 0.04
CHANGE_SIGMAS = 5.0
LEAST_CHANGE = 0.06  # in log θ; sound members vary this much with the strength of shaking


def follow(problem: Problem, y: Floats, progress: Progress = silent) -> Fit:
    """Fit the record y (samples, channels; NaN is missing), in as many epochs as it shows."""
    pieces = _pieces(problem, y, 0, len(y), problem.start())
    if not pieces:
        raise InputRefused("short")
    fit = fit_epochs(problem, [Epoch(0, pieces, problem.start())])
    for tried in range(MOST_CHANGES):
        progress((tried + 1) / (MOST_CHANGES + 1), "Searching for changes")
        suspects = [(*_suspect(problem, lines), i) for i, lines in enumerate(fit.timelines)]
        strength, at, index = max(suspects)
        if DEBUG: print("suspect", strength, at / problem.sample_rate)
        if strength < SUSPECTED:
            break
        halves = _split(problem, y, fit.epochs[index], at)
        if not all(half.pieces for half in halves):
            break
        trial = fit_epochs(problem, [*fit.epochs[:index], *halves, *fit.epochs[index + 1 :]])
        if DEBUG: print(np.round(trial.change(index, index+1),3))
        if not changed(trial, index, index + 1).any():
            break
        fit = trial
    return fit

DEBUG = False

def changed(fit: Fit, before: int, after: int) -> Bools:
    change, sigma = fit.change(before, after)
    return np.abs(change) > np.maximum(CHANGE_SIGMAS * sigma, LEAST_CHANGE)


def _suspect(problem: Problem, timelines: list[Timeline]) -> tuple[float, int]:
    """The largest χ² for a step in one member, and its sample.

    With the scores S and information I on each side, the step is S₂/I₂ − S₁/I₁ and its variance
    1/I₁ + 1/I₂.
    """
    at, score, information = (np.concatenate(parts) for parts in zip(*timelines, strict=True))
    S, I = np.cumsum(score, axis=0), np.cumsum(information, axis=0)
    before, after = 1 / (I + 1), 1 / (I[-1] - I + 1)
    step = (S[-1] - S) * after - S * before
    strength = np.max(step**2 / (before + after) * (np.abs(step) > SUSPECTED_CHANGE), axis=1)
    margin = GUARD + _samples_for(problem, LEAST_BINS) + 1
    strength[(at < at[0] + margin) | (at > at[-1] - margin)] = 0
    return float(strength.max()), round(at[strength.argmax()])


def _split(problem: Problem, y: Floats, epoch: Epoch, at: int) -> list[Epoch]:
    first, stop = epoch.pieces[0].first, epoch.pieces[-1].stop
    return [
        Epoch(epoch.first, _pieces(problem, y, first, at - GUARD, epoch.state), epoch.state),
        Epoch(at, _pieces(problem, y, at + GUARD, stop, epoch.state), epoch.state),
    ]


def _samples_for(problem: Problem, bins: float) -> int:
    return int(np.ceil(bins * 2 * np.pi * problem.sample_rate / problem.top))


def _pieces(problem: Problem, y: Floats, first: int, stop: int, state: State) -> list[Piece]:
    transfer = problem.transfer(state)
    columns = len(problem.hidden) + 7 * problem.resonant
    affordable = MOST_ENTRIES / columns / (len(problem.channels) + problem.resonant)
    longest = _samples_for(problem, np.clip(affordable, 6 * LEAST_BINS, MOST_BINS))
    pieces = []
    for start, end, sound in _steady_spans(y[first:stop], _samples_for(problem, LEAST_BINS)):
        if sound.sum() > len(problem.inputs):
            edges = np.linspace(start, end, -(-(end - start) // longest) + 1).astype(int) + first
            pieces += [Piece.of(problem, transfer, y[a:b], a, sound) for a, b in pairwise(edges)]
    return pieces


def _steady_spans(y: Floats, shortest: int) -> Iterator[tuple[int, int, Bools]]:
    yield 0, len(y), np.isfinite(y).all(axis=0)
