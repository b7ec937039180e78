"""`shmsite sweeper`: the loop that requeues dropped analyses and does the other upkeep."""

import signal
from argparse import ArgumentParser, Namespace
from importlib import import_module

from shmsite.cli.project import project


def add_arguments(parser: ArgumentParser) -> None:
    """It has none."""


def run(arguments: Namespace) -> None:
    # A container's first process has no default action for this signal.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with project():
        import_module("monitoring.upkeep").run_forever()
