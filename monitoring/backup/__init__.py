"""A backup is one ZIP archive, which any later release restores into either kind of database.

    manifest.json        the format, the release, its last migration and each table's row count
    rows/MODEL.jsonl     a JSON object a row
    files/PATH           the uploads, histories and baseline fits, as they lie in storage

Rows are loaded into the tables of the manifest's migration, and later migrations then run on them.
"""

from monitoring.backup.reading import restore
from monitoring.backup.writing import back_up

__all__ = ["back_up", "restore"]
