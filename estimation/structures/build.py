"""The model that a structure file describes."""

from estimation.errors import InputRefused
from estimation.structures.beam import beam_model
from estimation.structures.description import Structure
from estimation.structures.kinds import BeamModel, FrameModel, ShearModel
from estimation.structures.model import Model
from estimation.structures.shear import shear_model

IS_A_PART = "The structure is a part, with unknown supports. Use the method substructure."
NO_MODEL = (
    'The structure has no model (kind = "none"), so no member\'s stiffness can be judged. '
    "Describe it as a shear building, a beam or a frame, or make a shear model from a first record."
)


def build_model(structure: Structure) -> Model:
    match structure.model:
        case ShearModel() as shear:
            return shear_model(structure, shear)
        case BeamModel() as beam:
            return beam_model(structure, beam)
        case FrameModel():
            from estimation.structures.frame import frame_model

            return frame_model(structure)
        case _:
            raise InputRefused(NO_MODEL)


def ground_directions(structure: Structure, model: Model) -> list[str]:
    """The directions in which the ground moves, if it does: those that the file gives for it, or
    else every horizontal one that the model has.
    """
    excitation = structure.excitation
    if excitation.kind == "ground" and "directions" in excitation.model_fields_set:
        stated: list[str] = [d for d in model.ground_loads if d in excitation.directions]
        if stated:
            return stated
    return [d for d in model.ground_loads if d != "z"] or list(model.ground_loads)
