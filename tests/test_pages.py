"""`make evidence` fails when a figure in the docs is no longer true."""

import pytest

from evidence.pages import documented


def test_a_figure_that_has_changed_fails_or_is_rewritten(tmp_path, monkeypatch):
    monkeypatch.delenv("OLDEST_UPDATE_DOCS", raising=False)
    (tmp_path / "page.md").write_text("At 95 the error is\n2.4%, and 1,200 died.")
    arguments = "page.md", "At 95 the error is {:.1%}, and {:,.0f} died"
    documented(*arguments, 0.0246, 1200, root=tmp_path)
    for wrong in ((*arguments, 0.026, 1200), ("page.md", "At 96 the error is {:.1%}", 0.024)):
        with pytest.raises(AssertionError):
            documented(*wrong, root=tmp_path)
    monkeypatch.setenv("OLDEST_UPDATE_DOCS", "1")
    documented(*arguments, 0.126, 900, root=tmp_path)
    assert (tmp_path / "page.md").read_text() == "At 95 the error is\n12.6%, and 900 died."
