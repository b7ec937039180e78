"""What every test gets: one BLAS thread, seeded property tests and storage of its own."""

import os
from pathlib import Path

import hypothesis
import pytest

for _name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):  # read when NumPy is first imported
    os.environ.setdefault(_name, "1")

hypothesis.settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
hypothesis.settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_configure(config):
    """Load Django, unless only the science is under test, which must stand without it."""
    science = Path(__file__).parent / "estimation"
    if not all(Path(target).resolve().is_relative_to(science) for target in config.args):
        from django.conf import settings

        os.environ["DJANGO_SETTINGS_MODULE"] = "tests.settings"
        assert settings.INSTALLED_APPS  # reading a setting loads them all


@pytest.fixture(autouse=True)
def _own_storage(request):
    """Stored files vanish with the rows that name them."""
    uses_database = request.node.get_closest_marker("django_db") or (
        {"db", "transactional_db", "live_server"} & set(request.fixturenames)
    )
    if uses_database:
        folder = request.getfixturevalue("tmp_path_factory").mktemp("data")
        settings = request.getfixturevalue("settings")
        settings.MEDIA_ROOT = folder / "files"
        settings.SHMSITE_INTAKE_DIR = folder / "intake"
