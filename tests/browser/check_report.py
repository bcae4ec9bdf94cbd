"""The report in a real browser: `make browser`. Set OLDEST_PICTURES to a folder to keep pictures of it."""

import io
import os
import re
from pathlib import Path

import pandas as pd
import pytest
import yaml
from numpy.testing import assert_allclose

import oldest
from tests.support import ROOT, run_workflow

NAMES = ["日本", "مصر", "भारत", "W" * 120]
LAPTOP, PHONE, PAPER = {"width": 1366, "height": 768}, {"width": 360, "height": 700}, {"width": 718, "height": 1000}
DATA = ROOT / "tests/released/studies/data"
OPEN_ALL = "document.querySelectorAll('details').forEach(each => each.open = true)"


def studies():
    demo = yaml.safe_load((ROOT / "config.yaml").read_text(encoding="utf-8"))
    demo["validation"] = {"scenarios": 4, "tables": ["canada"]}
    demo["populations"]["demo"]["sampling"] = {"scenarios": 20}
    names = {f"p{place}": {"simulate": {}, "title": name} for place, name in enumerate(NAMES)}
    younger = {"deaths": str(DATA / "deaths.csv"), "official": str(DATA / "counts.csv"), "use_official": True}
    younger |= {"table_method": "model", "from_age": 61}
    groups = {"path": "example:members", "period": [2015, 2019], "factors": ["sector"]}
    scheme = {"experience": groups, "models": ["gompertz"], "endings": ["howard_steps"]}
    wide = {"populations": {"younger": younger}, "schemes": {"groups": scheme}}
    return {"demo": demo, "wide": wide, "names": {"title": "Θνησιμότητα 死亡率", "populations": names}}


@pytest.fixture(scope="module", params=["demo", "wide", "names"])
def report(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp(request.param, numbered=False)
    assert "Glyph" not in run_workflow(folder, studies()[request.param])
    return folder / "results/report.html"


@pytest.fixture
def page(browser, report):
    page = browser.new_context(viewport=LAPTOP, offline=True).new_page()
    faults = []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda message: faults.append(message.text))
    page.on("request", lambda request: request.url.startswith((report.as_uri(), "data:")) or faults.append(request.url))
    page.goto(report.as_uri())
    yield page
    page.context.close()
    assert faults == []


def keep(page, report, name, **options):
    if folder := os.environ.get("OLDEST_PICTURES"):
        page.screenshot(path=Path(folder) / f"{report.parent.parent.name}-{name}.png", **options)


def test_the_first_screen_has_a_whole_summary_and_the_detail_is_folded(page, report):
    card = page.locator(".card").first
    box = card.bounding_box()
    assert box["y"] + box["height"] <= LAPTOP["height"]
    assert re.search(r"serious warning.*q100\s+0\.\d{4}", card.inner_text(), re.DOTALL)
    assert card.locator("img").count() == 1
    assert page.evaluate("document.documentElement.scrollHeight") < 5 * LAPTOP["height"]
    keep(page, report, "laptop", full_page=True)


@pytest.mark.parametrize("screen", [LAPTOP, PHONE], ids=["laptop", "phone"])
def test_every_link_shows_its_target_and_the_contents_stay_in_view(page, screen):
    page.set_viewport_size(screen)
    links = page.locator("a[href^='#']").all()
    assert len(links) > 10
    for link in links:
        link.click()
        target, contents = page.locator(link.get_attribute("href")), page.locator("nav").bounding_box()
        assert target.is_visible() and 0 <= target.bounding_box()["y"] < screen["height"]
        assert contents["y"] == 0


@pytest.mark.parametrize("screen", [LAPTOP, PHONE], ids=["laptop", "phone"])
def test_nothing_overflows_and_every_picture_is_drawn(page, report, screen):
    page.set_viewport_size(screen)
    keep(page, report, f"first-{screen['width']}")
    page.evaluate(OPEN_ALL)
    assert page.evaluate("document.documentElement.scrollWidth") <= screen["width"]
    assert page.evaluate("[...document.images].every(each => each.complete && each.naturalWidth > 100)")


@pytest.mark.parametrize("width", [1024, 1100, 1280, 1366])
def test_no_card_or_table_of_rates_scrolls_sideways_on_a_laptop(page, report, width):
    page.set_viewport_size({"width": width, "height": 768})
    page.evaluate(OPEN_ALL)
    boxes = page.locator(".card .scroll, .scroll:has(th:text-is('a, cohort'))")
    assert boxes.count() > 2
    assert boxes.evaluate_all("all => all.filter(e => e.scrollWidth > e.clientWidth).map(e => e.innerText)") == []


def test_on_paper_every_fold_is_open_and_no_table_is_cut_off(page, report):
    page.set_viewport_size(PAPER)
    page.emulate_media(media="print")
    assert page.evaluate("[...document.querySelectorAll('img, table')].every(each => each.checkVisibility())")
    assert page.evaluate("document.documentElement.scrollWidth") <= PAPER["width"]
    if folder := os.environ.get("OLDEST_PICTURES"):
        page.pdf(path=Path(folder) / f"{report.parent.parent.name}.pdf", format="A4", print_background=True)


def test_the_table_that_is_saved_is_the_result(page, report):
    with page.expect_download() as saved:
        page.locator(".card a.save").first.click()
    rows = pd.read_csv(io.BytesIO(Path(saved.value.path()).read_bytes()), encoding="utf-8-sig")
    first = next(
        iter(yaml.safe_load((report.parent.parent / "config.yaml").read_text(encoding="utf-8"))["populations"])
    )
    assert_allclose(rows["Males: q"], oldest.open_result(report.parent / first / "table.nc")["q"].sel(sex="male"))
    assert saved.value.suggested_filename.endswith(".csv") and set(rows["data"]) == {"simulated"}
