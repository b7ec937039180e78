"""Who may do what. Pages, the admin and the API all start from these querysets."""

from typing import TYPE_CHECKING, ClassVar, Self, TypeVar

from django.db import models

if TYPE_CHECKING:
    from monitoring.models.accounts import User

M = TypeVar("M", bound=models.Model)


class Role(models.TextChoices):
    """Each role may do all that the one before it may."""

    MANAGER = "manager", "Manager: reads, makes reports and records findings"
    OPERATOR = "operator", "Operator: also uploads, reruns and sets baselines"
    ADMIN = "admin", "Admin: also describes structures and gives access"

    @property
    def and_above(self) -> list[str]:
        return Role.values[Role.values.index(self) :]


class SiteScoped(models.QuerySet[M]):
    """Rows that belong to a site. A subclass names the lookup that leads there."""

    site_path: ClassVar[str] = "structure__site"

    def open_to(self, user: "User", role: Role) -> Self:
        if user.is_superuser:
            return self.all()
        sites = user.memberships.filter(role__in=role.and_above).values("site")
        return self.filter(**{f"{self.site_path}__in": sites})

    def visible_to(self, user: "User") -> Self:
        return self.open_to(user, Role.MANAGER)

    def operable_by(self, user: "User") -> Self:
        return self.open_to(user, Role.OPERATOR)

    def administered_by(self, user: "User") -> Self:
        return self.open_to(user, Role.ADMIN)


class OfSite(SiteScoped[M]):
    site_path = "site"
