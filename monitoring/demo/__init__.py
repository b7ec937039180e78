"""A simulated site to look round, whose records the real worker analyses."""

from monitoring.demo.buildings import add_buildings
from monitoring.demo.people import add_people
from monitoring.models import Site

SITE = "Demo campus (simulated)"


def load_demo() -> dict[str, str]:
    """Add what the demo still lacks, and return each of its users' password."""
    site, _ = Site.objects.get_or_create(name=SITE, defaults={"time_zone": "Europe/Lisbon"})
    passwords = add_people(site)
    add_buildings(site)
    return passwords
