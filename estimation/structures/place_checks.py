"""Checks that each sensor, and the load, is at a place that the model has."""

from typing import TYPE_CHECKING

from estimation.errors import InputRefused
from estimation.structures.kinds import BeamModel, FrameModel, ModelBase, NoModel, ShearModel
from estimation.structures.model_checks import check_distinct, check_known

if TYPE_CHECKING:  # the structure's schema calls this module
    from estimation.structures.description import Excitation, Sensor, Structure

PLACE_KEYS = ("floor", "x", "node", "member", "position", "offset")
POINT_KEY = {"shear": "floor", "beam": "x", "frame": "node"}
STRAIN_KEYS = {"beam": ("x", "offset"), "frame": ("member", "position", "offset")}
UNSEEN_QUANTITIES = {
    "shear": ("strain", "angular_acceleration"),
    "beam": ("drift",),
    "frame": ("drift",),
}


def check_places(structure: "Structure") -> None:
    check_distinct((sensor.channel for sensor in structure.sensors), "sensors", "channel")
    _check_excitation(structure)
    for number, sensor in enumerate(structure.sensors, 1):
        _check_sensor(structure, sensor, f"sensors[{number}] ({sensor.channel!r})")


def _check_excitation(structure: "Structure") -> None:
    model, excitation = structure.model, structure.excitation
    check_distinct(excitation.directions, "excitation.directions", "direction")
    for direction in excitation.directions:
        _check_direction(model, direction, "excitation.directions")
    if excitation.kind != "force":
        _check_keys(excitation, (), "excitation", 'a load whose kind is not "force"')
    elif not isinstance(model, NoModel):
        _check_keys(excitation, (POINT_KEY[model.kind],), "excitation", f"a {model.kind} model")
        if excitation.floor == 0 and not model.is_part:
            raise InputRefused(
                "excitation.floor: floor 0 is the ground. "
                'Name a higher floor, or use kind "ground".'
            )
    _check_point(model, excitation, "excitation")


def _check_sensor(structure: "Structure", sensor: "Sensor", key: str) -> None:
    model = structure.model
    _check_point(model, sensor, key)
    relative = ("drift",) if model.is_part else ("drift", "displacement")
    if sensor.floor == 0 and sensor.quantity in relative:
        raise InputRefused(
            f"{key}: floor 0 is the ground, where {sensor.quantity} is always zero. "
            'Name a higher floor, or use the quantity "absolute_displacement".'
        )
    if isinstance(model, NoModel) or sensor.quantity == "temperature":
        return
    if sensor.quantity == "force":
        if structure.excitation.kind != "force":
            raise InputRefused(
                f"{key}: it measures a force, but the structure has none. "
                'Under [excitation], set kind = "force" and say where it acts.'
            )
        return
    if sensor.quantity in UNSEEN_QUANTITIES[model.kind]:
        raise InputRefused(
            f"{key}: a {model.kind} model has no {sensor.quantity}. "
            "Remove the sensor, or use another kind of model."
        )
    keys = STRAIN_KEYS[model.kind] if sensor.quantity == "strain" else (POINT_KEY[model.kind],)
    _check_keys(sensor, keys, key, f"{sensor.quantity} in a {model.kind} model")
    _check_direction(model, sensor.direction, key)
    if sensor.quantity == "strain":
        _check_gauge(model, sensor, key)


def _check_keys(
    table: "Sensor | Excitation", needed: tuple[str, ...], key: str, subject: str
) -> None:
    given = [name for name in PLACE_KEYS if getattr(table, name, None) is not None]
    for name in given:
        if name not in needed:
            cure = f"Give only {', '.join(needed)}." if needed else "Remove it, or change the kind."
            raise InputRefused(f"{key}: {name} does not apply to {subject}. {cure}")
    for name in needed:
        if name not in given:
            raise InputRefused(f"{key}: {name} is missing. Add it: {subject} needs it.")


def _check_point(model: ModelBase, table: "Sensor | Excitation", key: str) -> None:
    roof = model.storey_count
    if table.floor is not None and roof is not None and table.floor > roof:
        raise InputRefused(
            f"{key}: floor {table.floor} is above the roof. Use 0 (the ground) to {roof}."
        )
    if isinstance(model, BeamModel) and table.x is not None and not 0 <= table.x <= model.length:
        raise InputRefused(
            f"{key}: x = {table.x:g} is off the beam. Use 0 to {model.length:g}, in metres."
        )
    if isinstance(model, FrameModel) and table.node is not None:
        check_known(table.node, [node.id for node in model.nodes], key, "node")


def _check_direction(model: ModelBase, direction: str, key: str) -> None:
    if not isinstance(model, ShearModel) or direction == "x":
        return
    if direction == "z":
        raise InputRefused(f'{key}: a shear model has no direction "z". Use "x" or "y".')
    if model.stiffness_y is None:
        raise InputRefused(f'{key}: the direction "y" needs model.stiffness_y. Add it, or use "x".')


def _check_gauge(model: ModelBase, sensor: "Sensor", key: str) -> None:
    if isinstance(model, FrameModel):
        check_known(sensor.member or "", model.member_names, key, "member")
        if not isinstance(sensor.offset, tuple):
            raise InputRefused(f"{key}: offset needs two numbers in a frame. Give [y, z], in m.")
    elif isinstance(sensor.offset, tuple) or sensor.offset == 0:
        raise InputRefused(
            f"{key}: offset is the gauge's height above the beam's axis, where bending causes "
            "no strain. Give one number other than 0, in m."
        )
