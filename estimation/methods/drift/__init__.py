"""Storey drift and its damage label, from drift sensors, accelerometers or both."""
