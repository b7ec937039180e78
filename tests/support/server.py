"""A real `shmsite serve` on a free port."""

import contextlib
import re
import subprocess

import psutil

from tests.support.processes import SHMSITE, Group, environment, free_port


class Server:
    """Its data and its log are in `folder`. `variables` are added to its environment."""

    def __init__(self, folder, *options, command=SHMSITE, **variables):
        self.folder, self.options, self.command = folder, options, command
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.environment = environment(**{"SHMSITE_DATA_DIR": folder / "data", **variables})
        self.passwords = {}
        self.starts = 0

    def start(self):
        self.starts += 1
        self.group = Group(
            [*self.command, "serve", "--port", self.port, *self.options],
            self.folder / f"serve-{self.starts}.log",
            env=self.environment,
            cwd=self.folder,
        )
        try:
            self.group.wait_until(lambda: "Ctrl-C" in self.group.output(), "it was serving")
        except BaseException:
            self.group.kill()
            raise
        sign_ins = r"^ +(admin|operator|manager) +(\S+)$"
        self.passwords |= re.findall(sign_ins, self.group.output(), re.MULTILINE)
        return self

    def manage(self, *arguments):
        """What `shmsite manage` prints, run on this server's data."""
        done = subprocess.run(
            [*self.command, "manage", *map(str, arguments)],
            env=self.environment,
            cwd=self.folder,
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout.strip()

    def process(self, role):
        """The process that `serve` runs as "web", "worker" or "sweeper", once there is one."""

        def find():
            for child in psutil.Process(self.group.leader.pid).children():
                with contextlib.suppress(psutil.Error):
                    if role in child.cmdline():
                        return child
            return None

        return self.group.wait_until(find, f"it had a {role} process")

    def __enter__(self):
        return self.start()

    def __exit__(self, *exception):
        self.group.kill()
