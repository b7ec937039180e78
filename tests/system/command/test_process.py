"""What only a process of its own shows: its imports, its terminal and its pipes."""

import contextlib
import os
import pty
import subprocess
import sys
from importlib.metadata import version

import pytest

from shmsite.cli import COMMANDS
from tests.support.processes import SHMSITE, environment


@pytest.mark.parametrize("name", sorted(set(COMMANDS) - {"manage"}))
def test_each_command_explains_itself(shmsite, name):
    assert f"usage: shmsite {name}" in shmsite(name, "--help").text
    assert name in shmsite("--help").text


def test_it_tells_its_version(shmsite):
    assert shmsite("--version").text == f"shmsite {version('shmsite')}\n"


@pytest.mark.parametrize("words", [[], ["analyze"], ["analyse"], ["serve", "--port", "http"]])
def test_wrong_words_point_to_the_help(shmsite, words):
    assert "--help" in shmsite(*words).refusal


def test_the_science_commands_load_no_django_and_keep_no_data(example, tmp_path):
    structure, record = map(str, example)
    commands = [["analyse", structure, record], ["inspect", record], ["layout", structure]]
    script = (
        "import sys; from shmsite.cli import main\n"
        f"assert not any(main(words) for words in {commands})\n"
        "assert not {'django', 'celery'} & set(sys.modules)\n"
        "from threadpoolctl import threadpool_info\n"
        "assert {pool['num_threads'] for pool in threadpool_info()} == {1}"
    )
    variables = environment(SHMSITE_DATA_DIR=tmp_path / "data", DATABASE_URL="nonsense")
    variables = {name: text for name, text in variables.items() if "_THREADS" not in name}
    done = subprocess.run([sys.executable, "-c", script], env=variables, capture_output=True)
    assert (done.returncode, done.stderr.decode()) == (0, "")
    assert not (tmp_path / "data").exists()


def test_a_terminal_gets_a_progress_bar_that_stays_out_of_the_json(example):
    screen, terminal = pty.openpty()
    command = [*SHMSITE, "analyse", *example, "--method=drift", "--json"]
    variables = environment(TERM="xterm", COLUMNS=100)
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=terminal, env=variables) as run:
        os.close(terminal)
        shown = b""
        with contextlib.suppress(OSError):  # how Linux tells that the terminal has closed
            while piece := os.read(screen, 4096):
                shown += piece
        os.close(screen)
        assert run.stdout.read().startswith(b'{\n  "format": 1,')
    assert b"100%" in shown


def test_a_reader_that_leaves_causes_no_traceback(example):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*SHMSITE, "inspect", example[1]], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")
