import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@pytest.fixture(scope="module")
def browser():
    names = (os.environ.get("QUAKESCORE_BROWSER", ""), "chromium", "chromium-browser", "google-chrome")
    path = next(filter(None, map(shutil.which, names)), None)
    assert path, "Chromium is missing: run scripts/setup --dev, or name a browser in QUAKESCORE_BROWSER."
    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=path, args=_QUIET)
        yield launched
        launched.close()


@pytest.fixture
def open_page(browser, portal):
    faults, contexts = [], []

    def open_one(width=1300, admin=False):
        contexts.append(
            browser.new_context(base_url=portal.address, viewport={"width": width, "height": 1000})
        )
        page = contexts[-1].new_page()
        page.set_default_timeout(60_000)
        page.on("pageerror", faults.append)
        page.on(
            "request", lambda request: request.url.startswith(portal.address) or faults.append(request.url)
        )
        page.on("response", lambda response: response.status < 400 or faults.append(response.url))
        if admin:
            page.goto("/accounts/login/")
            page.fill("[name=login]", "admin")
            page.fill("[name=password]", portal.logged(r"Admin password: (\w+)")[1])
            page.get_by_role("button", name="Sign In").click()
        return page

    yield open_one
    for context in contexts:
        context.close()
    assert faults == []
