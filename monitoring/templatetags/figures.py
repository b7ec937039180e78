"""Drawings of structures: `{% load figures %}`."""

from typing import Any

from django import template

from estimation.results import Mode
from estimation.structures.description import Structure
from monitoring.drawings import draw
from monitoring.drawings.scene import Marks
from monitoring.drawings.shapes import draw_shape

register = template.Library()


@register.inclusion_tag("ui/drawing.html")
def drawing(
    structure: Structure, members: Marks | None = None, sensors: Marks | None = None
) -> dict[str, Any]:
    views = draw(structure, members, sensors)
    return {"views": views, "description": f"Drawing of {structure.name} and its sensors"}


@register.inclusion_tag("ui/scene.html")
def mode_shape(structure: Structure, mode: Mode) -> dict[str, Any]:
    description = f"Shape of the mode at {mode.frequency:.3g} Hz"
    return {"scene": draw_shape(structure, mode), "description": description}
