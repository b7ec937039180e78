"""A one-bay frame whose beams bend, assembled from textbook elements, as a truth for baselines."""

from dataclasses import replace

import numpy as np
from scipy.optimize import brentq

from estimation.structures.build import build_model
from estimation.structures.model import Member

COLUMN = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4.0]])


def sway_stiffness(columns, beam):
    """Storeys of unit height with the rigidities `columns`, on a fixed base, turns condensed."""
    K = np.zeros((2 * len(columns) + 2,) * 2)
    for i, rigidity in enumerate(columns):
        K[2 * i : 2 * i + 4, 2 * i : 2 * i + 4] += rigidity * COLUMN
        K[2 * i + 3, 2 * i + 3] += beam
    sway, turn, both = K[2::2, 2::2], K[3::2, 3::2], K[2::2, 3::2]
    return sway - both @ np.linalg.solve(turn, both.T)


def storey_stiffness(K, storey):
    """The force over the drift, where a pair of forces racks that storey alone."""
    pair = np.diff(np.eye(len(K) + 1)[storey - 1 : storey + 1, 1:], axis=0)[0]
    return 1 / (pair @ np.linalg.solve(K, pair))


def bending_model(structure, column, beam, storey=1, health=1.0):
    """The structure's model with a frame's stiffness; weaker columns take `storey` to `health`."""
    model = build_model(structure)

    def stiffness(factor):
        columns = np.full(model.inner, column)
        columns[storey - 1] *= factor
        return sway_stiffness(columns, beam)

    wanted = health * storey_stiffness(stiffness(1.0), storey)
    factor = brentq(lambda f: storey_stiffness(stiffness(f), storey) - wanted, 0.01, 1.5)
    whole = Member("frame", np.arange(model.inner), np.linalg.cholesky(stiffness(factor)))
    return replace(model, members=(whole,))
