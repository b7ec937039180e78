"""Health of one part of a structure, from sensors on that part alone.

The motions of its cuts are unknown inputs, so this is `unknown-input` under another name.
"""

from estimation.methods.interface import Method
from estimation.methods.unknown_input import UnknownInputSettings, objection_to, run
from estimation.structures.description import Structure


def _objection(structure: Structure) -> str | None:
    if structure.model.kind != "none" and not structure.model.is_part:
        return (
            'The structure has no cut. Give each end at which it was cut the support "unknown", '
            "or use the method unknown-input for a whole structure."
        )
    return objection_to(structure)


METHOD = Method(
    name="substructure",
    summary="Each member's stiffness in one part of a structure, from sensors on that part alone.",
    settings=UnknownInputSettings,
    objection=_objection,
    run=run,
)
