"""What a dropped sensor should have read, from the others' past and future."""

import numpy as np
from scipy.linalg import solve_discrete_lyapunov

from estimation.arrays import Floats
from estimation.methods.switching.bank import Bank, as_kernel
from estimation.methods.switching.kernels import Singles, propagate
from estimation.methods.switching.track import RUN_UP, Feed, Track
from estimation.series import runs

MOST_UNEXPLAINED = 0.9  # a rebuilt channel's error goes as √(share/(1 − share)), and must be finite


def smoothed_readings(track: Track, feed: Feed) -> Floats:
    """E[H x + D w | the live readings of `feed`], (samples, p), around each dropped block.

    Forward, the filter gives H x and the whitened innovation e. Backward, the disturbance smoother
    (Durbin and Koopman 2002) adds what later readings tell. Elsewhere the result is `feed` itself.
    """
    readings = feed.y.astype(float)
    dropped = ~track.live
    near = np.convolve(dropped.any(axis=1), np.ones(2 * RUN_UP + 1))[RUN_UP:-RUN_UP] > 0
    for first, stop in runs(near):
        pieces = list(track.pieces(first, stop))
        x = np.zeros(len(pieces[0][2].system.A), np.float32)
        r = np.zeros_like(x)
        ahead = [propagate(_forward(bank), x, feed.samples(a, b)) for a, b, bank in pieces]
        for (a, b, bank), outputs in zip(pieces[::-1], ahead[::-1], strict=True):
            e, predicted = np.split(outputs, 2, axis=1)
            correction = propagate(_backward(bank), r, e[::-1])[::-1]
            readings[a * feed.block : b * feed.block] = predicted + correction
            if (bank.live & dropped[max(a - 1, 0)]).any():
                r[:] = 0  # a steady filter is startled by a channel that returns
    return readings


def unexplained_share(track: Track, block: int, channel: int) -> float:
    """The share of a dropped channel's variance that the others cannot tell, in steady state."""
    ((*_, bank),) = track.pieces(block, block + 1)
    A, B, H, D, *_ = bank.system
    h, d, n = H[channel], D[channel], len(A)
    backward = _backward(bank).T.astype(float)
    F, G, correction = backward[:n, :n], backward[:n, n:], backward[n + channel]
    told = correction[:n] @ solve_discrete_lyapunov(F, G @ G.T) @ correction[:n]
    left = h @ bank.trusting.P[0] @ h + d @ d - told - correction[n:] @ correction[n:]
    whole = h @ solve_discrete_lyapunov(A, B @ B.T) @ h + d @ d
    return float(np.clip(left / whole, 0.0, MOST_UNEXPLAINED)) if whole > 0 else MOST_UNEXPLAINED


def _forward(bank: Bank) -> Singles:
    """[x⁺, e, H x] from [x, y], with H of every channel."""
    H = bank.system.H
    predicted = as_kernel(np.hstack([H, np.zeros((len(H), len(H)))]))
    return np.hstack([bank.filters(bank.trusting)[0], predicted])


def _backward(bank: Bank) -> Singles:
    """[r⁻, H x̂ + D ŵ − H x] from [r, e].

    With u = Wᵀe − Kᵀr: r⁻ = Aᵀr + Hᵀu, x̂ = x + P r⁻ and ŵ = Bᵀr + Dᵀu.
    """
    (P,), (K,), (W,) = bank.trusting
    system, p = bank.system, len(W)
    u = np.hstack([-K.T, W.T])
    earlier = np.pad(system.A.T, ((0, 0), (0, p))) + bank.H.T @ u
    load = np.pad(system.B.T, ((0, 0), (0, p))) + bank.D.T @ u
    return as_kernel(np.vstack([earlier, system.H @ P @ earlier + system.D @ load]))
