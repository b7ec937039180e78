"""The cast of the application's tests: one site with a structure, its people, and a stranger."""

import pytest
from django.test import Client

from monitoring.models import Role
from tests.support.factories import make_site, make_structure, make_user

__all__ = ["colleague", "manager", "owner", "signed_in", "site", "stranger", "structure"]


@pytest.fixture
def site(db):
    return make_site("Old town", time_zone="Europe/Athens")


@pytest.fixture
def structure(site):
    return make_structure(site)


@pytest.fixture
def owner(site):
    """The site's admin, who is no superuser."""
    return make_user("owner", site, Role.ADMIN)


@pytest.fixture
def colleague(site):
    return make_user("colleague", site, Role.OPERATOR)


@pytest.fixture
def manager(site):
    return make_user("manager", site, Role.MANAGER)


@pytest.fixture
def stranger(db):
    """The admin of another site."""
    return make_user("stranger", make_site("New town"), Role.ADMIN)


@pytest.fixture
def signed_in():
    """signed_in(user) is a client with that user's session."""

    def client_of(user):
        client = Client()
        client.force_login(user, "django.contrib.auth.backends.ModelBackend")
        return client

    return client_of
