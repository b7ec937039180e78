"""Simulated records with a known truth, for tests, studies and the demo."""

from estimation.simulation.scenario import Damage, Scenario, SensorFault
from estimation.simulation.simulator import Simulation, simulate

__all__ = ["Damage", "Scenario", "SensorFault", "Simulation", "simulate"]
