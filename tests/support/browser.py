"""Fixtures: a Chromium page that fails its test on a console error or a request to another host."""

import shutil
from urllib.parse import urlsplit

import pytest

NAMES = ("chromium", "chromium-browser", "google-chrome")
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-software-rasterizer",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1",
]
OWN_HOSTS = (None, "localhost", "127.0.0.1")  # data: and blob: addresses have no host
PATIENCE_MS = 60_000


@pytest.fixture(scope="module")
def window():
    """One browser window for a module's tests: opening it and loading Plotly cost seconds."""
    path = next(filter(None, map(shutil.which, NAMES)), None)
    if path is None:
        pytest.skip("Chromium is not on PATH")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=PATIENCE_MS)
    with pytest.MonkeyPatch.context() as patch, sync_playwright() as playwright:
        # Playwright keeps an event loop in this thread, where Django would refuse its queries.
        patch.setenv("DJANGO_ALLOW_ASYNC_UNSAFE", "true")
        browser = playwright.chromium.launch(executable_path=path, args=QUIET)
        context = browser.new_context(viewport={"width": 1280, "height": 900})
        context.set_default_timeout(PATIENCE_MS)
        context.new_page()  # the window would close with its last tab
        yield context
        browser.close()


@pytest.fixture
def page_problems():
    """What has gone wrong in `page`. A test that provokes an error checks and clears it."""
    return []


@pytest.fixture
def page(window, page_problems):
    def note_error(message):
        if message.type == "error":
            page_problems.append(f"{message.text} ({message.location['url']})")

    def note_stranger(request):
        if urlsplit(request.url).hostname not in OWN_HOSTS:
            page_problems.append(f"A request went to {request.url}")

    window.clear_cookies()
    with window.new_page() as page:
        page.on("console", note_error)
        page.on("pageerror", lambda error: page_problems.append(str(error)))
        page.on("request", note_stranger)
        yield page
    assert page_problems == []


def sign_in(page, url, username, password):
    """Sign in through the form of the site at `url`."""
    page.goto(url)
    page.fill("[name=username]", username)
    page.fill("[name=password]", password)
    with page.expect_navigation():
        page.press("[name=password]", "Enter")
