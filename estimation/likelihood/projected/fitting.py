"""Fisher scoring over all the pieces of a record at once, so that they share the sensors' gains."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from estimation.arrays import Floats, Ints
from estimation.likelihood.parameters import Parameters
from estimation.likelihood.projected.piece import BAND_PARTS, Linearisation, Piece, Timeline
from estimation.likelihood.projected.problem import Problem, State

MOST_STEPS = 30
SETTLED_GAIN = 0.3  # in log likelihood, over all parameters: a fraction of one deviation
SETTLED_NOISE = 0.05  # the residual's power is this close to what the step assumed


class Epoch(NamedTuple):
    """A span of constant health, which begins at the sample `first`."""

    first: int
    pieces: list[Piece]
    state: State


@dataclass(frozen=True)
class Fit:
    """`covariance` is that of all the `parameters`, widened where the parts of the band disagree."""

    problem: Problem
    epochs: list[Epoch]
    parameters: Parameters
    information: Floats
    covariance: Floats
    settled: bool
    timelines: list[list[Timeline]]

    def health_indices(self, epoch: int) -> Ints:
        return np.r_[self.parameters[f"health {epoch % len(self.epochs)}"]]

    def health(self, epoch: int) -> tuple[Floats, Floats]:
        """log θ and its covariance."""
        own = self.health_indices(epoch)
        return self.problem.filled(self.epochs[epoch].state.health), self.covariance[np.ix_(own, own)]

    def change(self, before: int, after: int) -> tuple[Floats, Floats]:
        """The change in log θ between two epochs, and its deviation. The gains cancel in it."""
        a, b, V = self.health_indices(before), self.health_indices(after), self.covariance
        change = self.epochs[after].state.health - self.epochs[before].state.health
        return change, np.sqrt(V[a, a] + V[b, b] - 2 * V[a, b])


def fit_epochs(problem: Problem, epochs: list[Epoch]) -> Fit:
    """Start from each epoch's state. Only one piece is in memory at a time."""
    parameters = problem.parameters(len(epochs))
    x = np.concatenate([*(np.r_[e.state.health, e.state.damping] for e in epochs), epochs[0].state.gains])
    last_step, pace, settled = np.zeros_like(x), 1.0, False
    for steps in range(1, MOST_STEPS + 1):
        final = settled or steps == MOST_STEPS
        scores, information, surprise, timelines = _sweep(problem, parameters, epochs, final)
        step, gain = parameters.step(x, scores.sum(axis=0), information)
        if DEBUG: print(steps, round(gain,2), round(surprise,3), pace, np.abs(step[parameters["health 0"]]).max().round(3), epochs[-1].state.damping, [round(p.disturbance.misfit**.5,4) for e in epochs for p in e.pieces])
        if final:
            break
        # There is no objective to search along, as the weights move too. A step that turns back
        # has overshot.
        turned = step @ (information + parameters.precision) @ last_step < -gain
        pace = pace / 2 if turned else min(1.0, 1.5 * pace)
        x, last_step = x + pace * step, step
        epochs = [e._replace(state=_state(parameters, x, i)) for i, e in enumerate(epochs)]
        settled = pace * gain < SETTLED_GAIN and surprise < SETTLED_NOISE
    covariance = _covariance(parameters, scores, information)
    return Fit(problem, epochs, parameters, information, covariance, settled, timelines)

DEBUG = False

def _slices(parameters: Parameters, epoch: int) -> tuple[slice, slice, slice]:
    return parameters[f"health {epoch}"], parameters[f"damping {epoch}"], parameters["gains"]


def _state(parameters: Parameters, x: Floats, epoch: int) -> State:
    return State(*(x[part] for part in _slices(parameters, epoch)))


def _sweep(
    problem: Problem, parameters: Parameters, epochs: list[Epoch], final: bool
) -> tuple[Floats, Floats, float, list[list[Timeline]]]:
    scores = np.zeros((BAND_PARTS, len(parameters)))
    information = np.zeros((len(parameters), len(parameters)))
    surprises, timelines = [], []
    for index, epoch in enumerate(epochs):
        transfer, own = problem.transfer(epoch.state), np.r_[_slices(parameters, index)]
        timelines.append([])
        for piece in epoch.pieces:
            local = Linearisation(problem, piece, epoch.state, transfer)
            surprise = local.learn()
            scores[:, own] += local.scores() / max(surprise, 1.0)
            information[np.ix_(own, own)] += local.information() / max(surprise, 1.0)
            surprises.append(abs(np.log(surprise)))
            if final:
                timelines[-1].append(local.timeline())
    return scores, information, float(np.mean(surprises)), timelines


def _covariance(parameters: Parameters, scores: Floats, information: Floats) -> Floats:
    """(F + P)⁻¹, with the share that is due to the data scaled up to the scatter of the pulls."""
    covariance = parameters.covariance(information)
    pulls = (scores - scores.mean(axis=0)) @ covariance
    due = np.einsum("ij,ij->i", covariance @ information, covariance)
    return covariance + np.diag(np.maximum(np.sum(pulls**2, axis=0) - due, 0))
