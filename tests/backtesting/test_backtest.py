from itertools import product

import numpy as np
import pytest
import xarray as xr
from scipy.stats import norm

import oldest
from oldest.backtesting.backtest import known_at
from oldest.backtesting.later_deaths import Outcome, intervals_held
from oldest.datasets import warnings_of
from tests.deaths.test_triangles import with_top_hidden


def test_the_score_is_the_error_against_later_deaths(demo_triangles, demo_cohorts):
    scores = oldest.backtest(demo_triangles, cuts=(1995, 1995)).sel(cut=1995, sex="male")
    later = demo_cohorts["deaths"].sel(sex="male")
    died = float(later.where((later["year"] >= 1995) & (later["year"] - later["age"] < 1900)).sum())
    inferred = (
        oldest.infer_exposure(oldest.assemble_cohorts(demo_triangles, (1970, 1995)))["survivors"].sel(sex="male").sum()
    )
    assert scores["actual"] == died
    assert scores["error"].sel(exposure_method="howard", score="total").item() == pytest.approx(
        inferred.item() / died - 1
    )


@pytest.mark.evidence
def test_nothing_after_the_cut_reaches_a_method(tmp_path, demo_triangles):
    # After 2000 the second population has another shape by age, an earlier end, and a death at 120.
    distorted = demo_triangles["deaths"] * xr.where(
        demo_triangles["year"] > 2000, 1.05 ** (demo_triangles["age"] - 90.0), 1
    )
    distorted.loc["male", 2002, 120, "lower"] = 1
    populations = [demo_triangles, demo_triangles.assign(deaths=distorted).sel(year=slice(None, 2012))]
    for files in (populations, [with_top_hidden(tmp_path, each, 100, since=1985) for each in populations]):
        xr.testing.assert_equal(*(known_at(each, 1970, 2000) for each in files))
        scores = [oldest.backtest(each, cuts=(2000, 2000)) for each in files]
        assert not scores[0]["actual"].equals(scores[1]["actual"])
        xr.testing.assert_allclose(*((1 + each["error"].sel(score="total")) * each["actual"] for each in scores))


def test_a_method_that_fails_is_named_and_not_ranked(demo_triangles):
    official = xr.Dataset(
        {"at_or_above": (("sex", "year", "age"), [[[1.0]]])}, {"sex": ["male"], "year": [1990], "age": [90]}
    )
    scores = oldest.backtest(demo_triangles, official=official, cuts=(2000, 2000))
    assert (
        scores["ranked"].sum() == 5
        and "survivor_ratio 85+ failed at 2000: there is no official count" in warnings_of(scores)[0]
    )


def test_too_few_years_are_explained(demo_triangles):
    assert "No back-test was possible" in warnings_of(oldest.backtest(demo_triangles, (1995, 2020)))[0]
    with pytest.raises(oldest.OldestError, match="do not fit the years 1970-2020"):
        oldest.backtest(demo_triangles, cuts=(2010, 2019))


def test_expected_deaths_are_the_table_on_the_lives_that_came(demo_triangles, demo_cohorts):
    scores = oldest.backtest(demo_triangles, cuts=(1995, 1995)).sel(cut=1995, sex="male", band="100-104")
    table = oldest.build_table(oldest.infer_exposure(oldest.assemble_cohorts(demo_triangles, (1970, 1995))))
    deaths, actual, expected = demo_cohorts["deaths"].sel(sex="male"), 0, 0
    for year, age in product(range(1995, 2000), range(100, 105)):
        lives = deaths.where((deaths["year"] - deaths["age"] == year - age) & (deaths["age"] >= age)).sum()
        row = table.sel(sex="male", age=age)
        expected += float(lives * row["q"] * (1 - row["improvement"]) ** (year - 1995))
        actual += float(deaths.sel(year=year, age=age))
    assert scores["actual_deaths"] == actual and scores["expected_deaths"].sel(table="howard") == pytest.approx(
        expected
    )


@pytest.mark.evidence
@pytest.mark.parametrize(("spread", "low", "high"), [(0.05, 0.87, 0.93), (0.1, 0.5, 0.8)])
def test_intervals_are_scored_at_their_true_coverage(spread, low, high):
    # Each "sex" is a trial. The published spread is 5% of q, and the real one as given.
    random, shape = np.random.default_rng(0), (1500, 5, 21)
    lives = np.full(shape, 800)
    deaths = random.binomial(lives, 0.3 * (1 + spread * random.normal(size=(1500, 1, 1))))
    draws = np.broadcast_to(0.3 * (1 + 0.05 * norm.ppf(np.linspace(0.01, 0.99, 50)))[:, None, None, None], (50, *shape))
    table = xr.Dataset({"forecast_draws": (("draw", "sex", "year", "age"), draws)})
    for name, z in (("q_low", -1.645), ("q_high", 1.645)):
        table[name] = ("sex", "age"), np.full((1500, 21), 0.3 * (1 + 0.05 * z))
    held = intervals_held(table, Outcome(deaths, lives)).mean(axis=1)
    assert ((low < held) & (held < high)).all(), held
