"""`shmsite manage`: Django's commands, without a checkout."""

from django.core.management import execute_from_command_line

from shmsite.cli.project import project


def run(words: list[str]) -> None:
    with project():
        execute_from_command_line(["shmsite manage", *words])
