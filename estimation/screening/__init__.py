"""Sensor faults that show without a model, and what every method does with a fault."""

from estimation.screening.checks import mend, screen
from estimation.screening.faults import merge_faults, name_fault

__all__ = ["mend", "merge_faults", "name_fault", "screen"]
