"""The filters' first guess: a quick spectral fit of a short window, turned into dynamics."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag, solve_discrete_lyapunov

from estimation.arrays import Bools, Floats
from estimation.likelihood.fitting import SpectralFit
from estimation.likelihood.spectrum import FLAT_BAND
from estimation.methods.switching.dynamics import Dynamics, autoregression
from estimation.methods.switching.signals import Motion, Signals
from estimation.structures.description import Sensor

FITTING_RATIO = 1.5  # of the misfit to what chance gives
GRID = 129  # frequencies from 0 to Nyquist, at which the load is read
FAINT_LOAD = 1e-4  # of the strongest load's power; the noise floor hides a weaker one
# The ground is an oscillator far below the first mode, so that its displacement stays bounded.
GROUND_FREQUENCY, GROUND_DAMPING = 0.02, 0.2
DAMPING_RANGE = (0.002, 0.2)  # a short window cannot tell less, and more is a mode that is lost
USUAL_NOISE = 0.15  # of its RMS: what any sound sensor may have
NOISIER = 4.0  # or this many times its peers' variance
USUAL_GAIN = 1.1  # the fit's prior holds a wrong gain back, so a smaller one may hide a fault


@dataclass(frozen=True)
class Seed:
    """A fit of `window` (in the record's samples). `sensors` are those to filter."""

    fit: SpectralFit
    window: slice
    sensors: tuple[Sensor, ...]
    doubted: tuple[str, ...] = ()  # channels that had to be corrected for the fit

    @property
    def channels(self) -> list[str]:
        return [sensor.channel for sensor in self.sensors]

    @property
    def fits(self) -> bool:
        """Whether the model explains the window well enough to judge a sensor by."""
        return self.fit.misfit.ratio < FITTING_RATIO

    @property
    def decaying(self) -> bool:
        """A free decay has no load for the filters to model, so they cannot judge it."""
        return self.fit.unknowns.seen.decaying

    def dynamics(self, signals: Signals, motion: Motion) -> Dynamics:
        """In the units of `motion`, under a load that gives the typical channel unit power."""
        state, loads = self.fit.point.state, self.fit.unknowns.loads
        model, modal = state.model, state.dynamics
        k = max(np.count_nonzero(modal.omega < np.pi * signals.rate), 1)
        shapes = modal.shapes[:, :k]
        readings = [model.readings[channel] for channel in self.channels]
        grounds = len(loads.directions)
        on_ground = np.array([[r.ground == d for d in loads.directions] for r in readings])
        inputs = np.eye(loads.inputs)
        patterns = np.vstack([shapes.T @ loads.patterns(model), inputs[loads.ambient :][:grounds]])
        direct = np.outer([r.force and loads.forced for r in readings], inputs[-1])
        root, colour = self._load(signals.rate)
        roots = [modal.roots[:k, modal.owners == i] for i in range(len(model.members))]
        damping = np.clip(modal.damping / (2 * modal.omega), *DAMPING_RANGE)[:k]
        rows = np.hstack([model.rows(self.channels) @ shapes, on_ground])
        dynamics = Dynamics(
            step=1 / signals.rate,
            omega=np.append(modal.omega[:k], np.full(grounds, GROUND_FREQUENCY * modal.omega[0])),
            damping=np.append(damping, np.full(grounds, GROUND_DAMPING)),
            members=np.array([block_diag(r @ r.T, np.zeros((grounds, grounds))) for r in roots]),
            loads=patterns @ root,
            rows=rows / motion.scale[:, None],
            orders=np.array([reading.order for reading in readings]),
            direct=direct @ root / motion.scale[:, None],
            colour=colour,
        )
        return _at_unit_power(dynamics)

    def _load(self, rate: float) -> tuple[Floats, Floats]:
        """Q(ω) as q(ω)·root·rootᵀ, with q an autoregression. A blow leaves no load to fit."""
        unknowns = self.fit.unknowns
        units = unknowns.units
        if self.decaying:
            return np.diag(units), np.zeros(0)
        Q = self.fit.load_covariance(np.linspace(0, np.pi * rate, GRID)) / np.outer(units, units)
        q = np.trace(Q, axis1=1, axis2=2)
        values, vectors = np.linalg.eigh(np.mean(Q / q[:, None, None], axis=0))
        kept = values > FAINT_LOAD * values[-1]
        return units[:, None] * vectors[:, kept] * np.sqrt(values[kept]), autoregression(q)

    def noise(self, signals: Signals, motion: Motion) -> Floats:
        """Each sound sensor's variance in the units of `motion`.

        The fit takes a fault of noise in its window for the sensor's nature, so a sensor far
        noisier than its peers is given theirs.
        """
        noise = np.minimum(*self._noises(signals, motion))
        return np.maximum(noise / signals.factor / motion.scale**2, self._twist(motion))

    def beyond_band(self, signals: Signals) -> Floats:
        """Each channel's highest density from the modes that the filters lack, over its power.

        A mode above the Nyquist frequency still bends with the loads below it.
        """
        state = self.fit.point.state
        modal = state.dynamics
        omega = np.linspace(0, FLAT_BAND * 2 * np.pi * signals.rate, GRID)[1:]
        lacking = modal.omega >= np.pi * signals.rate
        if not lacking[1:].any():
            return np.zeros(len(self.sensors))
        orders = np.array([state.model.readings[channel].order for channel in self.channels])
        seen = state.model.rows(self.channels) @ modal.shapes
        patterns = modal.shapes.T @ self.fit.unknowns.loads.patterns(state.model)
        H = (omega[:, None] ** orders)[:, :, None] * seen * modal.receptance(omega)[:, None]
        Q = self.fit.load_covariance(omega)
        left, whole = (
            np.sum((G @ Q * G.conj()).real, axis=2) for G in (H * lacking @ patterns, H @ patterns)
        )
        return left.max(axis=0) / np.maximum(whole.mean(axis=0), np.finfo(float).tiny)

    def usual_channels(self, signals: Signals, motion: Motion) -> Bools:
        """The channels whose noise and gain in the window are like the others'."""
        fitted, limit = self._noises(signals, motion)
        gains = np.log([self.fit.gains.get(channel, 1.0) for channel in self.channels])
        heard = np.isin(self.channels, [c for c in self.fit.gains if c not in self.doubted])
        return heard & (fitted <= limit) & (np.abs(gains - np.median(gains)) < np.log(USUAL_GAIN))

    def _noises(self, signals: Signals, motion: Motion) -> tuple[Floats, Floats]:
        """Each sensor's variance by the fit, and the most that a sound one may have, in SI."""
        band = [self.fit.noise(omega) for omega in np.linspace(*self.fit.unknowns.seen.band, 8)]
        known = {c: float(np.mean([each[c] for each in band])) for c in band[0]}
        fitted, usual = np.zeros((2, len(self.sensors)))
        for j, sensor in enumerate(self.sensors):
            alike = [s.channel for s in self.sensors if s.quantity == sensor.quantity]
            usual[j] = np.median([known[c] for c in alike if c in known] or [0.0])
            fitted[j] = known.get(sensor.channel, usual[j])
        always_allowed = (USUAL_NOISE * motion.scale) ** 2 * signals.factor
        return fitted, np.maximum(NOISIER * usual, always_allowed)

    def _twist(self, motion: Motion) -> Floats:
        """How far each sensor differs from the others of its place, which no model row can show."""
        variance = np.zeros(len(motion.scale))
        for place in self.fit.unknowns.seen.places:
            columns = [self.channels.index(channel) for channel in place]
            together = motion.present[:, columns].all(axis=1)
            y = motion.y[together][:, :, columns] * motion.scale[columns]
            if len(columns) > 1 and len(y):
                variance[columns] = np.quantile(y.var(axis=2, ddof=1).mean(axis=1), 0.5)
        return 2 * variance / motion.scale**2


def _at_unit_power(dynamics: Dynamics) -> Dynamics:
    A, B, H, D, *_ = dynamics.sampled(np.ones(len(dynamics.members)))
    power = np.diag(H @ solve_discrete_lyapunov(A, B @ B.T) @ H.T + D @ D.T)
    size = np.sqrt(np.median(power[power > 0]))
    return replace(dynamics, loads=dynamics.loads / size, direct=dynamics.direct / size)
