"""Who is calling, and the rows that they may see."""

from typing import Annotated, Any, TypeVar

from django.db.models import Manager, Model, QuerySet
from django.http import Http404, HttpRequest
from ninja.security import HttpBearer
from pydantic import Field

from monitoring import tokens
from monitoring.api.errors import Refusal
from monitoring.api.throttle import count_call
from monitoring.models import Role, Token
from monitoring.views import access

M = TypeVar("M", bound=Model)

Id = Annotated[int, Field(ge=0, lt=2**63)]  # what a database can look up


class TokenRequest(access.SignedInRequest):
    """The request as a route gets it."""

    auth: Token


class AnyToken(HttpBearer):
    """For the upload, the one call that a token limited to a structure may make."""

    def authenticate(self, request: HttpRequest, token: str) -> Token | None:
        if found := tokens.recognise(token.strip()):
            count_call(found)
            request.user = found.user
        return found


class FullToken(AnyToken):
    def authenticate(self, request: HttpRequest, token: str) -> Token | None:
        found = super().authenticate(request, token)
        if found and found.structure_id:
            raise upload_only(found)
        return found


def upload_only(token: Token) -> Refusal:
    message = f"This token may only upload to structure {token.structure_id}. Use another."
    return Refusal(403, "upload_only", message)


def find(
    request: TokenRequest, rows: Manager[M] | QuerySet[M], pk: int, role: Role = Role.MANAGER
) -> M:
    """As the pages find a row, with words for one that is absent or another site's."""
    try:
        return access.find(request, rows, pk, role)
    except Http404:
        noun = rows.model._meta.verbose_name
        raise Http404(f"There is no {noun} {pk} that this token's user may see.") from None


def narrowed(rows: QuerySet[M], **filters: Any) -> QuerySet[M]:
    """Apply the filters that the caller gave."""
    return rows.filter(**{key: value for key, value in filters.items() if value is not None})
