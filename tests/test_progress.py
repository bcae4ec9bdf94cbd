"""A long call shows progress in a terminal or a notebook, and is silent otherwise."""

import io

import pytest

import oldest
from oldest import progress


class Terminal(io.StringIO):
    def isatty(self):
        return True


Notebook = type("OutStream", (io.StringIO,), {"__module__": "ipykernel.iostream"})


@pytest.fixture
def shown(monkeypatch):
    """What a call writes to that kind of stream, if every task counts as long."""
    monkeypatch.setattr(progress, "_DELAY", 0)
    monkeypatch.delenv(progress.QUIET_VARIABLE, raising=False)

    def written(stream, call=lambda: oldest.forecast_rates(oldest.simulate_history(ages=(80, 85)), draws=50)):
        monkeypatch.setattr("sys.stderr", stream)
        call()
        return stream.getvalue()

    return written


@pytest.mark.parametrize("stream", [Terminal, Notebook])
def test_someone_who_is_watching_gets_a_bar(stream, shown):
    assert "Fitting the model" in shown(stream())


def test_a_log_gets_nothing_and_nor_does_a_job_of_the_workflow(shown, monkeypatch):
    assert shown(io.StringIO()) == ""
    monkeypatch.setenv(progress.QUIET_VARIABLE, "1")
    assert shown(Terminal()) == ""


def test_a_quick_call_gets_no_bar(shown, monkeypatch):
    monkeypatch.setattr(progress, "_DELAY", 1000)
    assert shown(Terminal()) == ""


def test_only_the_outer_task_has_a_bar_and_one_that_is_left_early_frees_the_screen(shown):
    def nested():
        for _ in progress.with_progress("ab", "Outer"):
            assert list(progress.with_progress("cd", "Inner")) == ["c", "d"]
            break
        list(progress.with_progress("ef", "Later"))

    text = shown(Terminal(), nested)
    assert "Outer" in text and "Later" in text and "Inner" not in text
