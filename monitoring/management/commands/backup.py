from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management import BaseCommand, CommandError

from monitoring.backup import back_up


class Command(BaseCommand):
    help = "Write the database and the stored files to one archive. The site may keep running."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("archive", type=Path, help="a new file, such as shmsite.zip")

    def handle(self, *, archive: Path, **options: Any) -> None:
        manifest = back_up(archive)
        rows = sum(manifest.rows.values())
        self.stdout.write(f"Wrote {rows} rows and {manifest.files} files to {archive}.")
        if manifest.flaws:
            advice = "The rest is backed up. Keep an earlier backup that has these files:"
            raise CommandError("\n".join([advice, *manifest.flaws]))
