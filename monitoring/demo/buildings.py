"""The demo's buildings and what happened to them. Their records come in as any logger's do."""

from datetime import timedelta
from typing import NamedTuple

from django.core.files.base import ContentFile
from django.db import transaction
from django.utils import timezone

from estimation.export import csv_pieces
from estimation.simulation import Damage, Scenario, SensorFault, simulate
from estimation.simulation.specimens import shear_building
from estimation.structures import description as schema
from monitoring import intake
from monitoring.models import Site
from monitoring.revisions import create_structure


class Story(NamedTuple):
    name: str
    description: schema.Structure
    scenario: Scenario
    age: timedelta


STORIES = [
    Story("Library", shear_building(6), Scenario(duration=90), timedelta(hours=5)),
    Story(
        "North tower",
        shear_building(8),
        Scenario(
            duration=90,
            damage=(Damage("3", 0.65, at=30),),
            faults=(SensorFault("a6", "bias", start=50, end=70),),
        ),
        timedelta(hours=2),
    ),
]


def add_buildings(site: Site) -> None:
    for seed, story in enumerate(STORIES):
        if not site.structures.filter(name=story.name).exists():
            _add(site, story, seed)


@transaction.atomic
def _add(site: Site, story: Story, seed: int) -> None:
    description = story.description.model_copy(update={"name": story.name})
    structure = create_structure(site, description, None, simulated=True)
    table = simulate(description, story.scenario, seed).measurements.table()
    file = ContentFile("".join(csv_pieces(table)).encode(), name="simulated.csv")
    intake.receive(structure, [file], None, recorded_at=timezone.now() - story.age)
