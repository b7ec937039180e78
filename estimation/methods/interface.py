"""What a method is given, and what it must provide."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Generic, TypeVar

from pydantic import BaseModel, ConfigDict

from estimation.baseline import Baseline
from estimation.errors import InputRefused
from estimation.excitation import Shaking, recognise
from estimation.measurements import Measurements
from estimation.progress import Progress
from estimation.results import Fault, Result
from estimation.structures.description import Structure


class Settings(BaseModel):
    """A method's options. Every field has a description, and a default that needs no tuning."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


@dataclass(frozen=True)
class Evidence:
    """All that an estimator may see.

    `measurements` are as recorded, less the ground-truth and temperature channels. `faults` are
    those known so far, and `screened` is the measurements with their samples missing.
    """

    structure: Structure
    measurements: Measurements
    screened: Measurements
    faults: tuple[Fault, ...] = ()
    baseline: Baseline | None = None
    temperature: float | None = None

    @classmethod
    def gather(
        cls, structure: Structure, measurements: Measurements, baseline: Baseline | None = None
    ) -> "Evidence":
        """Hide what no estimator may see, and screen the rest."""
        from estimation.screening import mend, screen  # late: its kernels load slowly

        visible = measurements.where(lambda sensor: not sensor.ground_truth)
        motion = visible.where(lambda sensor: sensor.quantity != "temperature")
        if not motion.sensors:
            raise InputRefused(
                "The structure has no sensor of motion, strain or force to analyse. "
                "Add one that is not marked ground_truth."
            )
        faults = tuple(screen(motion, structure.excitation, baseline))
        return cls(structure, motion, mend(motion, faults), faults, baseline, visible.temperature)

    @cached_property
    def shaking(self) -> Shaking:
        """A near earthquake can be as brief as a blow: the file says which of them to expect."""
        shaking = recognise(self.screened)
        on_ground = shaking == "blow" and self.structure.excitation.kind == "ground"
        return "earthquake" if on_ground else shaking

    def with_faults(self, faults: Iterable[Fault]) -> "Evidence":
        """The same record, screened of `faults`, which replace those known so far."""
        from estimation.screening import mend

        faults = tuple(faults)
        return replace(self, faults=faults, screened=mend(self.measurements, faults))


S = TypeVar("S", bound=Settings)


@dataclass(frozen=True)
class Method(Generic[S]):
    """`objection` says why the method does not suit a structure, with the cure, or returns None.

    `run` raises InputRefused if the record does not suit it. Its Result lists every fault, those
    of the evidence included; `analyse` fills in the name, the times and the record's warnings.
    """

    name: str
    summary: str
    settings: type[S]
    objection: Callable[[Structure], str | None]
    run: Callable[[Evidence, S, Progress], Result]
