"""The registry of studies, each a long simulated trial that `shmsite study NAME` prints.

A study's module has a docstring whose first line describes it, a `Settings` class of its options
(`seeds` among them), and `run(settings, progress) -> list[StudyTable]`.
"""

MODULES = {
    "switching": "estimation.simulation.studies.switching",
    "error-function": "estimation.simulation.studies.error_function",
    "drift": "estimation.simulation.studies.drift",
    "unknown-input": "estimation.simulation.studies.unknown_input",
    "substructure": "estimation.simulation.studies.substructure",
    "trust": "estimation.simulation.studies.trust",
    "layout": "estimation.simulation.studies.layout",
}
