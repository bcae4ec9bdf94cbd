"""The site in a real browser: `make browser`. Set OLDEST_PICTURES to a folder to keep pictures of it."""

import os
import re
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import unquote, urldefrag

import pytest

from tests.support import ROOT

SITE = ROOT / "docs/_build/html"
PAGES = [path.relative_to(SITE).as_posix() for path in sorted(SITE.rglob("*.html")) if "_static" not in path.parts]
SCREENS = {"desktop": {"width": 1366, "height": 768}, "phone": {"width": 360, "height": 700}}


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def address():
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(QuietHandler, directory=SITE)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


@pytest.fixture(params=SCREENS)
def page(request, browser, address):
    page, faults = browser.new_context(viewport=SCREENS[request.param]).new_page(), []
    page.on("pageerror", lambda error: faults.append((page.url, error)))
    page.on("console", lambda message: message.type == "error" and faults.append((page.url, message.text)))
    page.on("response", lambda response: response.ok or response.status == 304 or faults.append(response.url))
    page.on("request", lambda asked: asked.url.startswith((address, "data:")) or faults.append(asked.url))
    yield page
    page.context.close()
    assert faults == []


def test_every_page_fits_the_screen_and_every_link_has_its_target(page, address):
    links, targets, width = set(), {}, page.viewport_size["width"]
    assert len(PAGES) > 100
    for name in PAGES:
        page.goto(address + name)
        assert page.evaluate("document.documentElement.scrollWidth") <= width, name
        assert page.evaluate("[...document.images].every(each => each.complete && each.naturalWidth > 0)"), name
        assert not re.search(r"\$.+\$|\\(frac|text)", page.locator("main").inner_text()), f"{name} shows raw TeX"
        links |= set(page.evaluate("[...document.links].map(each => each.href)"))
        targets[name] = {"", *page.evaluate("[...document.querySelectorAll('[id]')].map(each => each.id)")}
        if folder := os.environ.get("OLDEST_PICTURES"):
            page.screenshot(path=Path(folder) / f"site-{width}-{name.replace('/', '-')}.png", full_page=True)
    for link in links:
        path, fragment = map(unquote, urldefrag(link.removeprefix(address)))
        assert (SITE / path).is_file() and fragment in targets.get(path, {""}), link


def test_a_search_finds_a_guide_and_a_function(page, address):
    page.goto(address + "index.html")
    page.locator("button.search-button-field:visible, button.search-button:visible").first.click()
    page.keyboard.type("correct_ages")
    page.keyboard.press("Enter")
    for name in ("faulty-data", "infer_exposure"):
        page.locator(f"ul.search a[href*='{name}']").first.wait_for(timeout=15_000)


def test_an_equation_is_typeset(page, address):
    page.goto(address + "methods/life-tables.html")
    above, below = (each.bounding_box() for each in page.locator(".equation mfrac").first.locator("> *").all())
    assert above["y"] + above["height"] <= below["y"]


@pytest.mark.parametrize("name", ["reference/settings.html", "reference/warnings.html", "guides/scheme-review.html"])
def test_the_prose_in_a_table_can_be_read_without_scrolling_sideways(page, address, name):
    page.goto(address + name)
    cell = max(page.locator("main table").first.locator("td").all(), key=lambda each: len(each.inner_text()))
    box = cell.bounding_box()
    assert box["width"] > 150 and box["x"] + box["width"] <= page.viewport_size["width"]
