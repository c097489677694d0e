import os
import shutil

import pytest

from tests.kosumi.browser import Browser


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium") or os.environ.get("CHROMIUM")):
        pytest.skip("Chromium is not installed")
    with playwright.sync_playwright() as driver:
        launched = driver.chromium.launch(executable_path=chromium, args=["--disable-gpu"])
        yield Browser(launched)
        launched.close()


@pytest.fixture
def open_tab(browser):
    """Opens an address on a device. No page may raise an error or ask for another address."""
    browser.faults.clear()
    yield browser.open
    browser.clear()
    assert not browser.faults
