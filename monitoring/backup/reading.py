"""Restoring a backup into an installation that holds nothing yet."""

import json
import zipfile
import zlib
from itertools import islice
from pathlib import Path

from django.apps import apps
from django.core.exceptions import SuspiciousFileOperation
from django.core.files import File
from django.core.files.storage import default_storage
from django.core.management import call_command
from django.core.management.color import no_style
from django.db import IntegrityError, connection, transaction
from django.db.migrations.loader import MigrationLoader
from django.db.models import DateField, Model

from estimation.errors import InputRefused
from monitoring.backup.contents import APP, FILES, MANIFEST, Manifest, kept_models, rows_entry

ROWS_AT_ONCE = 1000
DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError)


def restore(path: Path) -> Manifest:
    """Load all of the backup's rows, or none."""
    _require_empty()
    try:
        with zipfile.ZipFile(path) as archive:
            manifest = Manifest.model_validate_json(archive.read(MANIFEST))
            _load(archive, manifest)
    except InputRefused:
        raise
    except (*DAMAGE, IntegrityError, SuspiciousFileOperation) as error:
        cause = str(error).partition("\n")[0]
        raise InputRefused(
            f"{path} is damaged, or is not a backup of shmsite ({cause}). No row was restored. "
            "Use another copy."
        ) from error
    call_command("migrate", verbosity=0, interactive=False)
    return manifest


def _require_empty() -> None:
    tables = connection.introspection.table_names()
    for model in kept_models(apps).values():
        if model._meta.db_table in tables and model._base_manager.exists():
            raise InputRefused(
                "This installation holds data, and a restore never overwrites any. "
                "Point SHMSITE_DATA_DIR or DATABASE_URL at an empty one."
            )


def _load(archive: zipfile.ZipFile, manifest: Manifest) -> None:
    models = _models_of(manifest)
    call_command("migrate", APP, manifest.migration, verbosity=0, interactive=False)
    _load_files(archive)
    with transaction.atomic():  # foreign keys are checked at its end, so the order is free
        for name, count in manifest.rows.items():
            if _load_rows(archive, name, models[name]) != count:
                raise ValueError(f"{rows_entry(name)} should have {count} rows")
        with connection.cursor() as cursor:
            for statement in connection.ops.sequence_reset_sql(no_style(), list(models.values())):
                cursor.execute(statement)


def _models_of(manifest: Manifest) -> dict[str, type[Model]]:
    """The models as they were when the backup was made."""
    loader = MigrationLoader(None, replace_migrations=False)
    if (APP, manifest.migration) not in loader.graph.nodes:
        raise InputRefused(
            f"The backup was made by shmsite {manifest.release}, whose tables this release does "
            "not know. Install that release or a later one."
        )
    return kept_models(loader.project_state((APP, manifest.migration)).apps)


def _load_rows(archive: zipfile.ZipFile, name: str, model: type[Model]) -> int:
    fields = {field.attname: field for field in model._meta.concrete_fields}
    for field in fields.values():
        if isinstance(field, DateField):  # the migration's own copy of the field
            field.auto_now = field.auto_now_add = False
    with archive.open(rows_entry(name)) as entry:
        rows = (
            model(**{key: fields[key].to_python(value) for key, value in json.loads(line).items()})
            for line in entry
        )
        while batch := list(islice(rows, ROWS_AT_ONCE)):
            model._base_manager.bulk_create(batch)
    return model._base_manager.count()


def _load_files(archive: zipfile.ZipFile) -> None:
    for entry in archive.infolist():
        if entry.filename.startswith(FILES) and not entry.is_dir():
            with archive.open(entry) as content:  # reading to the end checks the entry's CRC
                default_storage.save(entry.filename.removeprefix(FILES), File(content))
