import pytest

from tests.system.chromium import chromium


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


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
