"""`shmsite serve --demo`, from its start until its last record is analysed. Use an idle machine."""

import contextlib
import sqlite3
import tempfile
import time
from pathlib import Path

from benchmarks.timing import Row
from tests.support.processes import wait_for
from tests.support.server import Server

LIMIT_SECONDS = 120
PATIENCE_SECONDS = 10 * LIMIT_SECONDS
COUNT_RECORDS = (
    "from monitoring.demo.history import STEPS, Record;"
    "print(sum(isinstance(step, Record) for step in STEPS))"
)


def _analysed(server: Server) -> int:
    with contextlib.closing(sqlite3.connect(server.folder / "data" / "shmsite.sqlite3")) as rows:
        query = "SELECT count(*) FROM monitoring_analysis WHERE status = 'done'"
        return rows.execute(query).fetchone()[0]


def run() -> list[Row]:
    with tempfile.TemporaryDirectory() as folder:
        server = Server(Path(folder), "--demo", "--jobs=2")
        records = int(server.manage("shell", "--no-imports", "--command", COUNT_RECORDS))
        start = time.perf_counter()
        with server:
            serving = time.perf_counter() - start
            wait_for(lambda: _analysed(server) == records, "the demo", PATIENCE_SECONDS, pause=0.5)
            whole = time.perf_counter() - start
            cpu = sum(sum(process.cpu_times()[:2]) for process in server.group.members())
    return [
        Row(
            f"The demo's first start, until its {records} records are analysed",
            f"{whole:.0f} s ({cpu:.0f} s of CPU); it serves after {serving:.1f} s",
            f"the limit: {LIMIT_SECONDS} s",
            f"{whole / LIMIT_SECONDS:.0%} of it",
        )
    ]
