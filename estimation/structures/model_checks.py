"""Checks that a model's keys agree with each other, and that it can stand."""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from estimation.errors import InputRefused
from estimation.spelling import listing, suggestion
from estimation.structures.kinds import (
    BeamModel,
    FrameMember,
    FrameModel,
    FrameNode,
    ModelBase,
    NoModel,
    ShearModel,
)
from estimation.structures.section import Section

# A y_axis within this angle (rad) of its member leaves the local axes to rounding.
PARALLEL = 1e-6


def check_model(model: ModelBase) -> None:
    if isinstance(model, ShearModel | NoModel):
        _check_lengths(model, model.storey_count, "storey")
    elif isinstance(model, BeamModel):
        _check_beam(model)
    elif isinstance(model, FrameModel):
        _check_frame(model)


def check_distinct(names: Iterable[str], key: str, noun: str) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise InputRefused(f"{key}: the {noun} {name!r} is used {count} times. Use each once.")


def check_known(name: str, known: Iterable[str], key: str, noun: str) -> None:
    if name not in known:
        cure = suggestion(name, known) or f" Use one of {listing(known)}."
        raise InputRefused(f"{key}: there is no {noun} {name!r}.{cure}")


def _check_lengths(model: ModelBase, count: int | None, noun: str) -> None:
    for key, value in model:
        if key != "supports" and isinstance(value, tuple) and (len(value) != count or not value):
            raise InputRefused(
                f"model.{key} lists {len(value)} values for {count} {noun}s. "
                f"Give one value for each {noun}, or a single number for all."
            )


def _check_section(section: Section, key: str, properties: tuple[str, ...]) -> None:
    """A section is a rectangle or a full set of properties. Those given override the rectangle."""
    given = {name for name, value in section if value is not None}
    if not ({"width", "depth"} <= given or set(properties) <= given):
        raise InputRefused(
            f"{key}: the cross-section is incomplete. "
            f"Give width and depth, or else {', '.join(properties[:-1])} and {properties[-1]}."
        )


def _check_beam(model: BeamModel) -> None:
    _check_lengths(model, model.elements, "element")
    _check_section(model, "model", ("area", "inertia"))
    if "free" in model.supports and not {"fixed", "unknown"} & set(model.supports):
        raise InputRefused(
            f"model.supports: a {'-'.join(model.supports)} beam is a mechanism, which moves "
            'without bending. Fix one end, pin both, or mark a cut end as "unknown".'
        )


def _check_frame(model: FrameModel) -> None:
    check_distinct((node.id for node in model.nodes), "model.nodes", "id")
    check_distinct(model.member_names, "model.members", "id")
    for name, section in model.sections.items():
        _check_section(section, f"model.sections.{name}", ("area", "iy", "iz", "torsion_constant"))
    nodes = {node.id: node for node in model.nodes}
    for member in model.members:
        key = f"model.members ({member.id!r})"
        check_known(member.section, model.sections, key, "section")
        for end in member.nodes:
            check_known(end, nodes, key, "node")
        _check_axes(member, nodes, key)
    for body in _bodies(model):
        _check_held([nodes[name] for name in body])
    if all(node.support == "fixed" for node in model.nodes):
        raise InputRefused("model.nodes: every node is fixed. Leave the moving ones free.")


def _check_axes(member: FrameMember, nodes: dict[str, FrameNode], key: str) -> None:
    start, end = (nodes[name].xyz for name in member.nodes)
    along = np.subtract(start, end)
    if not along.any():
        raise InputRefused(f"{key}: both ends are at one point. Check its nodes and their xyz.")
    if member.y_axis is not None:
        across = np.linalg.norm(np.cross(along, member.y_axis))
        if across <= PARALLEL * np.linalg.norm(along) * np.linalg.norm(member.y_axis):
            raise InputRefused(f"{key}: y_axis lies along the member. Give a direction across it.")


def _bodies(model: FrameModel) -> list[list[str]]:
    """The groups of nodes that members join together."""
    body_of = {node.id: [node.id] for node in model.nodes}
    for member in model.members:
        first, second = (body_of[end] for end in member.nodes)
        if first is not second:
            first.extend(second)
            body_of.update(dict.fromkeys(second, first))
    return list({body[0]: body for body in body_of.values()}.values())


def _check_held(body: list[FrameNode]) -> None:
    """Joints are rigid, so one fixed node holds a body, as do three pins that are not in line."""
    if len(body) == 1:
        raise InputRefused(f"model.nodes: no member reaches {body[0].id!r}. Join it or remove it.")
    if any(node.support in ("fixed", "unknown") for node in body):
        return
    pins = np.array([node.xyz for node in body if node.support == "pinned"])
    if len(pins) < 3 or np.linalg.matrix_rank(pins - pins[0]) < 2:
        raise InputRefused(
            f"model.nodes: nothing holds the nodes {listing(node.id for node in body)}, so they "
            'are a mechanism. Give one support = "fixed", or pin three that are not in line.'
        )
