from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management import BaseCommand, call_command

from monitoring.backup import restore


class Command(BaseCommand):
    help = "Load a backup into an empty installation, on either kind of database."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("archive", type=Path, help="a file that `backup` wrote")

    def handle(self, *, archive: Path, **options: Any) -> None:
        manifest = restore(archive)
        rows = sum(manifest.rows.values())
        self.stdout.write(f"Restored {rows} rows, as of {manifest.made_at:%Y-%m-%d %H:%M} UTC.")
        call_command("check_files", stdout=self.stdout)
