"""The one schema of a structure, from a TOML file or from the admin. Units are SI."""

from typing import Annotated, Literal

from pydantic import Field, PositiveFloat

from estimation.structures.kinds import AnyModel, Direction, Section

Quantity = Literal[
    "acceleration",
    "velocity",
    "displacement",
    "absolute_displacement",
    "drift",
    "strain",
    "force",
    "angular_acceleration",
    "temperature",
]


class Sensor(Section):
    """A channel and its place: `floor` in a building, `x` on a beam, `node` or `member` in a frame."""

    channel: Annotated[str, Field(min_length=1)]
    quantity: Quantity
    unit: str | None = None  # None: the record must state it
    scale: float = 1.0
    floor: int | None = None
    direction: Direction = "x"
    x: float | None = None
    node: str | None = None
    member: str | None = None
    position: float | None = None
    offset: float | tuple[float, float] | None = None
    reference: bool = False
    ground_truth: bool = False


class Excitation(Section):
    """What shakes the structure. A force acts at `floor`, `x` or `node`, along the first direction."""

    kind: Literal["ambient", "ground", "force"] = "ambient"
    directions: tuple[Direction, ...] = ("x",)
    floor: int | None = None
    x: float | None = None
    node: str | None = None


class RecordHints(Section):
    """What the record's files do not say themselves."""

    sample_rate: PositiveFloat | None = None
    time_column: str | None = None
    time_unit: str | None = None
    missing_values: tuple[float, ...] = ()
    dataset: str | None = None


class DriftScheme(Section):
    """A named scheme, or rising drift ratios with one more label than thresholds."""

    scheme: str | None = None
    thresholds: tuple[PositiveFloat, ...] | None = None
    labels: tuple[str, ...] | None = None


class Structure(Section):
    name: Annotated[str, Field(min_length=1)]
    model: AnyModel
    excitation: Excitation = Excitation()
    record: RecordHints = RecordHints()
    drift: DriftScheme = DriftScheme()
    sensors: tuple[Sensor, ...] = ()
