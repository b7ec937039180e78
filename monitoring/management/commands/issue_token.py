from argparse import ArgumentParser
from typing import Any

from django.core.management import BaseCommand, CommandError

from monitoring import tokens
from monitoring.models import Structure, Token, User
from monitoring.text import storable

LONGEST_NAME = Token._meta.get_field("name").max_length


class Command(BaseCommand):
    help = "Print a new API token, which acts with the user's rights. It is shown only this once."
    requires_system_checks = []

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("username")
        parser.add_argument("--name", default="Command line", help="to tell it from others")
        parser.add_argument(
            "--structure", type=int, metavar="ID", help="allow only uploads, to this structure"
        )

    def handle(self, username: str, name: str, structure: int | None, **options: Any) -> None:
        user = User.objects.filter(username=storable(username), is_active=True).first()
        if user is None:
            raise _refusal(f"No active user is named {username!r}. Add one in the admin.")
        limit = None
        if structure is not None:
            limit = Structure.objects.operable_by(user).filter(pk=structure).first()
            if limit is None:
                raise _refusal(
                    f"{username} may not upload to a structure with the id {structure}. "
                    "Check the id, and that the user is an operator of its site."
                )
        self.stdout.write(tokens.issue(user, storable(name)[:LONGEST_NAME], limit))


def _refusal(message: str) -> CommandError:
    return CommandError(message, returncode=2)
