import os
import shutil

import pytest


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright  # `make test` loads this file, and does not install playwright

    names = [os.environ.get("OLDEST_BROWSER", ""), "chromium", "chromium-browser", "google-chrome"]
    path = next(filter(None, map(shutil.which, names)), None)
    assert path, "Install Chromium, or name a browser in OLDEST_BROWSER."
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)
