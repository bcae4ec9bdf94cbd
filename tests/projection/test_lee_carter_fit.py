import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

from oldest.datasets import warnings_of
from oldest.errors import OldestError
from oldest.projection.lee_carter_fit import fit_lee_carter, likelihood_ratio_test
from oldest.settings.projection.lee_carter import FIT_METHODS
from oldest.simulation.lee_carter_population import simulate_history
from tests import projecting
from tests.support import shared


def males(**settings):
    return simulate_history(**settings).sel(sex="male", drop=True).transpose("age", "year")


@pytest.mark.parametrize(("case", "ages"), [("55_89", slice(55, 89)), ("0_100", slice(0, 100))])
def test_poisson_fit_is_stmomos(case, ages):
    def reference(name, index):
        return pd.read_csv(shared(f"reference/r-packages/{name}.csv"), index_col=index)

    fit = fit_lee_carter(reference("ew_male", ["age", "year"]).to_xarray().sel(age=ages))
    summary, by_age = reference("lc_summary", "case").loc[case], reference(f"lc_{case}_age", "age")
    assert fit["log_likelihood"] == pytest.approx(summary["loglik"], abs=1e-4)
    assert fit["deviance"] == pytest.approx(summary["deviance"], abs=1e-3)
    assert (fit["parameters"], fit["cells"]) == (summary["npar"], summary["nobs"])
    np.testing.assert_allclose(fit["ax"], by_age["ax"], atol=1e-6)
    np.testing.assert_allclose(fit["bx"], by_age["bx"], atol=1e-6)
    np.testing.assert_allclose(fit["kt"], reference(f"lc_{case}_kt", "year")["kt"], atol=1e-4)


@pytest.mark.parametrize("method", ["poisson", "negative_binomial"])
def test_a_general_optimiser_cannot_climb_higher_with_zero_deaths_and_missing_cells(method):
    data = males(ages=(99, 106), years=(1990, 2004), size=0.3, dispersion=0.05)
    data["deaths"][2, 3] = data["exposure"][4, 7] = np.nan
    deaths, exposure = data["deaths"].to_numpy(), data["exposure"].to_numpy()
    used = np.isfinite(deaths + exposure)
    assert (deaths == 0).any()

    def depth(point):
        a, b, alpha, k = point[:8, None], point[8:16, None], np.exp(point[16:24, None]), point[24:]
        mean = exposure * np.exp(a + b * k)
        if method == "poisson":
            return -stats.poisson.logpmf(deaths, mean)[used].sum()
        return -stats.nbinom.logpmf(deaths, 1 / alpha, 1 / (1 + alpha * mean))[used].sum()

    fit = fit_lee_carter(data, method)
    ours = np.concatenate([fit["ax"], fit["bx"], np.log(np.maximum(fit["dispersion"], 1e-7)), fit["kt"]])
    assert -depth(ours) == pytest.approx(fit["log_likelihood"].item(), abs=1e-3)
    start = np.concatenate([fit["ax"], np.full(8, 1 / 8), np.full(8, -4), np.linspace(1, -1, 15)])
    bounds = [(-3, 1)] * 8 + [(-2, 2)] * 8 + [(-14, 2)] * 8 + [(-6, 6)] * 15
    assert -optimize.minimize(depth, start, bounds=bounds).fun <= fit["log_likelihood"] + 1e-3
    assert fit["cells"] == used.sum()
    assert fit["aic"] == pytest.approx(2 * fit["parameters"].item() + 2 * depth(ours), abs=1e-2)
    assert fit["bic"] - fit["aic"] == pytest.approx(fit["parameters"].item() * (np.log(used.sum()) - 2))


def test_svd_takes_the_first_singular_vector_and_then_matches_each_years_deaths():
    data = males(ages=(60, 90))
    fit, logs = fit_lee_carter(data, "svd"), np.log(data["deaths"] / data["exposure"])
    vector = np.linalg.eigh(np.cov(logs))[1][:, -1]
    np.testing.assert_allclose(fit["bx"], vector / vector.sum(), atol=1e-10)
    np.testing.assert_allclose((fit["m"] * data["exposure"]).sum("age"), data["deaths"].sum("age"), rtol=1e-9)
    assert fit["kt"].sum() == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("method", FIT_METHODS)
def test_exact_rates_are_recovered_through_missing_cells_ages_and_years(method):
    data = males(ages=(60, 80), years=(2000, 2015))
    data["deaths"] = data["exposure"] * data["true_rate"]
    data["deaths"][3, 4] = data["deaths"][:, 9] = np.nan
    data["deaths"][-1] = 0
    fit = fit_lee_carter(data, method)
    np.testing.assert_allclose(fit["m"][:-1].drop_sel(year=2009), data["true_rate"][:-1].drop_sel(year=2009), rtol=1e-6)
    assert fit["bx"][-1].isnull() and fit["kt"][9].isnull()
    assert "ages 80" in warnings_of(fit)[0] and "years 2009" in warnings_of(fit)[1]


def test_the_order_of_dimensions_and_labels_changes_nothing():
    data = projecting.history().sel(sex="male")
    turned = data.transpose("age", "year").isel(year=slice(None, None, -1))
    xr.testing.assert_allclose(fit_lee_carter(data), fit_lee_carter(turned))


@pytest.mark.parametrize("dispersion", [0, 0.002])
def test_dispersion_is_recovered_and_the_test_tells_it_from_poisson(dispersion):
    data = males(ages=(60, 90), dispersion=dispersion)
    dispersed = fit_lee_carter(data, "negative_binomial")
    test = likelihood_ratio_test(fit_lee_carter(data), dispersed)
    assert dispersed["dispersion"].mean() == pytest.approx(dispersion, rel=0.15, abs=3e-5)
    assert test["lr_p_value"] == pytest.approx(stats.chi2.sf(test["lr_statistic"], 31))
    assert (test["lr_p_value"] < 0.01) == (dispersion > 0)


def test_mistakes_are_named(demo_exposure):
    data = males(ages=(60, 70))
    for wrong, words in (
        (data.drop_vars("exposure"), "has no `exposure`"),
        (data.isel(year=0), "must be over age and year"),
        (data.isel(year=[0, 1]), "too few"),
        (data.assign(deaths=-data["deaths"]), "at age 60 in 1970 cannot be -"),
        (demo_exposure, "needs central exposure"),
    ):
        with pytest.raises(OldestError, match=words):
            fit_lee_carter(wrong)
    with pytest.raises(OldestError, match="Did you mean 'poisson'"):
        fit_lee_carter(data, "poison")


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.sampled_from([0.3, 2, 20]), st.sampled_from(FIT_METHODS))
def test_any_sparse_data_give_a_finite_fit_or_an_error(seed, mean, method):
    deaths = np.random.default_rng(seed).poisson(mean, (4, 6)).astype(float)
    data = xr.Dataset({"deaths": (("age", "year"), deaths)}, {"age": range(4), "year": range(6)})
    try:
        fit = fit_lee_carter(data.assign(exposure=xr.full_like(data["deaths"], 100)), method)
    except OldestError:
        return
    assert np.isfinite(fit["log_likelihood"]) and fit["bx"].sum() == pytest.approx(1)
