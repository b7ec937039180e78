"""What every page does first: find its subject among those that the user may see."""

from typing import TypeVar, cast

from django.core.exceptions import PermissionDenied
from django.db.models import Manager, Model, QuerySet
from django.http import HttpRequest
from django.shortcuts import get_object_or_404

from monitoring.models import Role, SiteScoped, User

M = TypeVar("M", bound=Model)


class SignedInRequest(HttpRequest):
    """The request as a view under `login_required` gets it."""

    user: User


def find(
    request: SignedInRequest, rows: Manager[M] | QuerySet[M], pk: int, role: Role = Role.MANAGER
) -> M:
    """The row `pk`: 404 if the user may not see it, and 403 if they see it but lack `role`."""
    scoped = cast(SiteScoped[M], rows.all())
    found = get_object_or_404(scoped.visible_to(request.user), pk=pk)
    if role != Role.MANAGER and not scoped.open_to(request.user, role).filter(pk=pk).exists():
        raise PermissionDenied(f"This needs the {role.value} role. Ask the site's admin for it.")
    return found
