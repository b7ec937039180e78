"""Administration. Importing a module registers its pages."""

from monitoring.admin import alerts, people, structures

__all__ = ["alerts", "people", "structures"]
