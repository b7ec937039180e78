"""Administration. Importing a module registers its pages."""

from monitoring.admin import people, structures

__all__ = ["people", "structures"]
