"""Drawings of a structure, with its members and sensors marked by state."""

from estimation.structures.description import Structure
from estimation.structures.kinds import BeamModel, FrameModel
from monitoring.drawings.beam import draw_beam
from monitoring.drawings.frame import draw_frame
from monitoring.drawings.scene import Marks, Scene
from monitoring.drawings.storeys import draw_storeys, storey_count


def draw(
    structure: Structure, members: Marks | None = None, sensors: Marks | None = None
) -> list[Scene]:
    """The structure's views: four of a frame, none if nothing is known of its shape, else one."""
    model, members, sensors = structure.model, members or {}, sensors or {}
    if isinstance(model, FrameModel):
        return [draw_frame(model, structure.sensors, members, sensors, turn) for turn in range(4)]
    if isinstance(model, BeamModel):
        return [draw_beam(model, structure.sensors, members, sensors)]
    return [draw_storeys(structure, members, sensors)] if storey_count(structure) else []
