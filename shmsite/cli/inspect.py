"""`shmsite inspect`: what a record holds, in the file's own units."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from estimation.records import read_record
from estimation.structures.files import load_structure
from shmsite.cli import reading
from shmsite.cli.options import add_json
from shmsite.cli.report import show_warnings
from shmsite.cli.terminal import UNKNOWN, cell, say, show_json, show_table


def add_arguments(parser: ArgumentParser) -> None:
    reading.add_files(parser)
    parser.add_argument(
        "--structure", type=Path, metavar="STRUCTURE.toml", help="read as its [record] table says"
    )
    add_json(parser)


def run(arguments: Namespace) -> None:
    hints = load_structure(arguments.structure).record if arguments.structure else None
    record = read_record(reading.sources(arguments), hints)
    if arguments.json:
        show_json(record.summary())
    else:
        _show(record.summary())
        show_warnings(record.warnings)


def _show(summary: dict[str, Any]) -> None:
    rate, samples = summary["sample_rate"], summary["samples"]
    timing = f"at {rate:g} Hz, {samples / rate:g} s" if rate else "at a rate that is not stated"
    say(f"Format:  {summary['format']}")
    say(f"Samples: {samples} {timing}")
    say(f"Started: {summary['started_at'] or 'not stated'}")
    show_table(
        "Channels",
        ["Name", "Unit", "Mean", "Standard deviation", "Missing"],
        (
            [c["name"], c["unit"] or UNKNOWN, cell(c["mean"]), cell(c["std"]), str(c["missing"])]
            for c in summary["channels"]
        ),
    )
