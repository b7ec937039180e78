"""A channel with the wrong sign or unit, which no filter can be seeded with."""

import numpy as np
from scipy.fft import rfft, rfftfreq

from estimation.measurements import Measurements
from estimation.structures.model import Model

SEARCHED = (0.5, 1.5)  # times the model's first frequency: where the real one is sought
PEAK_WIDTH = 0.1  # of that frequency, to each side
NEAR_A_NODE = 0.05  # of the largest motion; such a sensor tells nothing of its gain
FEWEST = 3  # channels, for a majority
FAR_OFF = 0.5  # a wrong model bends the first mode's shape by less


def miswired(model: Model, record: Measurements) -> tuple[int, float] | None:
    """The column that is furthest from the first mode's shape, and its gain, if that is far."""
    omega, shapes = model.modes()
    orders = np.array([model.readings[channel].order for channel in record.channels])
    shape = model.rows(record.channels) @ shapes[:, 0]
    largest = np.array([np.abs(shape[orders == order]).max() for order in orders])
    whole = np.isfinite(record.values).all(axis=0)
    heard = np.flatnonzero((np.abs(shape) > NEAR_A_NODE * largest) & whole)
    relative = 2 * np.pi * rfftfreq(record.samples, 1 / record.sample_rate) / omega[0]
    sought = (relative > SEARCHED[0]) & (relative < SEARCHED[1])
    if len(heard) < FEWEST or not sought.any():
        return None

    # Each channel's own account of the modal coordinate, (bins, channels).
    accounts = rfft(record.values[:, heard], axis=0)[sought] / shape[heard]
    relative = relative[sought]
    accounts /= (1j * omega[0] * relative[:, None]) ** orders[heard]
    agreed = np.median(accounts.real, axis=1) + 1j * np.median(accounts.imag, axis=1)
    peak = relative[np.argmax(np.abs(agreed) * relative**2)]
    agreed[np.abs(relative / peak - 1) > PEAK_WIDTH] = 0
    if not agreed.any():
        return None
    gains = (agreed.conj() @ accounts).real / np.sum(np.abs(agreed) ** 2)
    off = np.abs(gains - 1) / np.sqrt(np.maximum(np.abs(gains), np.finfo(float).eps))
    worst = int(off.argmax())
    return (int(heard[worst]), float(gains[worst])) if off[worst] > FAR_OFF else None
