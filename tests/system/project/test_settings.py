import runpy
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest
from django.core.exceptions import ImproperlyConfigured
from django.core.management import call_command
from django.db import OperationalError

from shmsite.paths import PACKAGE, stored_secret
from tests.support.processes import SHMSITE, environment, free_port


@pytest.fixture
def load(monkeypatch, tmp_path):
    """load(NAME=value) gives the settings of a process with only those variables of ours."""

    def settings_with(**variables):
        variables = environment(**{"SHMSITE_DATA_DIR": tmp_path / "data"} | variables)
        with monkeypatch.context() as patch:
            patch.setattr("os.environ", variables)
            patch.setattr("environ.Env.ENVIRON", variables)
            return runpy.run_path(PACKAGE / "settings.py")

    return settings_with


def manage(folder, *words, **variables):
    variables = environment(SHMSITE_DATA_DIR=folder, **variables)
    return subprocess.run(
        [*SHMSITE, "manage", *words], env=variables, capture_output=True, text=True
    )


def test_the_deployment_check_is_clean_behind_tls(tmp_path):
    words = ["check", "--deploy", "--fail-level=DEBUG"]
    done = manage(tmp_path, *words, SHMSITE_URL="https://shm.example.org")
    assert (done.returncode, done.stderr) == (0, "")
    assert "no issues (0 silenced)" in done.stdout


def test_each_installation_makes_a_key_of_its_own_and_keeps_it_private(load, tmp_path):
    first, again, other = load(), load(), load(SHMSITE_DATA_DIR=tmp_path / "other")
    assert first["SECRET_KEY"] == again["SECRET_KEY"] != other["SECRET_KEY"]
    assert (tmp_path / "data" / "secret-key").stat().st_mode & 0o077 == 0
    assert first["DEBUG"] is False


def test_processes_that_start_together_agree_on_the_key(tmp_path):
    with ThreadPoolExecutor(8) as starts:
        assert len(set(starts.map(stored_secret, [tmp_path / "key"] * 8))) == 1


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("SHMSITE_JOB_SECONDS", "soon"),
        ("SHMSITE_RETENTION_DAYS", "-1"),
        ("SHMSITE_LOG_FORMAT", "xml"),
        ("SHMSITE_URL", "shm.example.org"),
        ("DATABASE_URL", "mysql://root:hidden@localhost/shm"),
        ("CELERY_BROKER_URL", "amqp://guest:hidden@localhost"),
    ],
)
def test_a_wrong_setting_is_named_and_its_password_is_not(load, name, value):
    with pytest.raises(ImproperlyConfigured, match=name) as refusal:
        load(**{name: value})
    assert "hidden" not in str(refusal.value)


def test_a_database_that_is_down_gets_one_message(tmp_path):
    done = manage(tmp_path, "migrate", DATABASE_URL=f"postgresql://127.0.0.1:{free_port()}/shm")
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "DATABASE_URL" in done.stderr


@pytest.mark.django_db
def test_pages_allow_scripts_from_this_site_alone(client):
    policy = client.get("/accounts/login/").headers["Content-Security-Policy"].split("; ")
    assert {"default-src 'self'", "script-src 'self'", "frame-ancestors 'none'"} <= set(policy)


@pytest.mark.django_db
def test_the_health_check_follows_the_database(client, monkeypatch):
    def refuse():
        raise OperationalError

    assert client.get("/healthz").status_code == 200
    with monkeypatch.context() as patch:
        patch.setattr("django.db.connection.cursor", refuse)
        assert client.get("/healthz").status_code == 503


@pytest.mark.django_db
def test_the_migrations_match_the_models():
    call_command("makemigrations", "--check", "--dry-run")  # exits if one is missing
