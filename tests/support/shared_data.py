"""Other people's records, which lie beside the checkout and are never copied into it."""

import os
from pathlib import Path

import pytest

ROOT = Path(os.environ.get("SHMSITE_SHARED_DATA", Path(__file__).parents[3] / "shared" / "data"))


def shared(*parts):
    """The path of a shared file. Skips the test if it is absent."""
    path = ROOT.joinpath(*parts)
    if not path.exists():
        pytest.skip(f"{'/'.join(parts)} is not in the shared data folder")
    return path
