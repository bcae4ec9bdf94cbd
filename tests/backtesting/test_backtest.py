from itertools import product

import numpy as np
import pytest
import xarray as xr
from scipy.stats import norm

import oldest
from oldest.backtesting.backtest import known_at
from oldest.backtesting.later_deaths import Outcome, expected_deaths, intervals_held
from oldest.datasets import warnings_of
from tests.deaths.test_triangles import with_top_hidden
from tests.support import real_deaths

OURS = "age_period_cohort"


@pytest.fixture(scope="module")
def six_countries():
    scores = [
        oldest.backtest(triangles, (1962, int(triangles["year"][-1])), cuts=(1996, 2007))
        for triangles in map(real_deaths, ("CAN", "JPN", "CHE", "ITA", "SWE", "DNK"))
    ]
    return xr.concat(scores, "country", data_vars="all")


@pytest.mark.evidence
def test_ours_has_the_least_error_on_six_countries(six_countries):
    errors = abs(six_countries["error"].sel(score="total")).mean(["country", "cut", "sex"]).to_series()
    # An independent implementation found 6.0% and 5.6%.
    assert errors[["howard", "survivor_ratio"]].tolist() == pytest.approx([0.060, 0.056], abs=0.002)
    assert errors.idxmin() == OURS and errors[OURS] < 0.51 * errors["howard"]


@pytest.mark.evidence
def test_our_90_percent_intervals_cover_85_to_95_percent(six_countries):
    covered = six_countries["covered"].sel(exposure_method=OURS).mean(["country", "cut", "sex"]).to_series()
    assert covered.between(0.85, 0.95).all(), covered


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


@pytest.mark.evidence
def test_the_model_table_foretells_nine_countries_deaths_with_intervals_that_hold():
    errors, held = [], []
    for code in ("CAN", "JPN", "CHE", "ITA", "SWE", "DNK", "NLD", "GBRTENW", "USA"):
        later = oldest.infer_exposure(oldest.assemble_cohorts(real_deaths(code)), "survivor_ratio")
        for cut in range(1996, 2009, 2):
            known, after = known_at(real_deaths(code), cut - 34, cut), Outcome.after(cut, later)
            table = oldest.build_table(oldest.infer_exposure(known, OURS), table_method="model")
            errors.append(expected_deaths(table, after)[0] / after.deaths.sum(axis=(1, 2)) - 1)
            held.append(intervals_held(table, after))
    # An independent implementation found 4.4% for Howard's table.
    assert np.abs(errors).mean() < 0.6 * 0.044
    shares = np.nanmean(held, axis=(0, 2))
    assert ((shares > 0.85) & (shares < 0.95)).all(), shares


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
