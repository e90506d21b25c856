"""Chromium, driven by Playwright."""

import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

_NAMES = ("chromium", "chromium-browser", "google-chrome")
_OFFLINE = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
_WATCH = """addEventListener("securitypolicyviolation", (event) =>
    console.error(`Refused by ${event.violatedDirective}: ${event.blockedURI}`))"""

HOSTILE = "<img src=x onerror=alert(1)><a href='//x'>b</a></script>&amp;"


@pytest.fixture(scope="module")
def browser():
    if not (program := next(filter(None, map(shutil.which, _NAMES)), None)):
        pytest.skip("Chromium is not installed (on Debian: apt-get install chromium)")
    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=[_OFFLINE])
        yield browser
        browser.close()


@pytest.fixture
def page(browser):
    """A test fails if a script does, the policy refuses anything, or another host is asked."""
    context = browser.new_context(
        viewport={"width": 1280, "height": 900}, timezone_id="Asia/Tokyo", locale="en-GB"
    )
    context.add_init_script(_WATCH)
    page, faults = context.new_page(), []

    def note(message):
        expected = ("the server responded", "ERR_INTERNET_DISCONNECTED")
        if message.type == "error" and not any(each in message.text for each in expected):
            faults.append(message.text)

    def check(request):
        if not request.url.startswith(("http://127.0.0.1:", "file:", "data:", "blob:")):
            faults.append(request.url)

    page.on("console", note)
    page.on("pageerror", faults.append)
    page.on("request", check)
    page.on("dialog", lambda d: d.accept() if d.type == "confirm" else faults.append(d.dismiss()))
    yield page
    context.close()
    assert faults == []


def choose(control, content, name="plant.csv"):
    control.set_input_files({"name": name, "mimeType": "text/csv", "buffer": content})


@contextmanager
def unreachable(page):
    """Every request fails, though the browser believes that it is online."""
    page.route("**/*", lambda route: route.abort("internetdisconnected"))
    yield
    page.unroute("**/*")


def option_names(within):
    """The options that have a control there."""
    return set(within.locator("label [name]").evaluate_all("all => all.map(each => each.name)"))


def require_usable(page):
    """By axe's rules, and with nothing that sticks out of a narrow window."""
    from axe_playwright_python.sync_playwright import Axe

    found = Axe().run(page)
    assert not found.violations_count, found.generate_report()
    before = page.viewport_size
    page.set_viewport_size({"width": 360, "height": 740})
    for _ in range(100):
        if (width := page.evaluate("document.documentElement.scrollWidth")) <= 360:
            break
        page.wait_for_timeout(50)
    assert width <= 360
    page.set_viewport_size(before)


def require_only_text(page):
    assert page.locator("main img, main a[href='//x'], main svg a").count() == 0
    expect(page.get_by_text(HOSTILE).filter(visible=True).first).to_be_visible()
