"""The files of a record, and those inside a zip."""

import shutil
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from os import PathLike
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory

from estimation.errors import InputRefused
from estimation.records.limits import MAX_FILE_BYTES, MAX_FILES, MB, SPLIT_IT, check_unpacked

ENCRYPTED = 0x1  # a bit of a zip member's flags


@dataclass(frozen=True)
class Source:
    """A file, the name to show for it, and the seconds to add to its times."""

    path: Path
    name: str = ""
    offset: float = 0.0


OneSource = Source | str | PathLike[str]
Sources = OneSource | Iterable[OneSource]


def checked(sources: Sources) -> list[Source]:
    """Sources with names, each a file within the limits."""
    given = [sources] if isinstance(sources, Source | str | PathLike) else list(sources)
    if not 0 < len(given) <= MAX_FILES:
        raise InputRefused(f"{len(given):,} files were given. Give from 1 to {MAX_FILES:,}.")
    found = []
    for item in given:
        source = item if isinstance(item, Source) else Source(Path(item))
        path = Path(source.path)
        name = source.name or path.name
        if path.is_dir():
            raise InputRefused(f"{path} is a folder. Name the record's files in it.")
        if not path.is_file():
            raise InputRefused(f"There is no file {source.name or path}. Check the path.")
        if path.stat().st_size > MAX_FILE_BYTES:
            raise InputRefused(
                f"{name} is over the limit of {MAX_FILE_BYTES // MB:,} MB. {SPLIT_IT}"
            )
        if not abs(source.offset) < 1e10:
            raise InputRefused(f"The offset of {name} is {source.offset:g}. Give it in seconds.")
        found.append(Source(path, name, source.offset))
    return list(dict.fromkeys(found))


def members(archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    """The files of a zip that is within the limits, less those that operating systems add."""
    entries = archive.infolist()
    if len(entries) > MAX_FILES:
        raise InputRefused(
            f"It holds {len(entries):,} files, and the limit is {MAX_FILES:,}. {SPLIT_IT}"
        )
    check_unpacked(Path(archive.filename or "").stat().st_size, sum(e.file_size for e in entries))
    if any(entry.flag_bits & ENCRYPTED for entry in entries):
        raise InputRefused("It is locked with a password. Zip the files again without one.")
    return [e for e in entries if not e.is_dir() and not _shown(e).startswith(".")]


def unpacked(source: Source) -> Iterator[Source]:
    """Each file of a zip in turn, under a scratch name that owes nothing to its own."""
    with zipfile.ZipFile(source.path) as archive, TemporaryDirectory() as folder:
        entries = sorted(members(archive), key=lambda entry: entry.filename)
        names = [_shown(entry) for entry in entries]
        for number, (entry, name) in enumerate(zip(entries, names, strict=True)):
            path = Path(folder, str(number))
            with archive.open(entry) as packed, path.open("wb") as target:
                shutil.copyfileobj(packed, target)
            if names.count(name) > 1:  # then its folder tells which sensor it is
                name = entry.filename.replace("\\", "/").strip("./").replace("/", "_")
            yield Source(path, name, source.offset)
            path.unlink()


def _shown(entry: zipfile.ZipInfo) -> str:
    return PurePosixPath(entry.filename.replace("\\", "/")).name
