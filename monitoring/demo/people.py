"""The demo's users, one for each role."""

from django.db import transaction
from django.utils.crypto import salted_hmac

from monitoring.models import Membership, Role, Site, User

NOT_THE_DEMOS = "(keeps a password of its own)"
PASSWORD_LENGTH = 16


def add_people(site: Site) -> dict[str, str]:
    """An account of the same name that exists already is left as it is."""
    return {role.value: _add(site, role) for role in reversed(Role)}


@transaction.atomic
def _add(site: Site, role: Role) -> str:
    # As random as the installation's secret key, the same at each start, and stored nowhere.
    password = salted_hmac(__name__, role.value, algorithm="sha256").hexdigest()[:PASSWORD_LENGTH]
    if user := User.objects.filter(username=role.value).first():
        return password if user.check_password(password) else NOT_THE_DEMOS
    create = User.objects.create_superuser if role == Role.ADMIN else User.objects.create_user
    Membership.objects.create(user=create(role.value, password=password), site=site, role=role)
    return password
