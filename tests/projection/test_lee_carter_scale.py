import numpy as np
import pytest
import xarray as xr
from scipy.interpolate import BSpline

from oldest.basis.fitted_paths import best_log_factors, path_log_factors
from oldest.datasets import warnings_of
from oldest.errors import OldestError
from oldest.numerics.spline_regression import age_smoother
from oldest.projection.factors import improvement_factor
from oldest.projection.lee_carter_scale import estimate_scale
from oldest.projection.pspline_forecast import forecast_surface
from tests import projecting


def test_the_papers_worked_example_for_the_population():
    factors = improvement_factor(xr.Dataset({"w": -0.008653, "v": 0.000368}), 20, [0.5, 0.025, 0.975]).to_numpy()
    assert 0.232874 * factors[0] == pytest.approx(0.195867, abs=1e-6)
    # The paper rounds v to three digits, which moves a limit by up to 3e-5.
    assert 0.232874 * factors[1:] == pytest.approx([0.165566, 0.231733], abs=3e-5)


def test_the_papers_worked_example_for_insured_lives():
    scale = xr.Dataset({"z": -0.019931, "u1": 0.000924, "u2": 0.001597})
    factors = improvement_factor(scale, 20, [0.5, 0.025, 0.975]).to_numpy()
    assert 0.063156 * factors == pytest.approx([0.042393, 0.029716, 0.060480], abs=2e-6)
    assert improvement_factor(scale, 0, 0.975) == 1


@pytest.mark.parametrize(("term", "confidence"), [(-1, 0.5), (np.nan, 0.5), (10, 95), (10, 0)])
def test_an_impossible_term_or_confidence_is_refused(term, confidence):
    with pytest.raises(OldestError, match="must be"):
        improvement_factor(projecting.scale(), term, confidence)


def test_w_is_the_true_improvement_and_v_the_slope_of_the_draws_variance():
    scale, draws, true = projecting.scale(), projecting.draws(), np.log(projecting.history()["true_rate"])
    yearly = (true[:, -1] - true[:, 0]) / 39
    misses = (scale["response"] - yearly / yearly.sum("age")) / scale["response_paths"].std("path")
    assert abs(misses).max() < 4 and (misses**2).mean() < 2
    # The drift rests on two years' deaths, each good to about 0.5%, which differ by 50%.
    np.testing.assert_allclose(scale["w"].sum("age"), yearly.sum("age"), rtol=0.03)
    variance = (draws["bx"].astype(float) * draws["index_change"]).var("draw", ddof=1).sel(sex="male", age=65)
    slope = np.linalg.lstsq(np.arange(1.0, 26)[:, None], variance[1:26])[0][0]
    assert scale["v_raw"].sel(sex="male", age=65) == pytest.approx(slope)
    np.testing.assert_allclose(scale["v"], scale["v_raw"], rtol=0.2)
    np.testing.assert_allclose(
        np.exp(best_log_factors(scale.sel(sex="male"), 30)[30]), improvement_factor(scale, 30)[1]
    )


def test_smoothing_keeps_a_cubic_and_leaves_age_0_alone():
    ages = np.arange(60)
    values = np.where(ages == 0, 99, (ages / 20 - 1) ** 3)
    assert age_smoother(ages, 1.0 + ages, 8) @ values == pytest.approx(values)


@pytest.mark.parametrize("allowed", [True, False])
def test_worsening_and_intervals_too_narrow_are_warned_of(allowed):
    model, draws = (each.assign(bx=each["bx"] - 0.016) for each in (projecting.model(), projecting.draws()))
    scale = estimate_scale(model, draws, allow_worsening=allowed)
    assert (scale["w"].max() > 0) == allowed
    assert any("has risen at ages" in each for each in warnings_of(scale))
    assert any("too narrow at ages" in each for each in warnings_of(scale))


def test_p_splines_continue_a_steady_trend_and_show_a_cohort():
    history = projecting.history().sel(sex=["male"])
    steady = history["exposure"] * 1e-5 * np.exp(0.1 * history["age"] - 0.02 * (history["year"] - 2000))
    surface = forecast_surface(history.assign(deaths=steady)).sel(sex="male")
    np.testing.assert_allclose(best_log_factors(surface, 100)[100], -2, atol=1e-5)

    born = history["year"] - history["age"]
    golden = history.assign(deaths=steady * np.exp(-0.1 * np.tanh((born - 1925) / 5)))
    surface = forecast_surface(golden).sel(sex="male")
    fastest = surface["past_improvement"].sel(year=[1995, 2010]).idxmax("age")
    assert (fastest["year"] - fastest).to_numpy() == pytest.approx(1925.5, abs=1.5)
    # The draws rebuild the covariance by dense algebra; the smoother's standard errors come from its band.
    basis = BSpline.design_matrix([59.0], 5.0 * np.arange(-3, 22), 3).toarray()[0]
    drawn = basis @ surface["coefficient_paths"].to_numpy() @ surface["age_basis"].to_numpy()
    np.testing.assert_allclose(drawn.std(axis=0), surface["log_m_se"].sel(year=2039), rtol=0.1)
    change = surface["log_m"].sel(year=2039) - surface["log_m"].sel(year=2019)
    np.testing.assert_allclose(best_log_factors(surface, 20)[20], change, atol=1e-8)
    assert path_log_factors(surface, 20).shape == (1000, 21, 40)
