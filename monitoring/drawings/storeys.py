"""A building in elevation: a cell for each storey and direction, and the sensors by floor."""

from collections import defaultdict

from estimation.structures.description import Sensor, Structure
from estimation.structures.kinds import ShearModel
from monitoring.drawings.scene import Glyph, Label, Mark, Marks, Scene, emphasis, shorten

WIDTH = 168
PLEASANT_HEIGHT = 440
LOWEST_STOREY, TALLEST_STOREY = 22, 56
NAMED_PER_FLOOR = 2  # beyond it, only the sensors that need attention are named
DRAWN_PER_FLOOR = 6


def storey_count(structure: Structure) -> int:
    """Without a model, the sensors' floors say how tall the building is at least."""
    floors = [sensor.floor or 0 for sensor in structure.sensors]
    return max([structure.model.storey_count or 0, *floors])


def draw_storeys(structure: Structure, members: Marks, sensors: Marks) -> Scene:
    scene, count = Scene(), storey_count(structure)
    rise = min(max(PLEASANT_HEIGHT / count, LOWEST_STOREY), TALLEST_STOREY)
    names = structure.model.member_names or list(members)
    suffixes = sorted({name.lstrip("0123456789") for name in names}) or [""]
    bay = max(WIDTH / len(suffixes), 96)
    width = bay * len(suffixes)
    for storey in range(1, count + 1):
        for i, suffix in enumerate(suffixes):
            name = f"{storey}{suffix}"
            _cell(scene, name, members.get(name, Mark()), i * bay, -storey * rise, bay, rise)
    for floor in range(count + 1):
        scene.line("slab", (-3, -floor * rise), (width + 3, -floor * rise))
    _ends(scene, structure, width, -count * rise)
    for floor, found in _by_floor(structure).items():
        _sensors(scene, found, sensors, width + 24, -floor * rise)
    return scene


def _cell(
    scene: Scene, name: str, mark: Mark, left: float, top: float, width: float, height: float
) -> None:
    middle = top + height / 2
    scene.cell(left, top, width, height, mark)
    scene.labels.append(Label(left + 8, middle, name, tone=emphasis(mark)))
    if mark.tone:
        right = left + width
        scene.glyphs.append(Glyph(right - 13, middle, mark.tone, mark.title))
        scene.labels.append(Label(right - 25, middle, shorten(mark.text), "end", emphasis(mark)))


def _ends(scene: Scene, structure: Structure, width: float, top: float) -> None:
    """The ground, or the cuts beyond which the building goes on."""
    model = structure.model
    supports = model.supports if isinstance(model, ShearModel) else ("fixed", "free")
    for support, level, outward in zip(supports, (0, top), (1, -1), strict=True):
        if support == "fixed":
            scene.hatch((-10, level), (width + 10, level), (-6, 7))
        elif support == "unknown":
            cut = level + 10 * outward
            for x in (0, width):
                scene.line("outline", (x, level), (x, level + 28 * outward))
            scene.line("cut", (-10, cut), (width + 10, cut))
            scene.labels.append(Label(width / 2, cut + 12 * outward, "cut", "middle"))


def _by_floor(structure: Structure) -> dict[int, list[Sensor]]:
    floors = defaultdict(list)
    for sensor in structure.sensors:
        if sensor.floor is not None:
            floors[sensor.floor].append(sensor)
    return floors


def _sensors(scene: Scene, sensors: list[Sensor], marks: Marks, x: float, y: float) -> None:
    def needs_attention(sensor: Sensor) -> bool:
        return emphasis(marks.get(sensor.channel, Mark())) is not None

    for i, sensor in enumerate(sorted(sensors, key=needs_attention, reverse=True)):
        if i == DRAWN_PER_FLOOR:
            scene.labels.append(Label(x - 4, y, f"+{len(sensors) - i}"))
            break
        named = len(sensors) <= NAMED_PER_FLOOR or (needs_attention(sensor) and i < NAMED_PER_FLOOR)
        x += scene.sensor(x, y, sensor, marks, named)
