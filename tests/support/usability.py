"""Checks of a page in the browser: that it is drawn, fits a phone and suits a keyboard."""

from playwright.sync_api import expect

from tests.support.browser import sign_in
from tests.support.factories import PASSWORD

PHONE = {"width": 375, "height": 800}
MOST_TABS = 80
AXE_SCOPE = {"exclude": [".plot > *"]}  # to a screen reader a chart is one labelled image


def enter(page, live_server, user):
    sign_in(page, live_server.url, user.username, PASSWORD)


def wait_for_charts(page):
    expect(page.locator("[aria-busy=true]")).to_have_count(0)
    expect(page.locator(".chart .main-svg").first).to_be_visible()
    expect(page.locator(".chart [role=status]:visible")).to_have_count(0)


def assert_usable(page):
    """axe-core finds nothing serious, and at a phone's width nothing sticks out sideways."""
    from axe_playwright_python.sync_playwright import Axe

    violations = Axe().run(page, AXE_SCOPE).response["violations"]
    serious = [one for one in violations if one["impact"] in ("serious", "critical")]
    assert [(one["id"], one["nodes"][0]["html"]) for one in serious] == [], page.url
    wide = page.viewport_size
    page.set_viewport_size(PHONE)
    assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"], page.url
    page.set_viewport_size(wide)


def tab_to(page, target):
    """Press Tab until `target` has the focus, which must be visible."""
    element = target.element_handle()
    for _ in range(MOST_TABS):
        page.keyboard.press("Tab")
        if element.evaluate("element => element === document.activeElement"):
            expect(target).to_have_css("outline-style", "solid")
            return
    raise AssertionError(f"The keyboard does not reach {target}")


def follow(page, target):
    """Use a link or a button by keyboard alone, and wait for the page that it leads to."""
    tab_to(page, target)
    with page.expect_navigation():
        page.keyboard.press("Enter")
