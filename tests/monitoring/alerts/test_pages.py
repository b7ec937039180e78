"""The alerts' pages, and the admin's page of recipients."""

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from monitoring.models import Alert, Delivery, Recipient
from tests.support.factories import make_structure
from tests.support.histories import DAMAGED, faulty, record

HOOK = "https://hooks.example.org/a-secret-path"
ADD = "/admin/monitoring/recipient/add/"


@pytest.fixture
def alert(structure):
    structure.site.recipients.create(address=HOOK)
    record(structure, 0, DAMAGED)
    return Alert.objects.get()


def test_the_gravest_alert_is_first_and_names_stay_text(alert, site, manager, signed_in):
    record(make_structure(site, name="<script>"), 0, faulty())
    page = signed_in(manager).get(reverse("alerts"))
    assert [one.kind for one in page.context["page"]] == ["inspect", "sensor"]
    assert "<script>" not in page.text


def test_the_list_takes_the_same_queries_for_more_alerts(alert, site, manager, signed_in):
    client, counts = signed_in(manager), []
    for _ in range(2):
        with CaptureQueriesContext(connection) as queries:
            client.get(reverse("alerts"))
        counts.append(len(queries))
        record(make_structure(site), 0, DAMAGED)
    assert counts[0] == counts[1]


@pytest.mark.parametrize("enabled", [True, False])
def test_the_pages_say_when_mail_is_off(alert, manager, signed_in, settings, enabled):
    settings.SHMSITE_MAIL_ENABLED = enabled
    for address in (reverse("alerts"), alert.get_absolute_url()):
        assert ("Mail is off" in signed_in(manager).get(address).text) != enabled


def test_the_list_says_when_nobody_would_hear(site, manager, signed_in):
    assert "Nobody is told of the alerts of Old town" in signed_in(manager).get("/alerts/").text


def test_a_delivery_shows_its_trouble_but_not_a_webhooks_path(alert, manager, signed_in):
    Delivery.objects.update(attempts=2, problem="The receiver answered 500.")
    text = signed_in(manager).get(alert.get_absolute_url()).text
    for words in ("webhook at hooks.example.org", "Trying again", "answered 500", "Tried 2 times"):
        assert words in text
    assert "a-secret-path" not in text


def test_a_manager_acknowledges_and_resolves(alert, manager, signed_in):
    client = signed_in(manager)
    for deed, state in [("acknowledge", "acknowledged"), ("resolve", "resolved")]:
        client.post(reverse(f"alert-{deed}", args=[alert.pk]))
        assert Alert.objects.get().state == state
    assert not client.get("/alerts/").context["page"]
    assert "Resolved by manager" in client.get("/alerts/?show=resolved").text


def test_only_an_operator_sends_again(alert, manager, colleague, signed_in):
    Delivery.objects.update(state="failed")
    address = reverse("alert-send", args=[alert.pk])
    assert signed_in(manager).post(address).status_code == 403
    signed_in(colleague).post(address)
    assert Delivery.objects.due().count() == 1


def test_another_sites_alert_does_not_exist(alert, stranger, signed_in):
    client = signed_in(stranger)
    assert not client.get("/alerts/").context["page"]
    assert client.get(alert.get_absolute_url()).status_code == 404
    assert client.post(reverse("alert-resolve", args=[alert.pk])).status_code == 404


def test_an_admin_adds_a_webhook_tests_it_and_removes_it(site, owner, signed_in):
    client = signed_in(owner)
    client.post(ADD, {"site": site.pk, "address": HOOK, "hears": "all", "test": "on"})
    recipient = Recipient.objects.get()
    assert Delivery.objects.due().get().recipient == recipient
    address = f"/admin/monitoring/recipient/{recipient.pk}"
    assert recipient.secret in client.get(f"{address}/change/").text
    client.post(f"{address}/change/", {"address": HOOK, "hears": "status"})
    assert Recipient.objects.get().hears == "status"
    assert "On its way" in client.get("/admin/monitoring/recipient/").text
    client.post(f"{address}/delete/", {"post": "yes"})
    assert not Recipient.objects.exists()
    trail = list(site.audit_trail.values_list("text", flat=True))
    assert ["webhook at hooks.example.org" in text for text in trail] == [True] * 3


def test_nobody_else_sets_a_webhook(site, colleague, stranger, signed_in):
    for user in (colleague, stranger):
        signed_in(user).post(ADD, {"site": site.pk, "address": HOOK, "hears": "all"})
    assert not Recipient.objects.exists()
