"""Where a structure could take one more sensor."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from estimation.structures.description import Sensor, Structure
from estimation.structures.kinds import BeamModel, FrameModel, ShearModel


def free_places(structure: Structure) -> list[tuple[str, Sensor]]:
    """Each place that has no sensor yet, in words and as the sensor that it would get."""
    taken = {_place_of(sensor) for sensor in structure.sensors if not sensor.ground_truth}
    rivals = (len(s.channel) for s in structure.sensors if s.channel.startswith("new"))
    channel = "new" + "+" * max(rivals, default=0)  # longer than any name that it could equal
    sensors = [(place, Sensor(channel=channel, **keys)) for place, keys in _places(structure)]
    return [(place, sensor) for place, sensor in sensors if _place_of(sensor) not in taken]


def _place_of(sensor: Sensor) -> tuple[object, ...]:
    along = None if sensor.x is not None else sensor.direction
    x = None if sensor.x is None else round(sensor.x, 6)
    return (sensor.quantity, sensor.floor, x, sensor.node, sensor.member, along)


def _places(structure: Structure) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each place that a sensor could take, in words and as keys of the structure file."""
    model, accelerometer = structure.model, {"quantity": "acceleration", "unit": "m/s2"}
    if isinstance(model, ShearModel):
        watched = {sensor.direction for sensor in structure.sensors}
        lone = ["y"] if "y" in watched and "x" not in watched else ["x"]
        for direction in ["x", "y"] if model.stiffness_y else lone:
            for floor in range(model.storeys + 1):
                words = f"an accelerometer on floor {floor}, along {direction}"
                yield words, accelerometer | {"floor": floor, "direction": direction}
    if isinstance(model, BeamModel):
        ends = {0: model.supports[0], model.length: model.supports[1]}
        for x in np.linspace(0, model.length, 2 * model.elements + 1).tolist():
            if ends.get(x) in ("fixed", "pinned") and structure.excitation.kind != "ground":
                continue
            yield f"an accelerometer at x = {x:.4g} m", accelerometer | {"x": x}
    if isinstance(model, FrameModel):
        for node in (node for node in model.nodes if node.support in ("free", "unknown")):
            for direction in ("x", "y"):
                words = f"an accelerometer on node {node.id}, along {direction}"
                yield words, accelerometer | {"node": node.id, "direction": direction}
        gauge = {"quantity": "strain", "unit": "microstrain", "position": 0.1}
        for member in model.members:
            section = model.sections[member.section]
            if section.width and section.depth:
                words = f"a strain gauge on an edge of member {member.id}, near its start"
                corner = (section.width / 2, section.depth / 2)
                yield words, gauge | {"member": member.id, "offset": corner}
