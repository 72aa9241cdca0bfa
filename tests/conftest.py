"""Fixtures for the tests that open a page."""

import shutil
from collections.abc import Iterator

import pytest


@pytest.fixture(scope="module")
def _chromium() -> Iterator:
    playwright = pytest.importorskip("playwright.sync_api", reason="needs playwright: install the dev extra")
    installed = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    with playwright.sync_playwright() as driver:
        try:
            chromium = driver.chromium.launch(executable_path=installed)
        except playwright.Error as error:
            pytest.skip(f"needs Chromium: run `playwright install chromium` ({str(error).splitlines()[0]})")
        yield chromium
        chromium.close()


@pytest.fixture
def browser(_chromium) -> Iterator:
    """A new playwright page in headless Chromium: the system's, or else playwright's own."""
    page = _chromium.new_page(viewport={"width": 1280, "height": 900})
    yield page
    page.close()
