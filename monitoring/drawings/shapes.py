"""A mode's shape, as measured at the sensors, on an outline of the structure."""

from collections import defaultdict
from statistics import fmean

from estimation.results import Mode
from estimation.structures.description import Sensor, Structure
from estimation.structures.kinds import BeamModel, FrameModel
from monitoring.drawings.frame import Camera
from monitoring.drawings.scene import Glyph, Label, Point, Scene, Style, shorten
from monitoring.drawings.storeys import storey_count

SIZE = 150
SWING = 44  # pixels for the largest entry of a shape
TRANSLATIONS = ("acceleration", "velocity", "displacement", "absolute_displacement")

Entries = list[tuple[Sensor, float]]


def draw_shape(structure: Structure, mode: Mode) -> Scene:
    """Strains and drifts are no positions: a mode seen only by them is drawn by channel."""
    entries = [(s, mode.shape[s.channel]) for s in structure.sensors if s.channel in mode.shape]
    moving = _scaled([entry for entry in entries if entry[0].quantity in TRANSLATIONS])
    model = structure.model
    if isinstance(model, FrameModel) and moving:
        return _on_frame(model, moving)
    if isinstance(model, BeamModel) and moving:
        return _on_beam(model, moving)
    if any(sensor.floor for sensor, _ in moving):
        return _on_storeys(storey_count(structure), moving)
    return _by_channel(_scaled(entries))


def _scaled(entries: Entries) -> Entries:
    largest = max((abs(value) for _, value in entries), default=0.0) or 1.0
    return [(sensor, SWING * value / largest) for sensor, value in entries]


def _curve(scene: Scene, points: list[Point], style: Style = "shape") -> None:
    scene.line(style, *points)
    scene.glyphs += [Glyph(x, y) for x, y in points]


def _on_storeys(count: int, entries: Entries) -> Scene:
    """A line for each direction, through the mean of each floor's sensors."""
    scene, rise = Scene(), SIZE / count
    for floor in range(1, count + 1, 1 + count // 30):
        scene.line("outline", (-10, -floor * rise), (10, -floor * rise))
    scene.line("outline", (-10, 0), (-10, -SIZE), (10, -SIZE), (10, 0))
    scene.hatch((-SWING - 12, 0), (SWING + 12, 0), (-5, 6))
    lines: dict[str, dict[int, list[float]]] = defaultdict(lambda: defaultdict(list))
    for sensor, value in entries:
        if sensor.floor is not None:
            lines[sensor.direction][sensor.floor].append(value)
    for i, (direction, floors) in enumerate(sorted(lines.items())):
        points = [(fmean(values), -floor * rise) for floor, values in sorted(floors.items())]
        _curve(scene, points, "second-shape" if i else "shape")
        scene.glyphs += [Glyph(v, -f * rise) for f, vs in floors.items() if len(vs) > 1 for v in vs]
        if len(lines) > 1:
            scene.labels.append(Label(points[-1][0], points[-1][1] - 12, direction, "middle"))
    return scene


def _on_beam(model: BeamModel, entries: Entries) -> Scene:
    scene = Scene()
    scene.line("slab", (0, 0), (SIZE, 0))
    for x in (0, SIZE):
        scene.line("outline", (x, -SWING), (x, SWING))
    points = [(SIZE * (sensor.x or 0) / model.length, -value) for sensor, value in entries]
    _curve(scene, sorted(points))
    return scene


def _on_frame(model: FrameModel, entries: Entries) -> Scene:
    """Each sensor's motion is a stroke from its node, since the other nodes were not measured."""
    scene, camera = Scene(), Camera(model, 0, SIZE - SWING, SIZE)
    for member in model.members:
        scene.line("outline", *(camera.see(camera.nodes[node]) for node in member.nodes))
    for sensor, value in entries:
        if sensor.node is not None:
            start = camera.see(camera.nodes[sensor.node])
            end = camera.step(start, sensor.direction, 0.7 * value)
            scene.line("shape", start, end)
            scene.glyphs.append(Glyph(*end))
    return scene


def _by_channel(entries: Entries) -> Scene:
    scene = Scene()
    scene.line("outline", (0, -8), (0, 14 * len(entries) - 6))
    scene.line("outline", (-SWING, -8), (SWING, -8))
    for row, (sensor, value) in enumerate(entries):
        scene.line("shape", (0, 14 * row), (value, 14 * row))
        scene.labels.append(Label(-SWING - 6, 14 * row, shorten(sensor.channel), "end"))
    return scene
