"""Figures that the report works out for itself, as they are printed, against sums by hand."""

import numpy as np
import pytest
import xarray as xr

import oldest
from oldest.backtesting.method_tables import tables_by_method
from oldest.datasets import attributes
from oldest.report.contents import read_contents
from oldest.report.schemes.endings import describe_endings
from oldest.report.schemes.graduation import describe_graduation
from oldest.report.section import Section
from oldest.report.validation.backtest import describe_backtest
from oldest.schemes.comparison import compare_endings


@pytest.fixture(autouse=True)
def no_pictures(monkeypatch):
    """Drawing them is most of the time."""
    monkeypatch.setattr(Section, "figure", lambda *_: None)


def printed(folder, caption):
    (table,) = (each for each in read_contents(folder)["blocks"] if each.get("caption", "").startswith(caption))
    return [dict(zip(table["columns"], row, strict=True)) for row in table["rows"]]


def test_methods_are_ranked_by_errors_that_do_not_cancel(tmp_path, demo_cohorts, demo_exposure):
    errors = np.array([[0.05, -0.03], [0.02, 0.04]])[:, :, None, None]
    dims = ("exposure_method", "cut", "score", "sex")
    scores = xr.Dataset(
        {
            "error": (dims, errors),
            "covered": (dims, errors * np.nan),
            "ranked": ("exposure_method", [True, True]),
            "unfinished": 0.0,
        },
        {"exposure_method": ["howard", "extinct"], "cut": [2000, 2001], "score": ["total"], "sex": ["male"]},
        attributes(),
    )
    describe_backtest(tmp_path, "x", scores, tables_by_method(demo_cohorts, oldest.build_table(demo_exposure)))
    assert printed(tmp_path, "Mean absolute error") == [
        {"Rank": "1", "Method": "extinct", "Total survivors": "3.00%", "Bias in total": "+3.00%"},
        {"Rank": "2", "Method": "howard", "Total survivors": "4.00%", "Bias in total": "+1.00%"},
    ]


def test_a_band_shows_actual_over_expected_deaths(tmp_path):
    graduation = oldest.graduate_experience(oldest.read_experience("example:cpm2014_male_lives"), models=["gompertz"])
    in_band = (graduation["age"] >= 70) & (graduation["age"] <= 74)
    deaths = graduation["expected"] * xr.where(in_band, 1.25, 1)
    describe_graduation(tmp_path, "x", graduation.assign(deaths=deaths))
    (row,) = printed(tmp_path, "Actual over expected")
    assert [row[band] for band in ("65-69", "70-74", "75-79")] == ["100.0%", "125.0%", "100.0%"]


def test_an_ending_is_shown_as_a_share_of_the_base(tmp_path):
    lower = xr.Dataset({"q": (("sex", "age"), [[0.5] * 21])}, {"sex": ["male"], "age": range(90, 111)}, attributes())
    endings = {
        name: {"from_age": 100, "extension": "constant", "closure": {"method": "forced", "age": age}}
        for name, age in (("early", 102), ("late", 103))
    }
    describe_endings(tmp_path, "x", compare_endings(lower, endings=endings).summary, [100])
    # 1/2 + 1/2 + 1/4, and 1/8 more.
    shown = [row["Age 100"] for row in printed(tmp_path, "Complete expectation")]
    assert shown == ["1.2500 (100.00%)", "1.3750 (110.00%)"]
