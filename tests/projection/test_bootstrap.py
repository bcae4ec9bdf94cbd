import numpy as np
import pytest
import xarray as xr

from oldest.datasets import warnings_of
from oldest.errors import OldestError
from oldest.projection.bootstrap import bootstrap_projection, join_batches
from oldest.projection.factors import factor_quantiles, improvement_factor
from oldest.projection.lee_carter_model import fit_projection
from oldest.projection.lee_carter_scale import estimate_scale
from oldest.simulation.lee_carter_population import simulate_history
from tests import projecting


def test_draws_do_not_depend_on_batches_or_on_the_other_sex():
    males = projecting.model().sel(sex=["male"])
    batches = [bootstrap_projection(males, numbers) for numbers in (range(3, 8), range(3))]
    xr.testing.assert_equal(join_batches(batches), projecting.draws().sel(sex=["male"], draw=slice(7)))
    assert not bootstrap_projection(males, 3, seed=2)["bx"].equals(batches[1]["bx"])


def coverage(populations, draws, **settings):
    """Of true factors after 20 years at age 75, the shares inside the 50% and 90% intervals: by paths, by formula."""
    inside = []
    for seed in range(populations // 2):
        truth = simulate_history(ages=(70, 79), years=(1980, 2029), size=5, dispersion=0, seed=seed)
        model = fit_projection(truth.sel(year=slice(2009)), fit="poisson")
        scale = estimate_scale(model, bootstrap_projection(model, draws, seed=seed, **settings)).sel(age=[75])
        for sex in ("female", "male"):
            rates, one, levels = truth["true_rate"].sel(sex=sex, age=75), scale.sel(sex=sex), [0.25, 0.75, 0.05, 0.95]
            limits = [factor_quantiles(one, 20, levels)[:, 20, 0], improvement_factor(one, 20, levels)[0]]
            below = np.array(limits) < float(rates.sel(year=2029) / rates.sel(year=2009))
            inside.append(below[:, ::2] & ~below[:, 1::2])
    return np.mean(inside, axis=0)


@pytest.mark.evidence
def test_intervals_have_about_their_nominal_coverage():
    # Two standard errors of a share of 100 trials.
    for half, most in coverage(100, 50):
        assert half == pytest.approx(0.5, abs=0.1)
        assert most == pytest.approx(0.9, abs=0.06)


@pytest.mark.evidence
@pytest.mark.parametrize("drift_uncertainty", [False, True])
def test_the_spread_of_the_index_is_that_of_a_random_walk(drift_uncertainty):
    model = fit_projection(simulate_history(ages=(70, 75), size=20, dispersion=0).sel(sex=["male"]), fit="poisson")
    change = bootstrap_projection(model, 600, drift_uncertainty=drift_uncertainty)["index_change"][0, :, 50]
    expected = 50 * model["variance"].item() * ((1 + 50 / 50) * 49 / 47 if drift_uncertainty else 1)
    assert change.var() == pytest.approx(expected, rel=0.15)
    assert change.mean() == pytest.approx(50 * model["drift"].item(), abs=3 * (expected / 600) ** 0.5)


@pytest.mark.parametrize(
    ("outliers", "pandemic", "chance"),
    [
        ({}, None, 1 / 39),
        ({}, (2000, 2000), 1 / 38),
        ({"recur": False}, None, 0),
        ({"recur": False, "shocks": [{"rise": 0.6, "once_in": 10}]}, None, 0.1),
    ],
)
def test_outliers_pandemics_and_shocks_recur_as_often_as_they_should(outliers, pandemic, chance):
    history = projecting.history().sel(sex=["male"], age=slice(69))
    history = history.assign(deaths=history["deaths"] * xr.where(history["year"] == 2000, 1.6, 1))
    model = fit_projection(history, fit="poisson", outliers=outliers, pandemic=pandemic)
    steps = bootstrap_projection(model, 60, drift_uncertainty=False)["index_change"].diff("term") / 10
    assert (steps > 0.3).mean() == pytest.approx(chance * (1 - chance), rel=0.2)


@pytest.mark.parametrize("settings", [{"fit": "svd"}, {"fit": "poisson", "arima": (1, 1, 0)}])
def test_other_fits_and_orders_are_drawn_about_their_own_forecast(settings):
    model = fit_projection(projecting.history().sel(sex=["male"], age=slice(69)), **settings)
    change = bootstrap_projection(model, 50)["index_change"][0, :, 20]
    assert change.mean() == pytest.approx(model["index_change"][0, 20].item(), abs=3 * change.std().item() / 50**0.5)


def test_failed_draws_are_counted_and_too_many_are_an_error():
    history = projecting.history().sel(sex=["male"], age=slice(69)).copy(deep=True)
    history["exposure"][..., -1], history["deaths"][..., -1] = 10, np.arange(40) % 7 == 3
    model = fit_projection(history, fit="poisson")
    draws = bootstrap_projection(model, 150)
    failed = int(draws["failed"].sum())
    assert failed > 0
    assert any(f"{failed} of 150 male draws" in each for each in warnings_of(estimate_scale(model, draws)))
    with pytest.raises(OldestError, match="too few for the bootstrap"):
        estimate_scale(model, draws.assign(failed=draws["failed"] | (draws["draw"] < 20)))
