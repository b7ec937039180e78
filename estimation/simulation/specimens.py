"""Ready-made structures for tests, studies and the demo."""

from collections.abc import Iterable
from typing import Any, Literal

from estimation.structures.description import Excitation, Sensor, Structure
from estimation.structures.kinds import BeamModel, ShearModel


def shear_building(
    storeys: int = 8,
    *,
    floors: Iterable[int] | None = None,
    excitation: Literal["ambient", "ground"] = "ambient",
    **model: Any,
) -> Structure:
    """The building of Aswal, Sen and Mevel (2022), unless `model` says otherwise.

    Accelerometers "a1", "a2", ... stand on `floors`, by default on all.
    """
    defaults: dict[str, Any] = {"mass": 1427.0, "stiffness": 3.0e6, "storey_height": 3.0}
    return Structure(
        name=f"{storeys}-storey building",
        model=ShearModel(storeys=storeys, **(defaults | model)),
        excitation=Excitation(kind=excitation),
        sensors=tuple(
            Sensor(channel=f"a{floor}", quantity="acceleration", unit="m/s2", floor=floor)
            for floor in (range(1, storeys + 1) if floors is None else floors)
        ),
    )


def cantilever() -> Structure:
    """The cantilever of Aswal, Sen and Mevel (2022): an accelerometer ends each of five members."""
    beam = BeamModel(
        length=0.75,
        elements=5,
        supports=("fixed", "free"),
        elastic_modulus=135e9,
        density=7890.0,
        width=0.008,
        depth=0.008,
        damping_ratio=0.01,
    )
    sensors = tuple(
        Sensor(channel=f"a{node}", quantity="acceleration", unit="m/s2", x=round(0.15 * node, 2))
        for node in range(1, 6)
    )
    return Structure(name="Cantilever", model=beam, sensors=sensors)
