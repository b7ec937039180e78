"""From an alert's link to its acknowledgement; a logger's token; the API's own reference."""

from playwright.sync_api import expect

from monitoring.models import Alert, Delivery
from tests.support.browser import sign_in
from tests.support.factories import PASSWORD, make_structure
from tests.support.histories import DAMAGED, faulty, record
from tests.support.usability import assert_usable, enter, follow, tab_to


def test_from_the_link_in_a_mail_to_the_acknowledgement(page, live_server, site, manager):
    for address in ("the.engineer.on.duty@buildings.example.org", "https://hooks.example.org/a"):
        site.recipients.create(address=address)
    record(make_structure(site, name="Rathausverwaltungsgebäude" * 3), 0, faulty())
    record(make_structure(site), 0, DAMAGED)
    Delivery.objects.filter(to__startswith="webhook").update(attempts=3, problem="No answer.")
    link = live_server.url + Alert.objects.first().get_absolute_url()

    sign_in(page, link, manager.username, PASSWORD)
    expect(page.get_by_text("Storey 2 has lost about 39%")).to_be_visible()
    assert_usable(page)
    follow(page, page.get_by_role("button", name="Acknowledge"))
    follow(page, page.get_by_role("link", name="Alerts").first)
    expect(page.get_by_text("Acknowledged by manager")).to_be_visible()
    assert_usable(page)
    follow(page, page.get_by_role("button", name="Resolve").last)
    expect(page.locator("tbody tr")).to_have_count(1)


def test_a_token_is_issued_and_tried_in_the_reference(page, live_server, structure, colleague):
    enter(page, live_server, colleague)
    page.goto(f"{live_server.url}/accounts/tokens/")
    tab_to(page, page.get_by_label("Name"))
    page.keyboard.type("Laptop")
    follow(page, page.get_by_role("button", name="Issue the token"))
    secret = page.locator("#secret").inner_text()
    assert_usable(page)

    page.get_by_role("link", name="API reference").click()
    page.get_by_role("button", name="Authorize").first.click()
    page.locator(".auth-container input").first.fill(secret)
    page.get_by_role("button", name="Apply credentials").first.click()
    page.get_by_role("button", name="Close").first.click()
    page.get_by_text("List Structures").click()
    page.get_by_role("button", name="Try it out").click()
    page.get_by_role("button", name="Execute").click()
    expect(page.locator(".live-responses-table")).to_contain_text("Town hall")
