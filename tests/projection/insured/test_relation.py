from functools import cache

import numpy as np
import pytest
from scipy import stats

from oldest.basis.fitted_paths import best_log_factors, path_log_factors
from oldest.datasets import warnings_of
from oldest.errors import OldestError
from oldest.projection.insured.relation import fit_relation, relate_insured
from oldest.projection.insured.selection import compare_durations
from oldest.projection.insured.smoker_scale import scale_for_group
from oldest.projection.insured.smokers import compare_smokers
from oldest.simulation.portfolio import simulate_portfolio
from tests import projecting


def portfolio(**settings):
    return simulate_portfolio(projecting.model().sel(sex=["male"]), **settings)


@cache
def related(**settings):
    return relate_insured(portfolio(**settings), projecting.model(), projecting.scale())


def test_with_ample_deaths_the_relation_is_the_papers_least_squares():
    x = np.linspace(-4, -4.6, 20)
    y = 0.3 + 1.2 * x + 0.005 * np.random.default_rng(1).standard_normal(20)
    ours, line = fit_relation(1e12 * np.exp(y), np.full(20, 1e12), x), stats.linregress(x, y)
    assert (ours.h1, ours.h2) == pytest.approx((line.intercept, line.slope), abs=2e-4)
    assert ours.h2_variance == pytest.approx(line.stderr**2, rel=0.01)
    assert ours.noise == pytest.approx(np.var(y - line.slope * x, ddof=2), rel=0.01)


@pytest.mark.evidence
def test_known_parameters_are_recovered():
    one, population = related().sel(sex="male"), projecting.scale().sel(sex="male")
    assert (abs(one["h2"] - 1.2) < 3 * one["h2_se"]).all()
    assert one["h2"].mean() == pytest.approx(1.2, abs=0.03)
    np.testing.assert_allclose(one["z"], 1.2 * population["w"], rtol=0.15)
    np.testing.assert_allclose(one["u2"], 1.2**2 * population["v"], rtol=0.3)
    assert np.median(path_log_factors(one, 20)[:, 20].var(axis=0) / (one["u1"] + 20 * one["u2"])) == pytest.approx(
        1, abs=0.15
    )
    np.testing.assert_allclose(one["theta"], [-0.6, -0.35, -0.15], atol=0.01)
    true_ratio = 1 + 0.8 * ((105 - one["age"]) * one["age"] / 52.5**2) ** 2
    np.testing.assert_allclose(one["ratio"].sel(smoker="smoker"), true_ratio, rtol=0.015)


@pytest.mark.evidence
def test_u1_is_the_noise_in_the_relation_and_not_the_chance_in_the_deaths():
    lives = (portfolio(seed=seed, selection=[]).sum("smoker").expand_dims(smoker=["unknown"]) for seed in range(6))
    found = [relate_insured(each, projecting.model(), projecting.scale())["u1"].mean() for each in lives]
    assert np.mean(found) == pytest.approx(2 * 0.02**2, rel=0.1)


def test_trends_in_selection_and_smoking_are_found():
    insured = related(lives=1e9, selection_trend=0.005, smoker_trend=0.02)
    one = insured.sel(sex="male")
    assert one["needs_own_scale"].all() and (one["ratio_growth_p"] < 0.001).all()
    np.testing.assert_allclose(one["theta_trend"], 0.005, atol=0.001)
    np.testing.assert_allclose(one["ratio_growth"], 0.02, atol=0.0002)
    np.testing.assert_allclose(one[["l2", "l3"]].to_array(), 2, atol=0.01)
    smokers = scale_for_group(insured, "smoker").sel(sex="male")
    excess = 0.8 * (45 * 60 / 52.5**2) ** 2
    gap = best_log_factors(smokers, 40)[:, 0] - best_log_factors(one, 40)[:, 0]
    assert gap[[10, 40]] == pytest.approx(np.log((1 + excess * np.exp([0.2, 0.5])) / (1 + excess)), rel=0.01)


@pytest.mark.evidence
def test_the_test_of_duration_has_about_its_size_on_sparse_deaths():
    tests = [compare_durations(portfolio(lives=200, years=10, seed=seed).sel(sex="male")) for seed in range(40)]
    misses = np.array([(each["theta"] - [-0.6, -0.35, -0.15]) / each["theta_se"] for each in tests])
    assert misses.mean() == pytest.approx(0, abs=3 / misses.size**0.5) and misses.std() == pytest.approx(1, abs=0.2)
    assert np.mean([abs(each["yearly_theta_t"]) > 1.96 for each in tests]) == pytest.approx(0.05, abs=0.03)
    assert sum(bool(each["needs_own_scale"].any()) for each in tests) <= 5


@pytest.mark.evidence
def test_a_steady_smoker_ratio_is_seldom_said_to_move():
    lives = (portfolio(lives=5000, years=10, selection=[], seed=seed).sel(sex="male") for seed in range(30))
    p_values = [compare_smokers(each)["ratio_growth_p"][0].item() for each in lives]
    assert stats.kstest(p_values, "uniform").pvalue > 0.05


def test_lives_that_move_against_the_population_get_no_improvement():
    lives = portfolio(pace=-1).sel(duration=["ultimate"]).sum("smoker", keep_attrs=True).expand_dims(smoker=["unknown"])
    insured = relate_insured(lives, projecting.model(), projecting.scale())
    assert (insured["z"] == 0).all() and any("h2 is set to 0" in each for each in warnings_of(insured))
    assert "theta" not in insured
    with pytest.raises(OldestError, match="no ratio for the scale smoker"):
        scale_for_group(insured, "smoker")


def test_a_small_portfolio_is_warned_of_and_a_short_one_refused():
    small = related(lives=150, years=10)
    assert np.isfinite(small[["z", "u1", "u2", "base"]].to_array()).all()
    assert any("h2 is so uncertain" in each for each in warnings_of(small))
    with pytest.raises(OldestError, match="has 0 ages with ultimate deaths in 5"):
        relate_insured(portfolio().isel(year=slice(4)), projecting.model(), projecting.scale())


def test_a_changing_mix_of_smokers_is_not_taken_for_improvement():
    steady = portfolio(lives=1e9, noise=0)
    # Smokers fall from about a half of the ultimate lives to a tenth, and no one's own mortality changes.
    shrinking = (steady["smoker"] == "smoker") & (steady["duration"] == "ultimate")
    fewer = (4 * 0.1 ** ((steady["year"] - steady["year"][0]) / 24)).where(shrinking, 1)
    changing = steady.assign(deaths=steady["deaths"] * fewer, exposure=steady["exposure"] * fewer)
    found, truth = (relate_insured(each, projecting.model(), projecting.scale()) for each in (changing, steady))
    np.testing.assert_allclose(found["h2"], 1.2, atol=0.01)
    np.testing.assert_allclose(found["theta_trend"], 0, atol=1e-4)
    for group in ("smoker", "non_smoker"):
        ours, theirs = (scale_for_group(each, group).sel(sex="male") for each in (found, truth))
        np.testing.assert_allclose(best_log_factors(ours, 20), best_log_factors(theirs, 20), atol=0.003)
        np.testing.assert_allclose(ours["base"], theirs["base"], rtol=0.005)
