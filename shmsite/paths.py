"""Where things lie on disk, both in a checkout and in an installed wheel."""

import os
import secrets
import tempfile
from pathlib import Path

PACKAGE = Path(__file__).resolve().parent
IN_CHECKOUT = not (PACKAGE / "templates").is_dir()
# The wheel carries templates/ and static/ inside this package; a checkout has them beside it.
ASSETS = PACKAGE.parent if IN_CHECKOUT else PACKAGE


def data_dir() -> Path:
    """The folder of all that is kept. It does not depend on where a command is typed."""
    if chosen := os.environ.get("SHMSITE_DATA_DIR"):
        return Path(chosen).expanduser().resolve()
    if IN_CHECKOUT:
        return PACKAGE.parent / "data"
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share") / "shmsite"


def stored_secret(path: Path) -> str:
    """The secret in `path`, made on first use. Processes that start together get the same one."""
    if not path.exists():
        with tempfile.NamedTemporaryFile("w", dir=path.parent) as draft:  # for its owner only
            draft.write(secrets.token_urlsafe(50))
            draft.flush()
            os.fsync(draft.fileno())
            try:
                os.link(draft.name, path)  # unlike a rename, it never replaces the winner's
            except FileExistsError:
                pass
            except OSError:  # a file system without hard links
                path.touch(mode=0o600)
                path.write_text(Path(draft.name).read_text())
    return path.read_text().strip()
