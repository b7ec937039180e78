"""`shmsite serve` from upload to result. These are times on the clock: use an idle machine."""

import contextlib
import sqlite3
import statistics
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import psutil

from benchmarks.routine import ROUTINE, sound_record
from benchmarks.timing import Row
from estimation.structures.description import Structure
from tests.support.api_client import Api
from tests.support.server import Server

SINGLY, IN_A_BATCH = 5, 10
POLL_SECONDS = 0.05
BUILDINGS, DAY_SECONDS = 10_000, 86_400


class Figures(NamedTuple):
    """Each is for one record."""

    method_seconds: float
    added_seconds: float
    seconds_in_a_batch: float
    cpu_seconds: float
    history_bytes: float
    database_bytes: float


class Trial:
    def __init__(self, server: Server, structure: Structure, content: bytes) -> None:
        self.server, self.content, self.sent = server, content, 0
        self.api = Api.of_new_site(server)
        self.structure = self.api.add_structure(structure)

    def send(self) -> int:
        self.sent += 1
        return self.api.upload(self.structure, b"# %d\n%b" % (self.sent, self.content))

    def singly(self) -> tuple[float, float]:
        """The method's own seconds, and what the product added to them."""
        start = time.perf_counter()
        method = self.api.outcome(self.send(), POLL_SECONDS)["result"]["seconds"]
        return method, time.perf_counter() - start - method

    def batch(self, count: int) -> float:
        """Seconds a record for a queue that is full from the start."""
        worker = self.server.process("worker")
        worker.suspend()  # so that the uploads do not share the cores with the analyses
        analyses = [self.send() for _ in range(count)]
        worker.resume()
        start = time.perf_counter()
        for analysis in analyses:
            assert self.api.outcome(analysis, 5 * POLL_SECONDS)["status"] == "done"
        return (time.perf_counter() - start) / count

    def cpu_seconds(self) -> float:
        members: list[psutil.Process] = self.server.group.members()
        return sum(sum(process.cpu_times()[:2]) for process in members)

    def database_bytes(self) -> int:
        path = self.server.folder / "data" / "shmsite.sqlite3"
        with contextlib.closing(sqlite3.connect(path)) as database:
            query = "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
            return database.execute(query).fetchone()[0]


def _measure(jobs: int, structure: Structure, content: bytes) -> Figures:
    with tempfile.TemporaryDirectory() as folder, Server(Path(folder), f"--jobs={jobs}") as server:
        trial = Trial(server, structure, content)
        trial.singly()
        trial.batch(jobs)  # every process has now loaded its kernels
        method, added = map(
            statistics.median, zip(*(trial.singly() for _ in range(SINGLY)), strict=True)
        )
        cpu, rows = trial.cpu_seconds(), trial.database_bytes()
        pace = trial.batch(IN_A_BATCH)
        cpu, rows = trial.cpu_seconds() - cpu, trial.database_bytes() - rows
        histories = sum(path.stat().st_size for path in Path(folder).rglob("*.parquet"))
    return Figures(method, added, pace, cpu / IN_A_BATCH, histories / trial.sent, rows / IN_A_BATCH)


def run() -> list[Row]:
    structure, content = sound_record()
    one, two = _measure(1, structure, content), _measure(2, structure, content)
    return [
        Row(
            f"From upload to result, for {ROUTINE}",
            f"{one.method_seconds + one.added_seconds:.2f} s",
            f"`auto` alone: {one.method_seconds:.2f} s",
            f"{one.added_seconds:+.2f} s",
        ),
        Row(
            "Such records an hour, with two workers",
            f"{3600 / two.seconds_in_a_batch:,.0f}",
            f"with one: {3600 / one.seconds_in_a_batch:,.0f}",
            f"{one.seconds_in_a_batch / two.seconds_in_a_batch:.2f} times",
        ),
        Row(
            "CPU time of all processes for one of them, with two workers",
            f"{two.cpu_seconds:.2f} s",
            f"with one: {one.cpu_seconds:.2f} s",
            f"{two.cpu_seconds / one.cpu_seconds:.2f} times",
        ),
        Row(
            "Stored for one of them, beside the upload",
            f"{one.history_bytes / 1e6:.0f} MB of histories, "
            f"{one.database_bytes / 1e3:.0f} kB of rows",
            f"the upload, as CSV: {len(content) / 1e6:.0f} MB",
            f"{one.history_bytes / len(content):.1f} times",
        ),
        Row(
            f"From these, {BUILDINGS:,} buildings that each send one a day",
            f"{BUILDINGS * two.cpu_seconds / DAY_SECONDS:.2f} cores kept busy",
            "",
            f"{BUILDINGS * (len(content) + one.history_bytes) / 1e9:.0f} GB of files a day",
        ),
    ]
