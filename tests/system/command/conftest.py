import json
from typing import NamedTuple

import pytest

from shmsite.cli import main


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def text(self):
        assert (self.status, self.err) == (0, "")
        return self.out

    @property
    def json(self):
        return json.loads(self.text, parse_constant=pytest.fail)  # JSON has no NaN

    @property
    def refusal(self):
        assert (self.status, self.out) == (2, "")
        assert self.err.count("\n") == 1, self.err
        return self.err


@pytest.fixture
def shmsite(capsys, monkeypatch, tmp_path):
    """Runs the command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*words):
        capsys.readouterr()
        try:
            status = main([str(word) for word in words])
        except SystemExit as ending:
            status = ending.code
        return Outcome(status, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def example(tmp_path_factory):
    """Eight storeys and 60 s of them: storey 3 is at 70%, and a4 is dead from 20 to 35 s."""
    record = tmp_path_factory.mktemp("example") / "record.csv"
    mishaps = ["--damage", "3=0.7", "--fault", "a4=dead@20-35"]
    assert main(["simulate", "--out", str(record), "--duration", "60", *mishaps]) == 0
    return record.with_suffix(".toml"), record
