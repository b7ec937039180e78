"""shmsite outside its checkout: installed read-only, with only the packages that it asks for."""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
import venv
from importlib.metadata import distributions
from pathlib import Path

import pytest
from packaging.utils import canonicalize_name

from tests.support.api_client import DAMAGE, Api, damaged, direct_session, record
from tests.support.processes import environment
from tests.support.server import Server
from tests.support.services import program

ROOT = Path(__file__).parents[3]
PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
OFFLINE = ["--no-deps", "--no-index", "--no-build-isolation"]
ROOT_PACKAGES = ("estimation", "monitoring", "shmsite")
ONE_GAUGE = """
name = "One gauge"
model = { kind = "none", storey_height = [3.0] }
sensors = [{ channel = "a1", quantity = "drift", unit = "mm", floor = 1 }]
"""


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """What .dockerignore lets into the image's build, so that it is shown to be enough."""
    folder = tmp_path_factory.mktemp("source")
    for name in re.findall(r"^!(.+)", (ROOT / ".dockerignore").read_text(), re.MULTILINE):
        if (ROOT / name).is_dir():
            shutil.copytree(
                ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__")
            )
        else:
            shutil.copy(ROOT / name, folder)
    return folder


def link_requirements(site_packages):
    """The tests' own copies of what requirements.txt pins, and of nothing else."""
    pinned = re.findall(r"^([\w.-]+)==", (ROOT / "requirements.txt").read_text(), re.MULTILINE)
    for package in distributions():
        if canonicalize_name(package.name) in pinned:
            for top in {file.parts[0] for file in package.files} - {"..", "__pycache__"}:
                if not (site_packages / top).exists():
                    (site_packages / top).symlink_to(package.locate_file(top))


@pytest.fixture(scope="module")
def installed(source, tmp_path_factory):
    """The folder of packages, and the command, of an installation from a wheel."""
    folder = tmp_path_factory.mktemp("installed")
    run(*PIP, "wheel", *OFFLINE, "--wheel-dir", folder, source)
    venv.create(folder, symlinks=True)
    run(*PIP, "--python", folder / "bin" / "python", "install", *OFFLINE, *folder.glob("*.whl"))
    packages = Path(sysconfig.get_path("purelib", "venv", {"base": folder}))
    link_requirements(packages)
    run("chmod", "-R", "a-w", packages / "estimation")
    command = [folder / "bin" / "shmsite"]
    if os.geteuid() == 0:  # root gives up its right to write where nobody may
        command = [program("setpriv"), "--bounding-set=-dac_override", "--inh-caps=-all", *command]
    yield packages, command
    run("chmod", "-R", "u+w", packages / "estimation")


def test_a_git_url_installs_the_same_files_as_the_wheel(source, installed, tmp_path):
    def files_in(packages):
        found = (path for top in ROOT_PACKAGES for path in (packages / top).rglob("*"))
        return {path.relative_to(packages) for path in found if "__pycache__" not in path.parts}

    git = [program("git"), "-c", "user.name=Test", "-c", "user.email=test@example.org"]
    for words in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "--message=All"]):
        run(*git, *words, cwd=source)
    run(*PIP, "install", *OFFLINE, "--no-compile", "--target", tmp_path, f"git+{source.as_uri()}")
    assert files_in(tmp_path) == files_in(installed[0])
    assert Path("shmsite/templates/base.html") in files_in(tmp_path)


def test_the_demo_serves_its_pages_and_answers_an_upload(installed, tmp_path):
    _, command = installed
    server = Server(tmp_path, "--demo", "--jobs=1", command=command)
    with server, direct_session() as browser:
        assert set(server.passwords) == {"admin", "operator", "manager"}
        api = Api(server.url, server.manage("issue_token", "admin"))
        analysis = api.upload(api.add_structure(), record())
        assert damaged(api.outcome(analysis)["result"]) == [DAMAGE.member]

        form = browser.get(server.url)
        fields = {"username": "manager", "password": server.passwords["manager"]}
        fields["csrfmiddlewaretoken"] = browser.cookies["csrftoken"]
        assert "simulated" in browser.post(form.url, fields).text.lower()
        for path in ["/", f"/analyses/{analysis}/", "/api/v1/docs"]:
            assets = re.findall(
                r'(?:href|src)="(/static/[^"]+)"', browser.get(server.url + path).text
            )
            assert assets, path
            for asset in assets:
                assert browser.get(server.url + asset).status_code == 200, asset
        report = browser.get(f"{server.url}/analyses/{analysis}/report.pdf")  # it needs its fonts
        assert report.content.startswith(b"%PDF")
        assert "Traceback" not in server.group.output()


def test_kernels_compile_once_though_the_installation_is_read_only(installed, tmp_path):
    packages, command = installed
    variables = environment(SHMSITE_DATA_DIR=tmp_path / "data", NUMBA_DEBUG_CACHE=1)
    variables.pop("NUMBA_CACHE_DIR", None)

    def shmsite(*words):
        return run(*command, *words, env=variables, cwd=tmp_path)

    (tmp_path / "gauge.toml").write_text(ONE_GAUGE)
    (tmp_path / "gauge.csv").write_bytes(record())
    words = ["analyse", "gauge.toml", "gauge.csv", "--method=drift", "--set=engine=filter"]
    first, second = shmsite(*words), shmsite(*words)
    assert f"data saved to '{tmp_path / 'data' / 'kernels'}" in first
    assert "data loaded" in second
    assert "data saved" not in second
    assert not list((packages / "estimation").rglob("*.nbi"))
