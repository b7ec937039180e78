import re

import pytest
from django.contrib.auth import get_user
from django.urls import reverse

from monitoring.demo import people
from monitoring.models import AuditEntry, User
from tests.support.factories import PASSWORD, make_analysis, make_campaign, make_user

NEW = {"new_password1": "quite another one", "new_password2": "quite another one"}


@pytest.mark.parametrize(
    ("verb", "route", "subject", "least"),
    [
        ("get", "campaigns", "structure", "manager"),
        ("get", "campaign", "campaign", "manager"),
        ("get", "upload-file", "upload", "manager"),
        ("get", "structure-file", "structure", "manager"),
        ("get", "upload", "structure", "colleague"),
        ("get", "campaign-confirm", "campaign", "colleague"),
        ("post", "baseline", "structure", "colleague"),
        ("post", "reanalyse", "structure", "colleague"),
        ("post", "campaign-discard", "campaign", "colleague"),
        ("post", "analysis-cancel", "analysis", "colleague"),
        ("post", "analysis-rerun", "analysis", "colleague"),
        ("post", "campaign-fit", "campaign", "owner"),
    ],
)
def test_each_page_needs_its_role(
    client, signed_in, structure, stranger, manager, colleague, owner, verb, route, subject, least
):
    campaign = make_campaign(structure, b"1\n")
    rows = {
        "structure": structure,
        "campaign": campaign,
        "upload": campaign.uploads.get(),
        "analysis": make_analysis(campaign),
    }

    def visit(browser):
        url = reverse(route, args=[rows[subject].pk])
        response = getattr(browser, verb)(url, {"action": "add"})
        response.getvalue()
        return response

    assert visit(client).url.startswith(reverse("login"))
    assert visit(signed_in(stranger)).status_code == 404
    ranks = [manager, colleague, owner]
    allowed = [user.username for user in ranks].index(least)
    statuses = [visit(signed_in(user)).status_code for user in ranks]
    assert statuses == [403] * allowed + [200 if verb == "get" else 302] * (3 - allowed)


def test_the_admin_is_for_a_sites_admins(signed_in, structure, colleague, owner, stranger):
    url = "/admin/monitoring/structure/"
    assert signed_in(colleague).get(url, follow=True).status_code == 403
    assert structure.name in signed_in(owner).get(url).text
    assert structure.name not in signed_in(stranger).get(url).text


def test_the_audit_trail_shows_a_sites_own_changes_as_text(signed_in, structure, manager, stranger):
    AuditEntry.objects.note(manager, structure, "Wrote <script>.")
    assert "Wrote &lt;script&gt;." in signed_in(manager).get("/audit/").text
    assert "Wrote" not in signed_in(manager).get("/audit/", {"q": "revision"}).text
    assert "Wrote" not in signed_in(stranger).get("/audit/").text


def test_a_password_is_changed_and_the_session_goes_on(signed_in, manager):
    browser = signed_in(manager)
    browser.post(reverse("password_change"), NEW | {"old_password": PASSWORD})
    assert get_user(browser).check_password("quite another one")
    assert AuditEntry.objects.get().text == "Changed their password."


def test_a_reset_link_works_once(client, manager, mailoutbox, settings):
    settings.SHMSITE_MAIL_ENABLED, settings.SHMSITE_URL = True, "https://shm.example.org"
    client.post(reverse("password_reset"), {"email": manager.email})
    link = re.search(r"https://shm.example.org(/\S+)", mailoutbox[0].body)[1]
    client.post(client.get(link).url, NEW)
    assert User.objects.get(pk=manager.pk).check_password("quite another one")
    assert "has been used" in client.get(link, follow=True).text


def test_with_no_mail_server_the_reset_page_says_so(client, db):
    assert "Mail is off" in client.get(reverse("password_reset")).text


def test_wrong_passwords_lock_that_name_only(client, manager, colleague):
    def sign_in(user, password):
        return client.post(reverse("login"), {"username": user.username, "password": password})

    for _ in range(5):
        sign_in(manager, "wrong")
    assert "paused" in sign_in(manager, PASSWORD).text
    assert sign_in(colleague, PASSWORD).status_code == 302


def test_the_demos_passwords_last_and_a_real_account_is_left_alone(site):
    real = make_user("admin")
    passwords = people.add_people(site)
    assert people.add_people(site) == passwords
    assert User.objects.get(username="operator").check_password(passwords["operator"])
    assert passwords["admin"] == people.NOT_THE_DEMOS
    assert not real.memberships.exists()
