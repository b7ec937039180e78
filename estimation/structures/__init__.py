"""From the description of a structure to its mass, stiffness and sensor rows."""
