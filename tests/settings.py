"""The product's settings with a throwaway data folder. DATABASE_URL selects PostgreSQL."""

import atexit
import os
import shutil
import tempfile
from unittest import mock

_folder = tempfile.mkdtemp(prefix="shmsite-test-")
atexit.register(shutil.rmtree, _folder, ignore_errors=True)

# Whatever deployment the shell is set up for, tests touch none of its files, queues or mail.
_environment = {name: value for name, value in os.environ.items() if "SHMSITE_" not in name}
_environment |= {"SHMSITE_DATA_DIR": _folder, "CELERY_BROKER_URL": "", "EMAIL_URL": ""}
with mock.patch.dict(os.environ, _environment, clear=True):
    from shmsite.settings import *  # noqa: F403
os.environ.pop("CELERY_BROKER_URL", None)  # Celery reads this one itself

if DATABASES["default"]["ENGINE"].endswith("sqlite3"):  # noqa: F405
    # A file, because threads share a database in memory only by failing on each other's locks.
    DATABASES["default"]["TEST"] = {"NAME": f"{_folder}/test.sqlite3"}  # noqa: F405
    DATABASES["default"]["OPTIONS"]["init_command"] = (  # noqa: F405
        "PRAGMA journal_mode=WAL; PRAGMA synchronous=OFF"
    )
DATABASES["default"]["CONN_MAX_AGE"] = 0  # noqa: F405

PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
WHITENOISE_AUTOREFRESH = True  # or every test client lists all static files anew
