"""A pytest plugin that settles BLAS, the database and Django's settings before all others load."""

import os
from pathlib import Path

import pytest

from shmsite.numerics import prepare_numerics

SCIENCE = Path(__file__).parents[1] / "estimation"

prepare_numerics()  # before another plugin imports NumPy


def pytest_addoption(parser):
    parser.addoption(
        "--postgres", action="store_true", help="start a PostgreSQL server, and test on it"
    )


@pytest.hookimpl(tryfirst=True)
def pytest_load_initial_conftests(early_config):
    options = early_config.known_args_namespace
    if options.postgres and "PYTEST_XDIST_WORKER" not in os.environ:
        from tests.support.services import Postgres

        postgres = Postgres(options=["-c", "fsync=off"]).__enter__()
        early_config.add_cleanup(postgres.__exit__)
        os.environ["DATABASE_URL"] = postgres.url
    targets = [Path(target).resolve() for target in options.file_or_dir or ["."]]
    if not all(target.is_relative_to(SCIENCE) for target in targets):  # which stands alone
        os.environ["DJANGO_SETTINGS_MODULE"] = "tests.settings"
