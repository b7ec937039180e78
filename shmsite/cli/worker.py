"""`shmsite worker`: a Celery worker, which runs the analyses."""

import os
import socket
from argparse import ArgumentParser, Namespace

from shmsite.celery import app
from shmsite.cli.options import count
from shmsite.cli.project import project

# Each process holds a job's memory. More than this is for an administrator to choose.
MOST_BY_DEFAULT = 4


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--jobs",
        type=count,
        default=min(_cores(), MOST_BY_DEFAULT),
        metavar="N",
        help=f"analyses at once; default: one a core, up to {MOST_BY_DEFAULT}",
    )


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run(arguments: Namespace) -> None:
    with project():
        worker = app.Worker(
            hostname=f"{os.getpid()}@{socket.gethostname()}",  # a host may run several
            concurrency=arguments.jobs,
            quiet=True,
            redirect_stdouts=False,
            without_gossip=True,
            without_heartbeat=True,
            without_mingle=True,
        )
        worker.start()
    raise SystemExit(worker.exitcode)
