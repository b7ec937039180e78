"""From the unknown inputs to the channels, in one state of health."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from estimation.arrays import Complexes, Floats
from estimation.likelihood.dynamics import Dynamics
from estimation.structures.model import Model, rayleigh

LAG_POWERS = np.array([-1, 0, 1])  # of ω: drag on the mass, hysteresis and viscous members


@dataclass(frozen=True)
class Inputs:
    """The r unknown inputs, in order: the acceleration of the ground in each of its directions,
    that of each coordinate of the cuts, and the file's force.
    """

    ground: tuple[str, ...] = ()
    cuts: int = 0
    force: bool = False

    @property
    def names(self) -> list[str]:
        cuts = [f"cut_{i + 1}" for i in range(self.cuts)]
        return [*(f"ground_{d}" for d in self.ground), *cuts, *["force"] * self.force]

    def __len__(self) -> int:
        return len(self.ground) + self.cuts + self.force


@dataclass(frozen=True)
class Transfer:
    """u = Φ η + Ψ U/s², where Ψ is the shape that an input would give if it moved slowly.

    An input U loads the modes with `loads`·U, (r, n). Through Ψ it moves the channels by `carried`
    (r, channels) and strains the members' roots by `strained` (r, R). `felt` (r, channels) marks
    the load cell that reads it. `sags` (n + r, channels) is what gauges read beyond their rows, of
    the accelerations of the modes and of the inputs.

    `rayleigh` (n,) is the file's 2ζω of each mode. Damping that modes cannot describe, such as that of the structure
    around a part, is a phase lag of all the stiffness: K·(1 + i·Σ lagₚ·(ω/ω₁)ᵖ).
    """

    dynamics: Dynamics
    loads: Floats
    carried: Floats
    strained: Floats
    felt: Floats
    sags: Floats
    rayleigh: Floats
    lag: Floats

    @classmethod
    def of(
        cls,
        model: Model,
        inputs: Inputs,
        channels: Sequence[str],
        theta: Floats,
        damping: Floats,
        lag: Floats,
    ) -> Self:
        """`damping` (n,) is each mode's, as a multiple of the file's Rayleigh damping."""
        modes, n = model.modes(theta), model.inner
        a, b = rayleigh(modes.omega, model.damping_ratio)
        nominal = a + b * modes.omega**2
        dynamics = Dynamics.of(model, theta, modes, damping * nominal, channels)
        readings = [model.readings[channel] for channel in channels]

        slow = np.zeros((len(inputs), len(model.mass)))
        if inputs.cuts:
            coupling = model.stiffness(theta)[n:, :n] @ modes.shapes / modes.omega**2
            cuts = slice(len(inputs.ground), len(inputs.ground) + inputs.cuts)
            slow[cuts] = np.hstack([-coupling @ modes.shapes.T, np.eye(inputs.cuts)])
        forces, carried = -slow @ model.mass, slow @ model.rows(channels).T
        felt = np.zeros_like(carried)
        for i, direction in enumerate(inputs.ground):
            forces[i] = model.ground_loads[direction]
            carried[i] = [reading.ground == direction for reading in readings]
        if inputs.force:
            forces[-1], felt[-1] = model.force, [reading.force for reading in readings]
        strained = [
            np.sqrt(health) * slow[:, member.dofs] @ member.root
            for member, health in zip(model.members, theta, strict=True)
        ]
        sags = np.zeros((n + len(inputs), len(channels)))
        for c, sag in enumerate(reading.sag for reading in readings):
            if sag is not None:
                sags[:, c] = np.r_[sag.row[:n] @ modes.shapes, slow @ sag.row]
                sags[n : n + len(inputs.ground), c] = [sag.ground[d] for d in inputs.ground]
                sags[:, c] /= theta[sag.member]
        return cls(
            dynamics,
            forces[:, :n] @ modes.shapes,
            carried,
            np.hstack(strained),
            felt,
            sags,
            nominal,
            lag,
        )


class Response:
    """A transfer at the frequencies `omega`, each channel times `whitening` (bins, channels).

    Arrays of readings are (..., bins, channels), and arrays of modal motion η are (..., bins, n).
    """

    def __init__(self, transfer: Transfer, omega: Floats, whitening: Floats) -> None:
        self.transfer, self.dynamics = transfer, transfer.dynamics
        self.s = 1j * omega[:, None]
        self.lags = 1j * (omega[:, None] / self.dynamics.omega[0]) ** LAG_POWERS
        self.lag = self.lags @ transfer.lag[:, None]
        self.receptance = 1 / (
            1 / self.dynamics.receptance(omega) + self.lag * self.dynamics.omega**2
        )
        self.whitening = whitening
        self.weights = whitening * self.dynamics.derivative(omega)

    def read(self, motion: Complexes, inputs: Complexes | None = None) -> Complexes:
        """What the channels read of the first modes' motion, and of the inputs (..., bins, r)."""
        readings = times_real(motion, self.dynamics.seen.T[: motion.shape[-1]])
        if inputs is not None:
            readings += inputs @ self.transfer.carried / self.s**2 + inputs @ self.transfer.felt
        readings *= self.weights
        return readings

    def driven_by(self, inputs: Complexes) -> Complexes:
        return inputs @ self.transfer.loads * self.receptance

    def to_inputs(self) -> Complexes:
        """The columns of G, (r, bins, channels)."""
        unit = np.eye(len(self.transfer.loads), dtype=complex)[:, None, :]
        return self.read(self.driven_by(unit), unit)

    def to_modes(self, forces: Complexes) -> Complexes:
        """The readings (m, bins, channels) when each of m modes bears its `forces` (bins, m)."""
        m = forces.shape[1]
        motion = (forces * self.receptance[:, :m]).T
        return motion[:, :, None] * self.dynamics.seen.T[:m, None, :] * self.weights

    def to_health(self, motion: Complexes, inputs: Complexes) -> Complexes:
        """∂Y/∂log θᵢ = −H·θᵢKᵢ·u for each member, (members, bins, channels)."""
        roots, owners = self.dynamics.roots, self.dynamics.owners
        strains = self._strains(motion, inputs) * (1 + self.lag)
        columns = np.empty((owners[-1] + 1, *self.weights.shape), complex)
        for member, column in enumerate(columns):
            own = owners == member
            forces = times_real(strains[:, own], roots[:, own].T)
            column[:] = self.read(-self.receptance * forces)
        return columns

    def to_slips(self, inputs: Complexes, jumps: Floats) -> Complexes:
        """The readings (count, bins, channels) from white forces in the members whose stiffness
        `jumps` (members,), as large as that share of the forces that the inputs cause in them.
        """
        strains = self._strains(self.driven_by(inputs), inputs)
        levels = np.sqrt(np.mean(np.abs(strains) ** 2, axis=0)) * jumps[self.dynamics.owners]
        forces = (self.dynamics.roots * levels).T[levels > 0]
        return self.read(forces[:, None, :] * self.receptance)

    def _strains(self, motion: Complexes, inputs: Complexes) -> Complexes:
        return times_real(motion, self.dynamics.roots) + inputs @ self.transfer.strained / self.s**2

    def to_sag(self, motion: Complexes, inputs: Complexes) -> Complexes:
        """What gauges read if the members' mass is truly spread along them, (bins, channels)."""
        return np.hstack([self.s**2 * motion, inputs]) @ self.transfer.sags * self.weights

    def to_damping(self, motion: Complexes, basis: Floats) -> Complexes:
        """∂Y/∂x for the modes' damping `rayleigh`·(1 + `basis`·x), then for each term of the lag."""
        viscous = self.s * self.transfer.rayleigh * basis.T[:, None, :]
        lagging = self.lags.T[:, :, None] * self.dynamics.omega**2
        return self.read(np.concatenate([viscous, lagging]) * (-self.receptance * motion))


def times_real(values: Complexes, matrix: Floats) -> Complexes:
    """values @ matrix as one product, however many leading axes the values have."""
    rows = values.reshape(int(np.prod(values.shape[:-1])), values.shape[-1])
    return (rows @ matrix).reshape(*values.shape[:-1], matrix.shape[1])
