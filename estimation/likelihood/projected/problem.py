"""What is fixed throughout a fit: the model, its sensors, its inputs, the band and the priors."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from estimation.arrays import Bools, Floats, Ints
from estimation.likelihood.ends import ringing_modes
from estimation.likelihood.parameters import Parameters, independent, smooth
from estimation.likelihood.projected.projection import Projection, power
from estimation.likelihood.projected.transfer import Inputs, Response, Transfer
from estimation.likelihood.spectrum import FLAT_BAND
from estimation.measurements import Measurements
from estimation.structures.model import Model

HEALTH_SIGMA = 0.7  # of log θ: a member may have lost three quarters of its stiffness
GAIN_SIGMA = 0.02  # what a calibration sheet promises
DAMPING_SIGMA, DAMPING_ROUGHNESS = 3.0, 0.7  # of its logarithm, and between neighbouring modes
HEALTH_CAP, GAIN_CAP, DAMPING_CAP = 0.5, 0.05, 0.7  # the longest steps

BEYOND_MODES = 1.5  # the band ends this far above the highest mode, where only noise is left
MOST_MODES = 40  # the band ends at this mode: no drawing describes a structure beyond it
SAME_FREQUENCY = 0.03  # modes this close may trade shapes, so they share their damping
HIDDEN = 1e-9  # the share of a member's effect that is rounding, once the inputs are taken out


class State(NamedTuple):
    """The logarithms of θ (members,), of the damping at its knots and of the gains (channels,)."""

    health: Floats
    damping: Floats
    gains: Floats


@dataclass(frozen=True)
class Problem:
    """The band ends at `top` rad/s, and ambient forces drive the first `resonant` modes.

    `kinds` numbers each channel's quantity. `damping_basis` (n, knots) gives every mode's log
    damping. A `hidden` member's stiffness can be traded exactly for another input, so the fit keeps
    it at the value that the others share.
    """

    model: Model
    inputs: Inputs
    channels: list[str]
    kinds: Ints
    sample_rate: float
    top: float
    resonant: int
    damping_basis: Floats
    hidden: Bools

    @classmethod
    def of(cls, model: Model, inputs: Inputs, measurements: Measurements, hidden: Bools) -> Self:
        omega, rate = model.modes().omega, measurements.sample_rate
        resonant = int(np.clip(ringing_modes(omega, rate), 1, MOST_MODES))
        highest = omega[MOST_MODES - 1] if len(omega) > MOST_MODES else BEYOND_MODES * omega[-1]
        quantities = [sensor.quantity for sensor in measurements.sensors]
        return cls(
            model=model,
            inputs=inputs,
            channels=measurements.channels,
            kinds=np.unique(quantities, return_inverse=True)[1],
            sample_rate=rate,
            top=min(2 * np.pi * FLAT_BAND * rate, highest),
            resonant=resonant,
            damping_basis=_damping_basis(omega, resonant),
            hidden=hidden,
        )

    def start(self) -> State:
        sizes = len(self.hidden), self.damping_basis.shape[1], len(self.channels)
        return State(*map(np.zeros, sizes))

    def parameters(self, epochs: int) -> Parameters:
        """Each epoch has its own health and damping. The sensors' gains never change."""
        start, blocks = self.start(), {}
        for epoch in range(epochs):
            blocks[f"health {epoch}"] = independent(start.health, HEALTH_SIGMA, HEALTH_CAP)
            blocks[f"damping {epoch}"] = smooth(
                start.damping, DAMPING_SIGMA, DAMPING_ROUGHNESS, DAMPING_CAP
            )
        return Parameters(blocks | {"gains": independent(start.gains, GAIN_SIGMA, GAIN_CAP)})

    def common(self, health: Floats) -> float:
        """The log θ that most members share. The file has one vote."""
        return float(np.quantile([0.0, *health[~self.hidden]], 0.5, method="higher"))

    def filled(self, health: Floats) -> Floats:
        return np.where(self.hidden, self.common(health), health)

    def transfer(self, state: State) -> Transfer:
        """The stiffness that belongs to no member follows what the members share."""
        base = self.model.base_stiffness * np.exp(self.common(state.health))
        theta = np.exp(self.filled(state.health))
        damping = np.exp(self.damping_basis @ state.damping)
        model = replace(self.model, base_stiffness=base)
        return Transfer.of(model, self.inputs, self.channels, theta, damping)


def hidden_members(model: Model, inputs: Inputs, channels: list[str]) -> Bools:
    """The members whose every effect on the channels another input would have too.

    Storey 1 on unmeasured ground is one. The test is made without damping, whose form would seem
    to reveal such a member, though no file knows that form.
    """
    count = len(model.members)
    transfer = Transfer.of(model, inputs, channels, np.ones(count), np.zeros(model.inner))
    omega = transfer.dynamics.omega[0] * np.array([0.61, 1.37, 2.83])  # any, off the resonances
    rng = np.random.default_rng(0)
    motions = rng.standard_normal((len(omega), len(inputs))).astype(complex)
    if not len(inputs):
        return np.zeros(count, bool)
    sizes = power(Response(transfer, omega, np.ones(1)).to_inputs()).sum(axis=(0, 1))
    weights = np.where(sizes > 0, sizes, 1.0) ** -0.5
    response = Response(transfer, omega, weights)
    effects = response.to_health(response.driven_by(motions), motions)
    left = Projection(effects[:0], response.to_inputs()).remove(effects)
    return power(left).sum(axis=(1, 2)) <= HIDDEN * power(effects).sum(axis=(1, 2))


def _damping_basis(omega: Floats, resonant: int) -> Floats:
    place = np.log(omega)
    knots = [place[0]]
    for candidate in place[1:resonant]:
        if candidate > knots[-1] + SAME_FREQUENCY:
            knots.append(candidate)
    return np.column_stack([np.interp(place, knots, unit) for unit in np.eye(len(knots))])
