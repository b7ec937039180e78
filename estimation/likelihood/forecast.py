"""How well a layout of sensors would show each member, before any record is made."""

from dataclasses import replace

import numpy as np

from estimation.arrays import Floats
from estimation.likelihood.fitting import fine_stretches
from estimation.likelihood.posterior import Posterior
from estimation.likelihood.sources import loads_of
from estimation.likelihood.spectrum import FLAT_BAND, Spectrum
from estimation.likelihood.starting import balance_inputs
from estimation.likelihood.stretches import Observations, Stretch, band_of, same_readings
from estimation.likelihood.unknowns import HEALTH_PRIOR, Unknowns
from estimation.likelihood.whittle import transfer_function
from estimation.structures.description import Structure
from estimation.structures.model import Model
from estimation.structures.pieces import split

SKETCH = 4000  # frequencies over which a channel's variance is summed


def forecast_sigma(
    structure: Structure, model: Model, duration: float, sample_rate: float, noise: float
) -> Floats:
    """The deviation of each log θ under a white load, from the Fisher information at θ = 1.

    `noise` is a share of each channel's RMS. Loads, noise, damping and gains count as unknown.
    """
    channels = [s.channel for s in structure.sensors if not s.ground_truth]
    samples = round(duration * sample_rate)
    bins = np.arange(1, int(FLAT_BAND * samples) + 1)
    sigma = np.full(len(model.members), HEALTH_PRIOR)
    for piece, _, own in split(model):
        places = same_readings(piece, [c for c in channels if c in piece.readings])
        band = band_of(piece, sample_rate)
        blank = Spectrum(bins, np.zeros((len(bins), len(places)), complex), samples, sample_rate)
        blank = blank.take((blank.omega >= band[0]) & (blank.omega <= band[1]))
        if places and len(blank.bins):
            stretches = [Stretch(blank, np.arange(len(places)))]
            seen = Observations(places, np.ones(len(places)), stretches, band, decaying=False)
            sigma[own] = _sigma(structure, piece, seen, noise)
    return sigma


def _sigma(structure: Structure, model: Model, seen: Observations, noise: float) -> Floats:
    loads = loads_of(structure, model, seen.channels, decaying=False)
    rms = _rms(Unknowns(model, seen, loads))
    unknowns = Unknowns(model, replace(seen, scale=np.where(rms > 0, rms, 1.0)), loads)
    balance_inputs(unknowns)
    at, x = unknowns.parameters, unknowns.parameters.mean.copy()
    x[at["load"]] = -2 * np.log(_rms(unknowns).max() or 1.0)
    x[at["noise"]] = np.log(noise**2 / np.array([len(place) for place in seen.places]))
    point = Posterior(unknowns, fine_stretches(model, unknowns.seen), ends=False).at(x)
    assert point is not None
    return np.sqrt(np.diag(at.covariance(point.information)))[at["health"]]


def _rms(unknowns: Unknowns) -> Floats:
    """Of each scaled place up to the Nyquist frequency, under the main source at q = 1."""
    state = unknowns.state(unknowns.parameters.mean)
    assert state is not None
    nyquist = np.pi * unknowns.seen.stretches[0].spectrum.sample_rate
    omega = np.geomspace(unknowns.seen.band[0], nyquist, SKETCH)
    _, G = transfer_function(unknowns, state, np.arange(len(unknowns.seen.places)), omega)
    power = np.sum(np.abs(G @ unknowns.loads.sources[0].root) ** 2, axis=2)
    return np.sqrt(np.trapezoid(power, omega, axis=0) / nyquist)
