"""The registry of methods. A method is imported at its first use, since kernels load slowly."""

from importlib import import_module
from typing import Any

from estimation.errors import InputRefused
from estimation.methods.interface import Method

DEFAULT_METHOD = "auto"

# Each module has a METHOD.
MODULES = {
    "auto": "estimation.methods.auto",
    "switching": "estimation.methods.switching",
    "spectral": "estimation.methods.spectral",
    "unknown-input": "estimation.methods.unknown_input",
    "substructure": "estimation.methods.substructure",
    "error-function": "estimation.methods.error_function",
    "drift": "estimation.methods.drift",
    "modal": "estimation.methods.modal",
}


def get_method(name: str) -> Method[Any]:
    if name not in MODULES:
        raise InputRefused(f"There is no method {name!r}. Choose one of: {', '.join(MODULES)}.")
    return import_module(MODULES[name]).METHOD
