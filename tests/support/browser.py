import os
from contextlib import contextmanager
from pathlib import Path

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect, sync_playwright

from tests.support.needs import program

PHONE, DESKTOP = {"width": 375, "height": 740}, {"width": 1280, "height": 860}
# The shell needs less than half the processor time.
_BROWSERS = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
# Only what is wanted crosses to Python, which would take longer than the check itself.
_AXE = """async () => (await axe.run({resultTypes: ["violations"]})).violations
    .filter(fault => ["serious", "critical"].includes(fault.impact))
    .map(fault => `${fault.id}: ${fault.nodes[0].html.slice(0, 200)}`)"""
_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


@contextmanager
def chromium():
    path = os.environ.get("CHROMIUM") or program(*_BROWSERS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=_QUIET)
        yield browser
        browser.close()


def visit(browser, url, complaints, **options):
    """A page of its own session. Script errors and blocked content go into `complaints`."""
    page = browser.new_context(base_url=url, **options).new_page()
    page.set_default_timeout(30_000)
    page.on("pageerror", lambda error: complaints.append(str(error)))
    page.on("console", lambda m: "Content Security" in m.text and complaints.append(m.text))
    page.on("dialog", lambda dialog: dialog.accept())
    return page


def sign_in(page, username, password):
    page.goto("/account/login/")
    page.get_by_label("Username").fill(username)
    page.get_by_label("Password").fill(password)
    page.get_by_role("button", name="Sign in").click()
    page.wait_for_url("**/", wait_until="load")
    page.locator("details.menu").wait_for()
    return page


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def follow(page, name):
    page.get_by_role("link", name=name).first.click()


def serious_faults(page):
    """What axe rates serious or critical, each with the first element that has it."""
    if not page.evaluate("'axe' in window"):
        page.evaluate(Axe().axe_script)
    return page.evaluate(_AXE)


def settle(page):
    """Waits until all that was typed has been saved and answered."""
    expect(page.locator("[aria-busy]")).to_have_count(0, timeout=30_000)


def keep_pictures(page, name):
    if folder := os.environ.get("SCREENSHOTS"):
        size = page.viewport_size
        for viewport, scheme, suffix in (
            (PHONE, "light", "phone"),
            (DESKTOP, "dark", "dark"),
            (DESKTOP, "light", "light"),
        ):
            page.set_viewport_size(viewport)
            page.emulate_media(color_scheme=scheme)
            page.screenshot(path=Path(folder, f"{name}.{suffix}.png"), full_page=True)
        page.set_viewport_size(size)


def inspect(page, name):
    """This state of a page is accessible, and fits its window."""
    settle(page)
    keep_pictures(page, name)
    assert serious_faults(page) == []
    assert page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]
