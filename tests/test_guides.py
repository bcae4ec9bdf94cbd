"""The first page and each guide work as they are written."""

import pytest

from tests.guides import checked, follow
from tests.support import ROOT

START = ROOT / "docs/start.md"
GUIDES = sorted(set((ROOT / "docs/guides").glob("*.md")) - {ROOT / "docs/guides/index.md"})


@pytest.mark.parametrize(
    "page", [START, *(pytest.param(page, marks=pytest.mark.evidence) for page in GUIDES)], ids=lambda page: page.stem
)
def test_a_page_prints_what_it_shows(page, tmp_path):
    follow(page, tmp_path)


def test_a_page_that_shows_something_else_fails(monkeypatch):
    monkeypatch.delenv("OLDEST_UPDATE_DOCS", raising=False)
    printed = "Table\n  95   0.2066 (0.1887-0.2260)\n 100   0.3180 (0.2930-0.3450)\nIt is 1,204, or +3.5%."
    assert checked("...\n100 0.3181 (0.2930-0.3450)\n... 1,204, or +3.5%.", printed).startswith("...\n100 0.3180 ")
    for shown in (
        "... 100 0.2066 ...",
        "... 1,206, ...",
        "... or -3.5%.",
        "Table",
        "... It was ...",
        "... 00 0.3180 ...",
    ):
        with pytest.raises(AssertionError):
            checked(shown, printed)
