"""docker-compose.yml with no engine: each service's own command, as a process on this machine.

Each gets a data folder of its own, as on separate hosts, so all that they share is in PostgreSQL,
Redis and S3. The installation starts from a released backup, which was made on SQLite.
"""

import contextlib
import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.api_client import DAMAGE, Api, damaged, record
from tests.support.processes import PATIENCE_SECONDS, SHMSITE, Group, environment, free_port
from tests.support.released import BACKUPS, TOKEN
from tests.support.services import S3, Postgres, Redis, program

ROOT = Path(__file__).parents[3]
APPLICATION = ("migrate", "web", "worker", "sweeper")


@pytest.fixture
def read_compose(tmp_path):
    shutil.copy(ROOT / "docker-compose.yml", tmp_path)  # away from the checkout's own .env

    def read(dot_env):
        (tmp_path / ".env").write_text(dot_env)
        command = [program("docker-compose"), "config", "--format=json"]
        variables = environment()
        variables.pop("POSTGRES_PASSWORD", None)
        return subprocess.run(command, cwd=tmp_path, env=variables, capture_output=True, text=True)

    return read


@pytest.fixture
def services(read_compose):
    done = read_compose("POSTGRES_PASSWORD=for-this-test\n")
    assert (done.returncode, done.stderr) == (0, "")
    return json.loads(done.stdout)["services"]


def test_there_is_no_default_password(read_compose):
    assert "Set POSTGRES_PASSWORD" in read_compose("").stderr


def test_only_the_web_port_is_published_and_only_to_this_machine(services):
    published = [(name, p["host_ip"]) for name in services for p in services[name].get("ports", [])]
    assert published == [("web", "127.0.0.1")]


def test_the_application_runs_as_a_plain_user(services):
    lines = (ROOT / "Dockerfile").read_text().splitlines()
    assert int([line for line in lines if line.startswith("USER ")][-1].split()[1]) > 0
    assert not any("user" in services[name] for name in APPLICATION)


class Host:
    """Runs a service's commands with its environment, and with this machine's addresses."""

    def __init__(self, service, folder, addresses, variables):
        folder.mkdir()
        self.service, self.folder, self.addresses = service, folder, addresses
        own = {name: self._here(text) for name, text in service["environment"].items()}
        self.environment = environment(**own | variables | {"SHMSITE_DATA_DIR": folder})

    def _here(self, text):
        for there, here in self.addresses.items():
            if there in text:
                return text.replace(there, str(here))
        return text

    def _command(self, words):
        return [
            *{"shmsite": SHMSITE, "python": [sys.executable]}[words[0]],
            *map(self._here, words[1:]),
        ]

    def start(self):
        command = self._command(self.service["command"])
        self.group = Group(command, self.folder / "log", env=self.environment, cwd=self.folder)
        return self.group

    def run(self, *words):
        command = [*self._command(words[:1]), *map(str, words[1:])]
        done = subprocess.run(command, env=self.environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout.strip()

    def is_healthy(self):
        command = self._command(self.service["healthcheck"]["test"][1:])
        variables = self.environment | {"no_proxy": "*"}
        return subprocess.run(command, env=variables, capture_output=True).returncode == 0


def test_the_services_answer_an_upload_with_nothing_shared_on_disk(services, tmp_path):
    with contextlib.ExitStack() as stack:
        s3 = stack.enter_context(S3())
        postgres = stack.enter_context(Postgres(options=services["postgres"]["command"][1:]))
        redis = stack.enter_context(Redis(options=services["redis"]["command"][1:]))
        port = free_port()
        addresses = {
            "postgres:5432/shmsite": f"127.0.0.1:{postgres.port}/postgres",
            "redis:6379": f"127.0.0.1:{redis.port}",
            "0.0.0.0": "127.0.0.1",
            "8000": port,
        }
        migrate, web, worker, sweeper = (
            Host(services[name], tmp_path / name, addresses, s3.variables) for name in APPLICATION
        )
        assert migrate.start().leader.wait() == 0, migrate.group.output()
        assert "match" in migrate.run("shmsite", "manage", "restore", BACKUPS[-1])
        for host in (web, worker, sweeper):
            stack.callback(host.start().kill)

        api = Api(f"http://127.0.0.1:{port}", TOKEN)
        web.group.wait_until(web.is_healthy, "it was healthy")
        outcome = api.outcome(api.upload(api.add_structure(), record()))
        assert damaged(outcome["result"]) == [DAMAGE.member]
        assert worker.is_healthy()

        stored = [entry.key for entry in s3.bucket.objects.all()]
        backed_up = sweeper.run("shmsite", "manage", "backup", tmp_path / "backup.zip")
        assert f"{len(stored)} files" in backed_up
        assert not list(tmp_path.glob("*/files"))
        for host in (web, worker, sweeper):  # as `docker compose stop` does
            assert host.group.leader.poll() is None, host.group.output()
            host.group.leader.terminate()
            host.group.leader.wait(PATIENCE_SECONDS)
            assert "traceback" not in host.group.output().lower()
