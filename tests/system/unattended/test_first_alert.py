"""The commands of docs/unattended.md, run as they stand but for the ports."""

import json
import os
import re
import shutil
import sys
from pathlib import Path

import pytest

from monitoring.alerts.message import Content
from tests.support.processes import Group, environment, free_port, wait_for
from tests.support.receivers import Mailbox

PAGE = (Path(__file__).parents[3] / "docs" / "unattended.md").read_text()


def blocks(language, page=PAGE):
    return re.findall(rf"^```{language}\n(.*?)^```", page, re.MULTILINE | re.DOTALL)


def test_a_logger_gets_from_nothing_to_its_first_alert(tmp_path):
    if not shutil.which("curl"):
        pytest.skip("curl is not on PATH")
    with Mailbox() as mailbox:
        ports = {"2525": mailbox.port, "8000": free_port(), "9000": free_port()}
        page = re.sub("|".join(ports), lambda port: str(ports[port[0]]), PAGE)
        names = re.findall(r"Save this as `(.+?)`", page)
        for name, code in zip(names, blocks("python", page), strict=True):
            (tmp_path / name).write_text(code)
        variables = environment(
            PATH=os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]),
            SHMSITE_INTAKE_SECONDS=1,
            no_proxy="127.0.0.1",
        )
        script = "".join(blocks("sh", page))
        shell = Group(["bash", "-ec", script], tmp_path / "log", env=variables, cwd=tmp_path)
        try:
            wait_for(lambda: shell.leader.poll() is not None, "the page's commands to end")
            assert shell.leader.returncode == 0, shell.output()
            wait_for(lambda: mailbox.messages, "the mail")
        finally:
            shell.kill()
    (mail,), (shown,) = mailbox.messages, blocks("text", page)
    for line in shown.replace("…", "").splitlines():
        assert line in shell.output()
        assert line in mail.get_content()
    assert '"state": "acknowledged"' in shell.output()


def test_the_webhook_shown_has_the_keys_of_a_real_one():
    (text,) = blocks("json")
    shown = json.loads(text)["alert"]
    assert Content.model_validate(shown).model_dump(mode="json") == shown
